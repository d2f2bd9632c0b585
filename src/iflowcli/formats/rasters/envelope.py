"""Frozen: where a file's strips lie, and all else that it holds."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.container.wire import Bytes, Reader, Truncated, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.native.graphics import Palette
from iflowcli.picture import Rect

MAX_STRIPS = 1 << 20
_COLUMNS = 15
_FLAGS_COLUMN, _GAP_COLUMN, _SLACK_COLUMN = 8, 13, 14
_CODING_SHIFT = 4
_MOST_FOLDED_STEP = 1 << 40
_MOST_VARINT_BYTES = 9
_NUMBERS_AT_ONCE = 1 << 14


class Placed(NamedTuple):
    """A strip, how many of the other bytes come before it since the last, and what writing it takes."""

    strip: Strip
    gap: int
    slack: Bytes
    notes: Bytes


class PalettePlace(NamedTuple):
    """Where the other bytes have a palette: its first red, green and blue, the step between entries, and how many."""

    red: int = 0
    green: int = 0
    blue: int = 0
    step: int = 0
    entries: int = 0

    def palette(self, other: Bytes) -> Palette:
        """Opaque, and black past its end."""
        palette = np.full((256, 4), (0, 0, 0, 255), np.uint8)
        for channel, start in enumerate((self.red, self.green, self.blue)):
            found = bytes(other[start :: self.step or 1][: min(self.entries, 256)])
            palette[: len(found), channel] = np.frombuffer(found, np.uint8)
        return palette


class Envelope(NamedTuple):
    """`white` is the sample that stands for it, where that is not the highest of the bit depth; otherwise 0."""

    strips: Collection[Placed]
    other: Bytes
    palette: PalettePlace
    white: int
    is_partial: bool  # the other bytes hold pages too; only release 1.1 asks
    tail: Bytes = b""  # of an envelope that was read: the other bytes after the last strip


def _numbers(placed: Placed) -> tuple[int, ...]:
    strip = placed.strip
    flags = strip.big_endian | strip.flipped << 1 | strip.inverted << 2 | strip.predicted << 3 | strip.coding << 4
    slots = [slot + 1 for slot in strip.slots] + [0] * (4 - len(strip.slots))
    return strip.frame, *strip.rect, strip.stride, strip.rows, strip.bits, flags, *slots, placed.gap, len(placed.slack)


def write_envelope(envelope: Envelope) -> bytes:
    """The strips' numbers go column by column as differences, which mostly repeat."""
    columns = zip(*map(_numbers, envelope.strips), strict=True)
    steps = (after - before for column in columns for before, after in pairwise((0, *column)))
    table = varints(len(envelope.strips), *(2 * abs(step) - (step < 0) for step in steps))
    notes = (prefixed(placed.notes) for placed in envelope.strips if placed.strip.coding)
    slack = (placed.slack for placed in envelope.strips)
    return b"".join(
        [
            varints(2 * envelope.white + envelope.is_partial, *envelope.palette),
            prefixed(envelope.other),
            table,
            *slack,
            *notes,
        ]
    )


def read_front(reader: Reader) -> Envelope:
    """All but the strips."""
    white, is_partial = divmod(reader.varint(2 * 65535 + 1), 2)
    palette = PalettePlace(*(reader.varint() for _ in PalettePlace._fields))
    return Envelope([], reader.prefixed(), palette, white, bool(is_partial))


def count_strips(data: Bytes) -> int:
    """Without reading them."""
    read_front(reader := Reader(data))
    return reader.varint(MAX_STRIPS)


def read_envelope(data: Bytes, samples: int) -> Envelope:
    """For a picture of that many samples, which no strips outnumber. Whether they fit it is for the caller to check."""
    reader = Reader(data)
    envelope, count = read_front(reader), reader.varint(MAX_STRIPS)
    if not 0 < count <= samples:
        raise CorruptError("is damaged: its strips are invalid: there are none, or more than samples")
    columns, rest = _read_steps(reader.take(reader.left), _COLUMNS * count)
    columns = columns.reshape(_COLUMNS, count)
    columns.cumsum(axis=1, out=columns)
    if columns.min() < 0 or columns[_FLAGS_COLUMN].max() >> _CODING_SHIFT > max(Coding):
        raise CorruptError("is damaged: its strips are invalid")
    gaps, slack_bytes = (sum(columns[column].tolist()) for column in (_GAP_COLUMN, _SLACK_COLUMN))
    if gaps > len(envelope.other) or slack_bytes > len(rest):
        raise Truncated
    strips = _StripTable(columns, rest[:slack_bytes], rest[slack_bytes:])
    return envelope._replace(strips=strips, tail=envelope.other[gaps:])


def _read_steps(data: memoryview, count: int) -> tuple[npt.NDArray[np.int64], memoryview]:
    """That many varints, unfolded to signed numbers, and the bytes after them."""
    steps = np.empty(count, np.int64)
    for first in range(0, count, _NUMBERS_AT_ONCE):
        wanted = min(count - first, _NUMBERS_AT_ONCE)
        window = np.frombuffer(data[: wanted * _MOST_VARINT_BYTES], np.uint8)
        ends = np.flatnonzero(window < 0x80)[:wanted] + 1
        if len(ends) < wanted:
            raise Truncated
        starts = np.concatenate([[0], ends[:-1]])
        places = np.arange(ends[-1]) - starts.repeat(ends - starts)
        folded = np.add.reduceat((window[: ends[-1]] & 0x7F).astype(np.int64) << 7 * places, starts)
        if places.max() >= _MOST_VARINT_BYTES or folded.max() > _MOST_FOLDED_STEP:
            raise CorruptError("is damaged: a number is out of range")
        steps[first : first + wanted] = folded >> 1 ^ -(folded & 1)
        data = data[ends[-1] :]
    return steps, data


class _StripTable(Collection[Placed]):
    """Makes each strip as it is taken, since as objects they would take hundreds of bytes each."""

    def __init__(self, columns: npt.NDArray[np.int64], slack: Bytes, notes: Bytes) -> None:
        self._columns, self._slack, self._notes = columns, slack, notes

    def __len__(self) -> int:
        return int(self._columns.shape[1])

    def __contains__(self, item: object) -> bool:
        return any(placed == item for placed in self)

    def __iter__(self) -> Iterator[Placed]:
        slack, notes = Reader(self._slack), Reader(self._notes)
        for row in self._columns.T:
            frame, x, y, width, height, stride, rows, bits, flags, *slots, gap, slack_bytes = row.tolist()
            channels, coding = tuple(slot - 1 for slot in slots if slot), Coding(flags >> _CODING_SHIFT)
            switches = (bool(flags >> bit & 1) for bit in range(_CODING_SHIFT))
            strip = Strip(frame, Rect(x, y, width, height), stride, rows, bits, channels, coding, *switches)
            yield Placed(strip, gap, slack.take(slack_bytes), notes.prefixed() if coding else b"")
