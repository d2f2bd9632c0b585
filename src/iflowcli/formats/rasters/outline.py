"""Where a record's strips and other bytes lay in the original file, found without rebuilding more than need be."""

import struct
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Held
from iflowcli.formats.rasters.envelope import Envelope, Placed
from iflowcli.formats.rasters.restore import checked_envelope, written_strips
from iflowcli.formats.rasters.strip import Coding

_LZW_NARROWEST_BITS = 9
_LZW_WIDENINGS = (254, 766, 1790)  # how many codes follow a clear code before each widening
_LZW_COUNT = struct.Struct("<I")


def envelope_of(held: Held) -> Envelope:
    """Of a record that is no part. Raises CorruptError unless its strips fit it."""
    envelope = checked_envelope(held.envelope, held.header, held.rects)
    if envelope.is_long:
        raise CorruptError("is damaged: its strips are invalid")
    return envelope


def _lzw_length(notes: Bytes) -> int:
    bits = before = 0
    for (count,) in _LZW_COUNT.iter_unpack(notes[: len(notes) - len(notes) % _LZW_COUNT.size]):
        clear_code_bits = _LZW_NARROWEST_BITS + sum(before >= widening for widening in _LZW_WIDENINGS)
        extra_bits = sum(max(count - widening, 0) for widening in _LZW_WIDENINGS)
        bits += clear_code_bits + _LZW_NARROWEST_BITS * count + extra_bits
        before = count
    return bits // 8


def _noted_length(placed: Placed) -> int | None:
    """A strip's coded length, where the envelope alone tells it."""
    if placed.strip.coding == Coding.PLAIN:
        return placed.strip.size
    return _lzw_length(placed.notes) if placed.strip.coding == Coding.LZW else None


class Outline:
    """The Readable of a record. Run i is the other bytes before strip i, and the last run those after all strips.

    Runs are placed only as far as they are asked for, since a strip's length may take its samples. That is the
    last resort, for when `stated_lengths` gives none.
    """

    def __init__(self, held: Held, stated_lengths: Callable[[Envelope], list[int] | None]) -> None:
        self._held, self._stated_lengths = held, stated_lengths
        self._envelope = envelope_of(held)
        self._strips: Iterator[Placed] = iter(self._envelope.strips)
        self._frames = array("q")  # of each strip that has been reached
        self._run_offsets = array("q")  # in the file
        self._run_places = array("q", [0])  # in the other bytes, with the end of the last
        self._last_strip: Placed | None = None
        self._add_run(0)

    def __len__(self) -> int:
        return len(self._envelope.other)

    @property
    def tail(self) -> Bytes:
        """The other bytes after the last strip."""
        return self._envelope.tail

    @property
    def size(self) -> int:
        """Of the whole file."""
        while self._last_strip:
            self._pass_strip(self._last_strip)
        return self._run_end(len(self._run_offsets) - 1)

    def read(self, offset: int, size: int) -> Bytes | None:
        """See Readable."""
        run = self._run_at(offset)
        if offset + size > self._run_end(run):
            return None
        place = self._run_places[run] + offset - self._run_offsets[run]
        return self._envelope.other[place : place + size]

    def frame_at(self, offset: int) -> int | None:
        """The frame of the strip that starts there, if one does."""
        run = self._run_at(offset)
        return self._frames[run] if run < len(self._frames) and offset == self._run_end(run) else None

    def _run_end(self, run: int) -> int:
        return self._run_offsets[run] + self._run_places[run + 1] - self._run_places[run]

    def _run_at(self, offset: int) -> int:
        """The last that starts at or before it."""
        while self._last_strip and offset > self._run_end(len(self._run_offsets) - 1):
            self._pass_strip(self._last_strip)
        return bisect_right(self._run_offsets, offset) - 1

    def _pass_strip(self, placed: Placed) -> None:
        number = len(self._frames) - 1
        length = _noted_length(placed)
        self._add_run(self._run_end(number) + (self._coded_lengths[number] if length is None else length))

    def _add_run(self, offset: int) -> None:
        self._last_strip = next(self._strips, None)
        self._run_offsets.append(offset)
        if self._last_strip:
            self._frames.append(self._last_strip.strip.frame)
            self._run_places.append(self._run_places[-1] + self._last_strip.gap)
        else:
            self._run_places.append(len(self))

    @cached_property
    def _coded_lengths(self) -> list[int]:
        if lengths := self._stated_lengths(self._envelope):
            return lengths
        written = written_strips(self._envelope, self._held.picture(), self._held.work)
        return [sum(map(len, pieces)) for _, pieces in written]
