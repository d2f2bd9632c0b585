"""The blocks of a GIF file (GIF89a, sections 15 to 27), found by their own lengths."""

import struct
from contextlib import suppress
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.picture import Rect

EXTENSION = 0x21
IMAGE = 0x2C
TRAILER = b";"
STRAY_ZERO = 0  # some writers end a block twice, and viewers pass over it
SIGNATURE_BYTES = 6
SCREEN = struct.Struct("<HHB2x")  # width, height, flags
PLACE = struct.Struct("<4H")  # x, y, width, height
LONGEST_SUB_BLOCK = 255
INTERLACED = 0x40
_HAS_TABLE, _TABLE_SIZE = 0x80, 0x07


class Screen(NamedTuple):
    """The logical screen, and the global colour table if there is one."""

    width: int
    height: int
    table: bytes


class Image(NamedTuple):
    """An image block, with all the bytes since the one before."""

    lead: bytes
    rect: Rect
    flags: int
    table: bytes
    root_bits: int
    sub_blocks: list[Bytes]


def take_table(reader: Reader, flags: int) -> bytes:
    """The colour table that the flags of a screen or an image announce."""
    return bytes(reader.take(3 * (2 << (flags & _TABLE_SIZE)))) if flags & _HAS_TABLE else b""


def take_screen(reader: Reader) -> Screen:
    """From the file's first byte."""
    reader.take(SIGNATURE_BYTES)
    width, height, flags = SCREEN.unpack(reader.take(SCREEN.size))
    return Screen(width, height, take_table(reader, flags))


def take_sub_blocks(reader: Reader) -> list[Bytes]:
    """Up to and with the empty one that ends them."""
    pieces: list[Bytes] = []
    while size := reader.byte():
        pieces.append(reader.take(size))
    return pieces


def take_image(reader: Reader, lead: bytes = b"") -> Image:
    """From the byte after the one that starts the block."""
    rect = Rect(*PLACE.unpack(reader.take(PLACE.size)))
    flags = reader.byte()
    return Image(lead, rect, flags, take_table(reader, flags), reader.byte(), take_sub_blocks(reader))


def skip_to_image(reader: Reader) -> bool:
    """Takes extensions, and the byte that starts the next block. Returns whether that is an image."""
    while (kind := reader.byte()) in (EXTENSION, STRAY_ZERO):
        if kind == EXTENSION:
            reader.byte()
            take_sub_blocks(reader)
    return kind == IMAGE


def split_file(data: Bytes, most: int) -> tuple[list[Image], bytes]:
    """Up to `most` images that are not cut short, and the bytes after them."""
    reader = Reader(data)
    images: list[Image] = []
    end = 0
    with suppress(Truncated):
        take_screen(reader)
        while len(images) < most and skip_to_image(reader):
            images.append(take_image(reader, bytes(data[end : len(data) - reader.left - 1])))
            end = len(data) - reader.left
    return images, bytes(data[end:])
