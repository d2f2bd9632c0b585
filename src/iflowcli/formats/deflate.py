"""Frozen: the recipe of a whole zlib or raw deflate stream, whose spans go to threads. See docs/format/deflate.md."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from zlib_ng.zlib_ng import adler32

from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.native import deflate
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress

SPAN_TOKENS = 1 << 19  # the encoder's choice: a few tenths of a second of work
_HALVED_FROM = 1 << 18  # bytes of a stream; from here, two threads are worth a second span's dozen bytes
_LEAST_MEAN_SPAN = 4096  # plain bytes; each span costs a fixed time to start
_INLINE_BYTES = 1 << 19
_RAW, _SEVERAL = 64, 128
_WINDOW_SHIFT, _WINDOW_MASK, _HINT_MASK = 2, 7, 3  # the flags' other fields, which are a zlib header's
_LEAST_WINDOW_BITS = 8
_HEADER_BYTES, _CHECKSUM_BYTES = 2, 4  # of a zlib stream
_MOST_SPAN_BITS = 1 << 34
_ADLER_MODULUS = 65521
_NO_HINTS = 15, -1  # of a window and an effort
_UNFIT = "is damaged: its deflate recipe does not fit its samples"


class Source(NamedTuple):
    """A stream's plain bytes, which `between` makes on demand. `progress` is told of each that is done."""

    size: int
    between: Callable[[int, int], npt.NDArray[np.uint8]]
    threads: int
    progress: Progress

    def around(self, start: int, end: int) -> deflate.Plain:
        """What a span needs."""
        first = max(start - deflate.HISTORY, 0)
        return deflate.Plain(self.between(first, min(end + deflate.FUTURE, self.size)), start - first, end - first)

    @property
    def workers(self) -> int:
        """For `ordered_map`."""
        return self.threads if self.size > _INLINE_BYTES else 0


class _Described(NamedTuple):
    size: int  # of the span's plain bytes
    bits: int
    streams: bytes


class _Step(NamedTuple):
    start: int
    end: int
    first_bit: int
    bits: int | None  # a sole span does not state it
    blocks: Bytes
    tokens: Bytes


def _zlib_header(flags: int) -> bytes:
    """Its five check bits make a multiple of 31, and for each of the 32 headers only one value does."""
    header = (flags >> _WINDOW_SHIFT & _WINDOW_MASK) << 12 | 8 << 8 | (flags & _HINT_MASK) << 6
    return (header + -header % 31).to_bytes(_HEADER_BYTES)


def describe_stream(stream: Bytes, is_raw: bool, source: Source, may_presume: bool = False) -> bytes:
    """The recipe. It is not proved here: the caller replays it. Raises CorruptError where there is none.

    With `may_presume` it is made sooner, but now and then it is wrong, and must be made again without.
    """
    view, flags, hints = memoryview(stream), _RAW, _NO_HINTS
    if not is_raw:
        window, hint = view[0] >> 4 & _WINDOW_MASK, view[1] >> 6
        flags, hints = window << _WINDOW_SHIFT | hint, (_LEAST_WINDOW_BITS + window, hint)
    span_bits = 8 * len(view)
    if len(view) >= _HALVED_FROM and source.size > _INLINE_BYTES:
        span_bits //= 2
    parsed = deflate.parse(view if is_raw else view[_HEADER_BYTES:], SPAN_TOKENS, span_bits)
    spans = _described(parsed, source, hints, may_presume)
    return bytes([flags]) + spans[0].streams if len(spans) == 1 else bytes([flags | _SEVERAL]) + _listed(spans)


def describe_spans(parsed: Iterable[deflate.Span], source: Source) -> bytes:
    """The recipe of some spans of a raw stream, which follow one another."""
    return _listed(_described(parsed, source, _NO_HINTS, may_presume=False))


def _listed(spans: list[_Described]) -> bytes:
    return b"".join([varints(len(spans)), *(varints(size, bits) + coded for size, bits, coded in spans)])


def _described(
    parsed: Iterable[deflate.Span], source: Source, hints: tuple[int, int], may_presume: bool
) -> list[_Described]:
    def describe(span: deflate.Span) -> _Described:
        if span.end > source.size:
            raise CorruptError("holds more data than its samples")
        blocks, tokens = deflate.describe(span, source.around(span.start, span.end), *hints, may_presume)
        coded = varints(2 * len(blocks) + bool(tokens)) + blocks + (prefixed(tokens) if tokens else b"")
        return _Described(span.end - span.start, span.bits, coded)

    spans = []
    for span in ordered_map(describe, parsed, source.workers, lambda: source.progress(0)):
        source.progress(span.size)
        spans.append(span)
    return spans


def replay_stream(reader: Reader, source: Source) -> tuple[int, Iterator[Bytes]]:
    """Takes a recipe from the reader. Gives the stream's length, and its pieces as they are asked for."""
    flags = reader.byte()
    steps = _read_steps(reader, flags, source)
    if not steps or steps[-1].end != source.size:
        raise CorruptError(_UNFIT)
    pieces = _pieces(flags, steps, source)
    if flags & _SEVERAL:
        wrapping = 0 if flags & _RAW else _HEADER_BYTES + _CHECKSUM_BYTES
        return sum(step.bits or 0 for step in steps) // 8 + wrapping, pieces
    whole = list(pieces)
    return sum(map(len, whole)), iter(whole)


def replay_spans(reader: Reader, source: Source, start: int, shared: int) -> Iterator[Bytes]:
    """Undoes `describe_spans`, in whole bytes. The first begins with the bits of `shared` under its leading one."""
    first_bit = max(shared.bit_length() - 1, 0)
    steps = _read_steps(reader, _SEVERAL, source, start, first_bit)
    return _pieces(_RAW, steps, source, shared % (1 << first_bit))


def _read_steps(reader: Reader, flags: int, source: Source, start: int = 0, first_bit: int = 0) -> list[_Step]:
    steps = []
    for _ in range(reader.varint(2 + source.size // _LEAST_MEAN_SPAN) if flags & _SEVERAL else 1):
        size, bits = (reader.varint(), reader.varint(_MOST_SPAN_BITS)) if flags & _SEVERAL else (source.size, None)
        length, has_tokens = divmod(reader.varint(), 2)
        blocks, tokens = reader.take(length), reader.prefixed() if has_tokens else b""
        steps.append(_Step(start, start + size, first_bit, bits, blocks, tokens))
        start, first_bit = start + size, first_bit + (bits or 0)
    if start > source.size or any(step.end - step.start > deflate.MAX_SPAN for step in steps):
        raise CorruptError(_UNFIT)
    return steps


def _pieces(flags: int, steps: list[_Step], source: Source, shared_byte: int = 0) -> Iterator[Bytes]:
    def replay(step: _Step) -> tuple[bytes, int]:
        plain = source.around(step.start, step.end)
        made, bits = deflate.replay(plain, step.blocks, step.tokens, step.first_bit % 8)
        if step.bits not in (None, bits):
            raise CorruptError("is damaged: its deflate recipe gives the wrong length")
        return made, adler32(plain.around[plain.start : plain.end].data)

    yield b"" if flags & _RAW else _zlib_header(flags)
    checksum = 1
    replayed = ordered_map(replay, steps, source.workers, lambda: source.progress(0))
    for step, (made, span_checksum) in zip(steps, replayed, strict=True):
        checksum = _joined_adler(checksum, span_checksum, step.end - step.start)
        source.progress(step.end - step.start)
        # Two spans share the byte in which one ends and the next starts.
        made = bytes([made[0] | shared_byte]) + made[1:] if shared_byte and made else made
        is_open = bool(made) and (step.first_bit + (step.bits or 0)) % 8 > 0
        shared_byte = made[-1] if is_open else 0
        yield memoryview(made)[: len(made) - is_open]
    yield b"" if flags & _RAW else checksum.to_bytes(_CHECKSUM_BYTES)


def _joined_adler(first: int, second: int, second_size: int) -> int:
    """The checksum of two stretches, from each one's own. Both sums of the second were started from 1."""
    carried = (first & 0xFFFF) - 1
    low, high = carried + (second & 0xFFFF), (first >> 16) + (second >> 16) + carried * second_size
    return high % _ADLER_MODULUS << 16 | low % _ADLER_MODULUS
