"""Spans of a deflate stream to and from recipes (csrc/formats/deflate)."""

from collections.abc import Iterator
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


def parse(stream: bytes | memoryview, tokens: int, bits: int) -> Iterator[Span]:
    """The spans of a raw stream, of up to about that many tokens and bits. Raises CorruptError for an invalid one."""
    parser = lib.deflate_parser_new(ffi.from_buffer(stream), len(stream))
    if parser == ffi.NULL:
        raise MemoryError
    parser, extent, start = ffi.gc(parser, lib.deflate_parser_free), ffi.new("deflate_extent *"), 0
    while not extent.is_last:
        made = ffi.new("deflate_span **")
        status = lib.deflate_parse(parser, tokens, bits, made, extent)
        handle = ffi.gc(made[0], lib.deflate_span_free)
        check(status)
        yield Span(handle, extent.bits, start, start + extent.plain_size)
        start += extent.plain_size


def describe(span: Span, plain: Plain, window_bits: int, effort: int) -> tuple[bytes, bytes]:
    """The recipe's blocks and tokens. The last two arguments are a zlib header's hints."""
    assert plain.end - plain.start == span.end - span.start
    with buffer() as blocks, buffer() as tokens:
        check(lib.deflate_describe(span.handle, plain.to_c(window_bits, effort), blocks, tokens))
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
