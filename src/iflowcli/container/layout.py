"""Frozen: a record's layout. See docs/format/README.md."""

from itertools import accumulate, pairwise

import numpy as np

from iflowcli.container.record import (
    Layout,
    LevelMap,
    Spacing,
)
from iflowcli.container.wire import (
    Reader,
    packed,
    require,
    varints,
)
from iflowcli.picture import Header

_SPACING_MASK, _ALPHA_SHIFT, _IS_GREY, _HAS_COLOURS = 7, 3, 64, 128  # in its first byte
_MOST_COLOURS = 256
_MOST_SAMPLE = 0xFFFF
_MOST_TABLE_BYTES = 1 << 17


def write_layout(layout: Layout, header: Header) -> bytes:
    """From its flags to its colour list."""
    spacings = layout.colour.spacing | layout.alpha.spacing << _ALPHA_SHIFT
    out = bytes([spacings | _IS_GREY * layout.grey | _HAS_COLOURS * bool(layout.colours)])
    for spacing, numbers in (layout.colour, layout.alpha):
        if spacing == Spacing.TABLE:
            out += packed(varints(*(b - a - 1 for a, b in pairwise((-1, *numbers)))))
        else:
            out += varints(*numbers)
    if layout.colours:
        colours = np.frombuffer(layout.colours, np.uint8).reshape(-1, header.channels)
        out += packed(np.diff(colours, axis=0, prepend=np.uint8(0)).T.tobytes())  # they are sorted, so steps are small
    return out


def read_layout(reader: Reader, header: Header) -> Layout:
    """Undoes `write_layout`."""
    flags = reader.byte()
    colour = _read_levels(reader, flags & _SPACING_MASK, header.depth)
    alpha = _read_levels(reader, flags >> _ALPHA_SHIFT & _SPACING_MASK, header.depth)
    colours = _read_colours(reader, header.channels) if flags & _HAS_COLOURS else b""
    require(not flags & _IS_GREY or header.channels >= 3, "the layout")
    require(not colours or (flags == _HAS_COLOURS and header.depth == 8 and not header.indexed), "the layout")
    require(_is_ascending(colours, header.channels), "the layout")
    return Layout(colour, alpha, bool(flags & _IS_GREY), colours)


def _read_colours(reader: Reader, channels: int) -> bytes:
    if reader.version == 1:
        return bytes(reader.take((reader.byte() + 1) * channels))
    steps = np.frombuffer(reader.packed(_MOST_COLOURS * channels), np.uint8)
    require(len(steps) and len(steps) % channels == 0, "the layout")
    return steps.reshape(channels, -1).cumsum(axis=1, dtype=np.uint8).T.tobytes()


def _is_ascending(colours: bytes, channels: int) -> bool:
    numbers = [int.from_bytes(colours[at : at + channels], "little") for at in range(0, len(colours), channels)]
    return all(earlier < later for earlier, later in pairwise(numbers))


def _read_levels(reader: Reader, spacing: int, depth: int) -> LevelMap:
    require(spacing <= Spacing.TABLE, "the layout")
    numbers: tuple[int, ...] = ()
    if spacing == Spacing.LINEAR:
        first, step, top = numbers = tuple(reader.varint(_MOST_SAMPLE) for _ in range(3))
        require(step and (first + step * top) >> depth == 0, "the layout")
    elif spacing == Spacing.TABLE:
        table, gaps = Reader(reader.packed(_MOST_TABLE_BYTES)), []
        while table.left:
            gaps.append(table.varint() + 1)
        numbers = tuple(accumulate(gaps, initial=-1))[1:]
        require(numbers and numbers[-1] >> depth == 0, "the layout")
    elif spacing != Spacing.IDENTITY:
        numbers = (reader.varint(depth),)
        require(numbers[0], "the layout")
    return LevelMap(Spacing(spacing), numbers)
