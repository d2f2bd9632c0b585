"""Encoder's choice: cutting a tar archive into the images that it holds and the bytes between them.

Every byte is given back in order, so a header that is misread costs only size.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from iflowcli.archive.streams import SHORTEST_IMAGE, TRAILER_BYTES
from iflowcli.container.wire import Bytes
from iflowcli.formats.feed import Feed
from iflowcli.formats.readable import Contents
from iflowcli.formats.table import LONG_SIGNATURE_BYTES, TAKEN, Format, recognise

TAR = Format("a tar archive", rb"(?!)", ".tar")  # it starts with a file's name, not with a signature
_BLOCK_BYTES = 512
_EMPTY_ARCHIVE_BYTES = (2 * _BLOCK_BYTES, 20 * _BLOCK_BYTES)  # its end alone, and that padded as tar does
_SIZE, _CHECKSUM, _TYPE = slice(124, 136), slice(148, 156), slice(156, 157)
_FILE_TYPES = b"0\x007"
_TYPES_WITHOUT_DATA = b"123456"  # links, devices, folders and FIFOs
_IN_BASE_256 = 0x80
_OCTAL = re.compile(rb" *([0-7]+)[ \x00]*")
_START_OF_A_NAME = re.compile(rb"[^\x00-\x1f]+\x00*")


class Piece(NamedTuple):
    """`kind` is the format of a whole member that looks like an image."""

    data: Contents
    kind: Format | None = None


def _number(field: bytes) -> int | None:
    if field and field[0] == _IN_BASE_256:
        return int.from_bytes(field[1:])
    return int(found[1], 8) if (found := _OCTAL.fullmatch(field)) else None


def is_header(data: Bytes) -> bool:
    """Whether it starts with a member's header, whose checksum counts its own field as spaces."""
    block = bytes(data[:_BLOCK_BYTES])
    if len(block) < _BLOCK_BYTES or (stated := _number(block[_CHECKSUM])) is None:
        return False
    return stated == sum(block[: _CHECKSUM.start] + b" " * 8 + block[_CHECKSUM.stop :])


def starts_archive(feed: Feed) -> bool:
    """A member's name may look like an image's signature. No image that cannot be one is kept waiting for a block."""
    start = feed.peek(SHORTEST_IMAGE)
    if not any(start):
        whole = feed.peek(max(_EMPTY_ARCHIVE_BYTES) + 1)
        return len(whole) in _EMPTY_ARCHIVE_BYTES and not any(whole)
    return bool(_START_OF_A_NAME.fullmatch(start)) and is_header(feed.peek(_BLOCK_BYTES))


def split_archive(feed: Feed) -> Iterator[Piece]:
    """The first piece is never an image, and no other bytes come in pieces much over TRAILER_BYTES."""
    while block := feed.peek(_BLOCK_BYTES):
        feed.take(_BLOCK_BYTES)
        has_data = is_header(block) and block[_TYPE] not in _TYPES_WITHOUT_DATA
        size = (_number(block[_SIZE]) or 0) if has_data else 0
        left = size + -size % _BLOCK_BYTES
        kind = recognise(feed.peek(min(size, LONG_SIGNATURE_BYTES))) if size and block[_TYPE] in _FILE_TYPES else None
        if kind in TAKEN:
            yield Piece(feed.cut())
            if kind and kind.is_raster:
                feed.allow_spilling()
            feed.take(size)
            yield Piece(feed.cut_contents(), kind)
            left -= size
        while len(feed.taken) + left >= TRAILER_BYTES and feed.peek(1):
            room = max(TRAILER_BYTES - len(feed.taken), 0)
            feed.take(room)
            left -= room
            yield Piece(feed.cut())
        feed.take(left)
    if feed.taken:
        yield Piece(feed.cut())
