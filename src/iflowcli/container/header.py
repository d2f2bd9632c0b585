"""Frozen: a record's width, height and kind. docs/format/README.md is the specification."""

from iflowcli.container.wire import Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_SIDE
from iflowcli.picture import Header, Number

_DEPTHS = (1, 2, 4, 8, 16, 32, 64)
_LEAST_DEPTH = {Number.UNSIGNED: 1, Number.SIGNED: 8, Number.FLOAT: 16}
_CHANNELS_MASK = 3
_DEPTH_SHIFT = 2
_DEPTH_MASK = 7
_EXTENDED = 7  # in place of a depth: from version 3, the depth, the number and the planes follow
_NUMBER_SHIFT = 3
_INDEXED = 32
_INTERLACED = 64
_TWO_AXES = 128


def is_extended(header: Header) -> bool:
    """Whether it needs more than the kind's one byte, and so version 3."""
    return not header.is_plain or header.planes > 1


def write_header(header: Header) -> bytes:
    """From the width to the end of the kind."""
    depth = _DEPTHS.index(header.depth)
    kind = header.channels - 1 | (_EXTENDED if is_extended(header) else depth) << _DEPTH_SHIFT
    kind |= _INDEXED * header.indexed | _INTERLACED * header.interlaced | _TWO_AXES * header.two_axes
    extension = varints(depth | header.number << _NUMBER_SHIFT, header.planes) if is_extended(header) else b""
    return varints(header.width, header.height) + bytes([kind]) + extension


def read_header(reader: Reader) -> Header:
    """Undoes `write_header`."""
    width, height, kind = reader.varint(MAX_SIDE), reader.varint(MAX_SIDE), reader.byte()
    depth, number, planes = kind >> _DEPTH_SHIFT & _DEPTH_MASK, 0, 1
    has_extension = depth == _EXTENDED and reader.version >= 3
    if has_extension:
        number, depth = divmod(reader.byte(), 1 << _NUMBER_SHIFT)
        planes = reader.varint(MAX_SIDE)
    if width and height and planes and depth < len(_DEPTHS) and number <= max(Number):
        flags = bool(kind & _INDEXED), bool(kind & _INTERLACED), bool(kind & _TWO_AXES)
        header = Header(width, height, (kind & _CHANNELS_MASK) + 1, _DEPTHS[depth], *flags, Number(number), planes)
        if has_extension == is_extended(header) and _is_sound(header):
            return header
    raise CorruptError("is damaged: the image header is invalid")


def _is_sound(header: Header) -> bool:
    is_single = header.depth < 8 or header.indexed or header.two_axes or not header.is_plain
    return (
        (header.channels == 1 or not is_single)
        and not (header.indexed and (header.depth > 8 or not header.is_plain))
        and header.depth >= _LEAST_DEPTH[header.number]
        and header.height % header.planes == 0
    )
