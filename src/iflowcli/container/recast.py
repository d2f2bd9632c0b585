"""Frozen: a picture that is coded as another, from which it follows exactly. See docs/format/README.md."""

from enum import IntEnum
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_SIDE
from iflowcli.picture import Header


class Kind(IntEnum):
    """What the picture is, seen from the one that is coded."""

    ENLARGED = 0  # numbers, across and then down: the factor, and how many copies of the first sample are cut off
    UNWRAPPED = 1  # numbers: the width of the rows that its pixels, in reading order, were cut into
    SPREAD = 2  # numbers: whether blue is the high byte, the least number, the step, the low bits, and alpha


_COUNTS = {Kind.ENLARGED: 4, Kind.UNWRAPPED: 1, Kind.SPREAD: 5}


class Recast(NamedTuple):
    """A kind and its numbers."""

    kind: Kind
    numbers: tuple[int, ...]

    def coded_header(self, header: Header) -> Header:
        """Of the picture that the segments hold."""
        if self.kind == Kind.ENLARGED:
            across, left, down, top = self.numbers
            width, height = -(-(header.width + left) // across), -(-(header.height + top) // down)
            return header._replace(width=width, height=height, planes=1 if height % header.planes else header.planes)
        if self.kind == Kind.UNWRAPPED:
            height = -(-header.width * header.height // self.numbers[0])
            return header._replace(width=self.numbers[0], height=height, planes=1)
        return header._replace(channels=2 if self.numbers[3] else 1, depth=16)

    def to_bytes(self) -> bytes:
        """Its section."""
        return varints(self.kind, *self.numbers)


def read_recast(section: Bytes, header: Header) -> Recast:
    """Checks that it fits the header, and that the coded picture has at most twice the pixels."""
    reader = Reader(section)
    kind = Kind(reader.varint(max(Kind)))
    numbers = tuple(reader.varint(MAX_SIDE) for _ in range(_COUNTS[kind]))
    if kind == Kind.ENLARGED:
        sound = numbers[1] < numbers[0] <= header.width and numbers[3] < numbers[2] <= header.height
    elif kind == Kind.UNWRAPPED:
        sound = 0 < numbers[0] <= header.width * header.height
    else:
        is_colour = header.channels >= 3 and header.depth == 8
        sound = is_colour and numbers[0] < 2 and max(numbers[1:3]) < 1 << 24 and numbers[3] <= 8 and numbers[4] < 256
    if reader.left or not sound:
        raise CorruptError("is damaged: its recasting is invalid")
    return Recast(kind, numbers)
