"""Frozen: where a file's strips lie, and all else that it holds."""

from collections.abc import Collection, Iterator
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.container.wire import Bytes, Reader, Truncated, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.rasters.strip import MOST_SLOTS, Coding, Strip
from iflowcli.formats.rasters.thinning import MAX_THINNINGS, Thinning
from iflowcli.limits import MAX_SIDE
from iflowcli.native.graphics import Palette
from iflowcli.picture import Rect

MAX_STRIPS = 1 << 20
_SHORT_COLUMNS, _LONG_COLUMNS = 15, 20
_BITS_COLUMN, _FLAGS_COLUMN, _GAP_COLUMN, _SLACK_COLUMN, _OPTIONS_COLUMN = 7, 8, 13, 14, 15
_CODING_SHIFT = 4
_OPTIONS = 3
_FIELD_BITS = 8  # of each width, in the column of fields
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
    is_long: bool = False  # of an envelope that was read: it has the long table of strips, which only a part may
    thinnings: tuple[Thinning, ...] = ()


def _numbers(placed: Placed) -> tuple[int, ...]:
    strip = placed.strip
    flags = strip.big_endian | strip.flipped << 1 | strip.inverted << 2 | strip.predicted << 3 | strip.coding << 4
    slots = [slot + 1 for slot in strip.slots] + [0] * (MOST_SLOTS - len(strip.slots))
    short = strip.frame, *strip.rect, strip.stride, strip.rows, strip.bits, flags, *slots, placed.gap, len(placed.slack)
    options = strip.float_predicted | strip.sign_flipped << 1 | strip.bits_reversed << 2
    return *short, options, strip.bands, strip.layers, int.from_bytes(bytes(strip.fields), "little"), strip.thinning


def _strip_of(numbers: list[int]) -> Strip:
    """Undoes `_numbers`, of which there may be only the short table's."""
    frame, x, y, width, height, stride, rows, bits, flags, *slots = numbers[:_GAP_COLUMN]
    options, bands, layers, fields, thinning = numbers[_OPTIONS_COLUMN:] or (0, 1, 1, 0, 0)
    channels, coding = tuple(slot - 1 for slot in slots if slot), Coding(flags >> _CODING_SHIFT)
    switches = options << _CODING_SHIFT | flags % (1 << _CODING_SHIFT)
    are_on: list[Any] = [bool(switches >> bit & 1) for bit in range(_CODING_SHIFT + _OPTIONS)]
    widths = tuple(fields.to_bytes(-(-fields.bit_length() // _FIELD_BITS), "little"))
    strip = Strip(frame, Rect(x, y, width, height), stride, rows, bits, channels, coding, *are_on)
    return (
        strip._replace(bands=bands, layers=layers, fields=widths, thinning=thinning)
        if len(numbers) > _SHORT_COLUMNS
        else strip
    )


def write_envelope(envelope: Envelope) -> bytes:
    """The strips' numbers go column by column as differences, which mostly repeat."""
    is_long = not envelope.strips or not all(placed.strip.is_classic for placed in envelope.strips)
    columns = islice(zip(*map(_numbers, envelope.strips), strict=True), _LONG_COLUMNS if is_long else _SHORT_COLUMNS)
    steps = (after - before for column in columns for before, after in pairwise((0, *column)))
    counts = [len(envelope.strips)]
    if is_long:
        counts = [0, *counts, len(envelope.thinnings), *chain.from_iterable(envelope.thinnings)]
    table = varints(*counts, *(2 * abs(step) - (step < 0) for step in steps))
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
    return _read_count(reader)[0]


def _read_count(reader: Reader) -> tuple[int, bool]:
    """Of the strips; and whether their table is long, which a first count of 0 announces."""
    count = reader.varint(MAX_STRIPS)
    return (reader.varint(MAX_STRIPS), True) if reader.left and not count else (count, False)


def read_envelope(data: Bytes, samples: int) -> Envelope:
    """For a picture of that many samples, which no strips outnumber. Whether they fit it is for the caller to check."""
    reader = Reader(data)
    envelope, (count, is_long) = read_front(reader), _read_count(reader)
    if count > samples or not (count or is_long):
        raise CorruptError("is damaged: its strips are invalid: there are none, or more than samples")
    thinnings = tuple(_read_thinning(reader) for _ in range(reader.varint(MAX_THINNINGS) if is_long else 0))
    in_strip = _LONG_COLUMNS if is_long else _SHORT_COLUMNS
    columns, rest = _read_steps(reader.take(reader.left), in_strip * count)
    columns = columns.reshape(in_strip, count)
    columns.cumsum(axis=1, out=columns)
    if count and not _are_valid(columns):
        raise CorruptError("is damaged: its strips are invalid")
    gaps, slack_bytes = (sum(columns[column].tolist()) for column in (_GAP_COLUMN, _SLACK_COLUMN))
    if gaps > len(envelope.other) or slack_bytes > len(rest):
        raise Truncated
    strips = _StripTable(columns, rest[:slack_bytes], rest[slack_bytes:])
    return envelope._replace(strips=strips, tail=envelope.other[gaps:], is_long=is_long, thinnings=thinnings)


def _read_thinning(reader: Reader) -> Thinning:
    return Thinning(*(reader.varint(MAX_SIDE) for _ in Thinning._fields))


def _are_valid(columns: npt.NDArray[np.int64]) -> bool:
    coding = columns[_FLAGS_COLUMN].max() >> _CODING_SHIFT
    if columns.min() < 0:
        return False
    if len(columns) == _LONG_COLUMNS:
        return bool(coding <= max(Coding) and columns[_OPTIONS_COLUMN].max() >> _OPTIONS == 0)
    bits = columns[_BITS_COLUMN]
    return bool(coding <= Coding.DIGITS and not (bits & bits - 1).any())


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
            strip = _strip_of(numbers := row.tolist())
            own_slack, own_notes = slack.take(numbers[_SLACK_COLUMN]), notes.prefixed() if strip.coding else b""
            yield Placed(strip, numbers[_GAP_COLUMN], own_slack, own_notes)
