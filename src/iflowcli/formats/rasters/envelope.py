"""Frozen: where a file's strips lie, and all else that it holds."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.native.graphics import Palette
from iflowcli.picture import Rect

MAX_STRIPS = 1 << 20
_COLUMNS = 15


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

    strips: list[Placed]
    other: Bytes
    palette: PalettePlace
    white: int
    is_partial: bool  # the other bytes hold pages too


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


def read_envelope(data: Bytes) -> Envelope:
    """Whether the strips fit a picture is for the caller to check."""
    reader = Reader(data)
    envelope, count = read_front(reader), reader.varint(MAX_STRIPS)
    folded = ([reader.varint(1 << 40) for _ in range(count)] for _ in range(_COLUMNS))
    columns = [list(accumulate(step >> 1 ^ -(step & 1) for step in column)) for column in folded]
    if not count or min(map(min, columns)) < 0 or max(columns[8]) >> 4 > max(Coding):
        raise CorruptError("is damaged: its strips are invalid")
    slack = [reader.take(size) for size in columns[-1]]
    for index, (frame, x, y, width, height, stride, rows, bits, flags, *slots, gap, _) in enumerate(
        zip(*columns, strict=True)
    ):
        channels, coding = tuple(slot - 1 for slot in slots if slot), Coding(flags >> 4)
        switches = (bool(flags >> bit & 1) for bit in range(4))
        strip = Strip(frame, Rect(x, y, width, height), stride, rows, bits, channels, coding, *switches)
        envelope.strips.append(Placed(strip, gap, slack[index], reader.prefixed() if coding else b""))
    return envelope
