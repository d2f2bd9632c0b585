"""Files that follow one another: images on their way in, and records on their way out."""

import io
import re
from collections.abc import Iterator

from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, is_sealed, read_front, skip_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.table import SIGNATURE_BYTES, TAKEN, Format, recognise
from iflowcli.limits import MAX_PIXELS
from iflowcli.picture import Header

# Frozen: a record with this header, unless it is an array's, holds bytes that lay beside images and are none
# themselves. Only a tar archive starts with one.
TRAILER = Header(1, 1, 1, 8, two_axes=True)
TRAILER_BYTES = 1 << 23
SHORTEST_IMAGE = 8
_PADDING_BYTES = 1 << 16  # are looked at together
_BETWEEN_IMAGES = b"\0 \t\n\v\f\r"
# Those of PNG, GIF and JPEG, long enough not to turn up by chance.
_LONG_SIGNATURE = re.compile(rb"\x89PNG\r\n|GIF8[79]a|\xff\xd8\xff(?:\xe0\0\x10|\xe1..Exif|[\xdb\xfe]\0)", re.DOTALL)


def is_trailer(record: Record) -> bool:
    """Whether it holds no image."""
    return record.source != Source.ARRAY and record.header == TRAILER


def starts_with_trailer(start: Bytes) -> bool:
    """Whether an .ifl file that starts so holds a tar archive."""
    source, header, _ = read_front(start)
    return source != Source.ARRAY and header == TRAILER


def split_records(source: Bytes | Feed) -> Iterator[Bytes]:
    """At least one piece. What is no record is given too, so that opening it says what is wrong."""
    if not isinstance(source, Feed):
        if source[: len(MAGIC)] != MAGIC or is_sealed(source):
            yield source
            return
        source = Feed(io.BytesIO(source))
    first: Bytes = b""
    end = 0
    while True:
        try:
            skip_record(FeedReader(source))
        except (CorruptError, LimitError):
            source.take(None if source.taken.startswith(MAGIC) else SIGNATURE_BYTES)
        yield (piece := source.cut())
        first, end = first or bytes(piece[:_PADDING_BYTES]), end + len(piece)
        if not source.peek(1):
            return
        if not MAGIC.startswith(following := source.peek(len(MAGIC))):
            if starts_with_trailer(first) and _is_padding(source):
                return
            raise CorruptError(_describe_surplus(following, end))


def _is_padding(source: Feed) -> bool:
    """On a pipe or a tape, tar fills its compressor's last block with zeros."""
    while block := source.peek(_PADDING_BYTES):
        if any(block):
            return False
        source.take(len(block))
        source.cut()
    return True


def _describe_surplus(following: bytes, end: int) -> str:
    what = "other bytes after its end"
    if following.isspace():
        what = "a newline or other white space after its end, as an editor or `echo` adds"
    elif not any(following):
        what = "zeros after its end, as a copy in whole blocks adds"
    return f"has {what}; cut it to its first {end} bytes"


def sole_record(source: Bytes, max_pixels: int = MAX_PIXELS) -> Record:
    """For callers that give back one image, and must not drop others unseen."""
    records = (open_record(data, max_pixels) for data in split_records(source))
    if is_trailer(first := next(records)):
        raise CorruptError("holds a tar archive; decompressing it restores that")
    if not all(map(is_trailer, records)):
        raise CorruptError("holds several images one after another; decompressing it restores them all")
    return first


def split_images(source: Bytes | Feed) -> Iterator[Bytes]:
    """At least one piece. Only a stream is split, since a file's own format says what may follow its image."""
    if not isinstance(source, Feed):
        yield source
        return
    while True:
        if kind := _next_image(source):
            kind.handler.take_one(source)
        else:
            _take_other_bytes(source)
        yield source.cut()
        if not source.peek(1):
            return


def _next_image(source: Feed) -> Format | None:
    kind = recognise(source.peek(SHORTEST_IMAGE)) or recognise(source.peek(SIGNATURE_BYTES))
    return kind if kind in TAKEN else None


def _take_other_bytes(source: Feed) -> None:
    """White space or zeros may part images. After anything else there is no telling where the next starts."""
    while (room := TRAILER_BYTES - len(source.taken)) and (ahead := source.peek_arrived(1)[:room]):
        if not (padding := len(ahead) - len(ahead.lstrip(_BETWEEN_IMAGES))):
            break
        source.take(padding)
    if not _next_image(source):
        source.take(TRAILER_BYTES - len(source.taken))


def hides_image(trailer: Record, settings: Settings) -> bool:
    """Whether its bytes seem to hold an image, which is then no page: a damaged one, or one behind other bytes."""
    data = b"".join(unpack(trailer, settings))
    return recognise(data.lstrip(_BETWEEN_IMAGES)) in TAKEN or bool(_LONG_SIGNATURE.search(data))
