"""Inflating a gzip file's first member."""

from collections.abc import Iterator
from contextlib import suppress

from zlib_ng import zlib_ng

from iflowcli.errors import InputError
from iflowcli.formats.feed import Feed
from iflowcli.formats.readable import Readable, blocks_of, read_within

_WITH_GZIP_HEADER = 31  # as zlib's window bits
_FIXED_HEADER_BYTES, _FLAGS_AT = 10, 3
_HAS_CHECKSUM, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT = 2, 4, 8, 16
_MOST_HEADER_BYTES = 1 << 17
_START_BYTES = 1024
_PIECE_BYTES = 1 << 20


def inflated_start(start: bytes) -> bytes:
    """Of the file inside; nothing if it is no gzip."""
    try:
        return zlib_ng.decompressobj(_WITH_GZIP_HEADER).decompress(start, _START_BYTES)
    except zlib_ng.error:  # type: ignore[misc]
        return b""


def header_length(file: Readable) -> int:
    """Of a file that is known to inflate."""
    head = bytes(read_within(file, 0, _MOST_HEADER_BYTES))
    at, flags = _FIXED_HEADER_BYTES, head[_FLAGS_AT]
    if flags & _HAS_EXTRA:
        at += 2 + int.from_bytes(head[at : at + 2], "little")
    for flag in (_HAS_NAME, _HAS_COMMENT):
        if flags & flag:
            at = head.find(b"\0", at) + 1
    return at + (2 if flags & _HAS_CHECKSUM else 0)


class Inflater:
    """Gives a little at a time, however much a block holds. Raises InputError for invalid data."""

    def __init__(self) -> None:
        self._zlib = zlib_ng.decompressobj(_WITH_GZIP_HEADER)
        self.used = 0  # of the bytes that it was given

    @property
    def has_ended(self) -> bool:
        """Whether the member's checksum has been passed."""
        return bool(self._zlib.eof)

    def pieces_of(self, block: bytes) -> Iterator[bytes]:
        """What the next bytes of the file inflate to."""
        self.used += len(block)
        try:
            while not self.has_ended and (piece := self._zlib.decompress(block, _PIECE_BYTES)):
                block = self._zlib.unconsumed_tail
                yield piece
        except zlib_ng.error:  # type: ignore[misc]
            raise InputError("has damaged gzip data") from None
        self.used -= len(self._zlib.unused_data)

    def pieces_of_file(self, file: Readable) -> Iterator[bytes]:
        """All of the member."""
        for block in blocks_of(file):
            yield from self.pieces_of(block)
            if self.has_ended:
                return
        raise InputError("is truncated")


def take_one(feed: Feed) -> None:
    """See Handler."""
    inflater = Inflater()
    with suppress(InputError):
        while not inflater.has_ended and (block := feed.peek_arrived(1)):
            for _ in inflater.pieces_of(block):
                pass
            feed.take(inflater.used - len(feed.taken))
    if not inflater.has_ended:
        feed.take(None)
