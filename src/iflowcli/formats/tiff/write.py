"""A new, uncompressed TIFF, made a page at a time so that a stack is never in memory as a whole."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from iflowcli.container.wire import Bytes
from iflowcli.formats.directories import Tag
from iflowcli.formats.pages import Values
from iflowcli.picture import number_of

_SHORT, _LONG, _RATIONAL, _LONG8 = 3, 4, 5, 16
_CODES = {_SHORT: "H", _LONG: "I", _RATIONAL: "I", _LONG8: "Q"}
_UNCOMPRESSED = 1
_BLACK_IS_ZERO, _RGB = 1, 2
_NO_UNIT = 1
_STRAIGHT_ALPHA = 2
_DIRECTORY_BYTES = 352  # room for any directory that is written here, with its values
_MOST_CLASSIC_BYTES = 1 << 31  # some readers take its offsets as signed


class _Variant(NamedTuple):
    start: bytes  # the header, whose offset points just past it
    count_code: str
    offset_type: int


_CLASSIC = _Variant(struct.pack("<2sHI", b"II", 42, 8), "H", _LONG)
_BIG = _Variant(struct.pack("<2sHHHQ", b"II", 43, 8, 0, 16), "Q", _LONG8)


def written(pages: Iterable[Values], count: int, sample_bytes: int) -> Iterator[Bytes]:
    """The file in pieces. The count and the bytes of all pages must be known first."""
    variant = _BIG if sample_bytes + count * (_DIRECTORY_BYTES + 1) > _MOST_CLASSIC_BYTES else _CLASSIC
    offset = len(variant.start)
    for number, page in enumerate(pages):
        padding = bytes(page.nbytes % 2)  # a directory starts on an even offset
        end = offset + _DIRECTORY_BYTES + page.nbytes + len(padding)
        directory = _directory(variant, page, offset, end if number + 1 < count else 0)
        yield directory if number else variant.start + directory
        yield page.astype(page.dtype.newbyteorder("<"), order="C", copy=False).reshape(-1).view("u1").data
        yield padding
        offset = end


def _directory(variant: _Variant, page: Values, offset: int, next_offset: int) -> bytes:
    height, width, channels = page.shape
    tags = {
        Tag.WIDTH: (_LONG, [width]),
        Tag.HEIGHT: (_LONG, [height]),
        Tag.BITS: (_SHORT, [8 * page.itemsize] * channels),
        Tag.COMPRESSION: (_SHORT, [_UNCOMPRESSED]),
        Tag.PHOTOMETRIC: (_SHORT, [_RGB if channels > 2 else _BLACK_IS_ZERO]),
        Tag.STRIP_OFFSETS: (variant.offset_type, [offset + _DIRECTORY_BYTES]),
        Tag.CHANNELS: (_SHORT, [channels]),
        Tag.ROWS_PER_STRIP: (_LONG, [height]),
        Tag.STRIP_BYTES: (variant.offset_type, [page.nbytes]),
        Tag.X_RESOLUTION: (_RATIONAL, [1, 1]),
        Tag.Y_RESOLUTION: (_RATIONAL, [1, 1]),
        Tag.RESOLUTION_UNIT: (_SHORT, [_NO_UNIT]),
    }
    if channels % 2 == 0:
        tags[Tag.EXTRA_SAMPLES] = (_SHORT, [_STRAIGHT_ALPHA])
    if page.dtype.kind != "u":
        tags[Tag.SAMPLE_FORMAT] = (_SHORT, [1 + number_of(page.dtype)] * channels)
    word = struct.Struct("<" + _CODES[variant.offset_type])
    table = struct.pack("<" + variant.count_code, len(tags))
    values_offset = offset + len(table) + len(tags) * (4 + 2 * word.size) + word.size
    values = b""
    for tag, (kind, numbers) in tags.items():
        field = struct.pack(f"<{len(numbers)}{_CODES[kind]}", *numbers)
        if len(field) > word.size:
            field, values = word.pack(values_offset + len(values)), values + field
        count = len(numbers) // 2 if kind == _RATIONAL else len(numbers)
        table += struct.pack("<HH", tag, kind) + word.pack(count) + field.ljust(word.size, b"\0")
    directory = table + word.pack(next_offset) + values
    assert len(directory) <= _DIRECTORY_BYTES
    return directory.ljust(_DIRECTORY_BYTES, b"\0")
