"""Files that follow one another: images on their way in, and records on their way out."""

import io
from collections.abc import Iterator

from iflowcli.archive.unpack import open_record
from iflowcli.container.format import MAGIC, is_sealed, skip_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import SIGNATURE_BYTES, TAKEN, recognise
from iflowcli.limits import MAX_PIXELS
from iflowcli.picture import Header

# Frozen: a stored record with this header holds bytes that followed an image and are none themselves.
TRAILER = Header(1, 1, 1, 8, two_axes=True)
_TRAILER_BYTES = 1 << 24
_SHORTEST_IMAGE = 8


def is_trailer(record: Record) -> bool:
    """Whether it holds no image."""
    return record.source == Source.STORED and record.header == TRAILER


class FeedReader(Reader):
    """Takes its fields as they arrive."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(b"")
        self._feed = feed

    def take(self, count: int) -> memoryview:
        start = len(self._feed.taken)
        if not self._feed.take(count):
            raise Truncated
        return memoryview(self._feed.taken[start:])


def split_records(source: Bytes | Feed) -> Iterator[Bytes]:
    """At least one piece. What is no record is given too, so that opening it says what is wrong."""
    if not isinstance(source, Feed):
        if source[: len(MAGIC)] != MAGIC or is_sealed(source):
            yield source
            return
        source = Feed(io.BytesIO(source))
    while True:
        try:
            skip_record(FeedReader(source))
        except (CorruptError, LimitError):
            source.take(None if source.taken.startswith(MAGIC) else SIGNATURE_BYTES)
        yield source.cut()
        if not source.peek(1):
            return
        if not MAGIC.startswith(source.peek(len(MAGIC))):
            raise CorruptError("is damaged: it has other bytes after its end")


def sole_record(source: Bytes, max_pixels: int = MAX_PIXELS) -> Record:
    """For callers that give back one image, and must not drop others unseen."""
    records = (open_record(data, max_pixels) for data in split_records(source))
    first = next(records)
    if not all(map(is_trailer, records)):
        raise CorruptError("holds several images one after another; decompressing it restores them all")
    return first


def split_images(source: Bytes | Feed) -> Iterator[Bytes]:
    """At least one piece. Only a stream is split, since a file's own format says what may follow its image."""
    if not isinstance(source, Feed):
        yield source
        return
    while True:
        kind = recognise(source.peek(_SHORTEST_IMAGE)) or recognise(source.peek(SIGNATURE_BYTES))
        if kind and kind in TAKEN:
            kind.handler.take_one(source)
        elif source.peek(1).isspace():  # a line's end after each image
            source.take(1)
        else:
            source.take(_TRAILER_BYTES)
        yield source.cut()
        if not source.peek(1):
            return
