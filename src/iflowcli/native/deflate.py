"""Spans of a deflate stream to and from recipes (csrc/formats/deflate)."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.errors import CorruptError
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import check, ffi, lib

HISTORY: int = lib.DEFLATE_HISTORY
FUTURE: int = lib.DEFLATE_FUTURE
MAX_SPAN: int = lib.DEFLATE_MAX_SPAN


class Span(NamedTuple):
    """A parsed stretch of a stream: its length in bits, and which plain bytes it stands for."""

    handle: Any
    bits: int
    start: int
    end: int


class Plain(NamedTuple):
    """A span's plain bytes, from `start` to `end` of `around`, which has their history and future too."""

    around: npt.NDArray[np.uint8]
    start: int
    end: int

    def to_c(self, window_bits: int = 15, effort: int = -1) -> Any:
        """It points into `around`."""
        assert 0 <= self.start <= self.end <= len(self.around) <= HISTORY + MAX_SPAN + FUTURE
        fields = [ffi.from_buffer(self.around), self.start, self.end, len(self.around), window_bits, effort]
        return ffi.new("deflate_plain *", fields)


class Parser:
    """Of a raw stream, of which `read` gives a stretch by its offset and size. No span takes over `most_bytes`."""

    def __init__(self, read: Callable[[int, int], bytes | memoryview], most_bytes: int) -> None:
        self._read, self._most_bytes = read, most_bytes
        self._window, self._window_start = read(0, 2 * most_bytes), 0
        handle = lib.deflate_parser_new(ffi.from_buffer(self._window), len(self._window))
        if handle == ffi.NULL:
            raise MemoryError
        self._handle = ffi.gc(handle, lib.deflate_parser_free)
        self.bit, self.plain_end, self.has_ended = 0, 0, False

    def next_span(self, tokens: int, bits: int) -> Span:
        """Of up to about that many tokens and bits. Raises CorruptError for an invalid one."""
        if (dropped := self.bit // 8 - self._window_start) > self._most_bytes:
            self._window_start += dropped
            self._window = self._read(self._window_start, 2 * self._most_bytes)
            lib.deflate_parser_move(self._handle, ffi.from_buffer(self._window), len(self._window), dropped)
        made, extent = ffi.new("deflate_span **"), ffi.new("deflate_extent *")
        status = lib.deflate_parse(self._handle, tokens, bits, made, extent)
        span = Span(
            ffi.gc(made[0], lib.deflate_span_free), extent.bits, self.plain_end, self.plain_end + extent.plain_size
        )
        check(status)
        self.bit, self.plain_end, self.has_ended = self.bit + span.bits, span.end, bool(extent.is_last)
        return span


def parse(stream: bytes | memoryview, tokens: int, bits: int) -> Iterator[Span]:
    """The spans of a raw stream that is in memory."""
    parser = Parser(lambda start, size: stream[start : start + size], len(stream))
    while not parser.has_ended:
        yield parser.next_span(tokens, bits)


def describe(span: Span, plain: Plain, window_bits: int, effort: int, may_presume: bool) -> tuple[bytes, bytes]:
    """The recipe's blocks and tokens. `window_bits` and `effort` are a zlib header's hints."""
    assert plain.end - plain.start == span.end - span.start
    with buffer() as blocks, buffer() as tokens:
        check(lib.deflate_describe(span.handle, plain.to_c(window_bits, effort), may_presume, blocks, tokens))
        return contents(blocks), contents(tokens)


def replay(plain: Plain, blocks: bytes | memoryview, tokens: bytes | memoryview, phase: int) -> tuple[bytes, int]:
    """The span's bytes, starting at bit `phase` of the first, and its length in bits."""
    with buffer() as out:
        recipe = ffi.from_buffer(blocks), len(blocks), ffi.from_buffer(tokens), len(tokens)
        bits = ffi.new("uint64_t *")
        status = lib.deflate_replay(plain.to_c(), *recipe, phase, out, bits)
        if status == lib.IFLOW_CORRUPT:
            raise CorruptError("is damaged: its deflate recipe does not decode")
        check(status)
        return contents(out), bits[0]
