"""Files that follow one another: images on their way in, and records on their way out."""

from collections.abc import Iterator

from iflowcli.archive.damage import awaits_more, describe_gap, lacks_parts, linked
from iflowcli.archive.listing import describe_surplus, list_files
from iflowcli.archive.unpack import outline_of, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, is_sealed, read_front, read_outline, skip_record
from iflowcli.container.parts import DamagedPlace
from iflowcli.container.record import Outline, Record
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.further import find_image, past_padding
from iflowcli.formats.on_disk import OnDisk
from iflowcli.formats.readable import Contents, as_readable, in_memory, in_order, read_within, start_of_contents
from iflowcli.formats.table import JPEG, LONG_SIGNATURE_ENDS, SIGNATURE_BYTES, TAKEN, TIFF, Format, recognise

TRAILER_BYTES = 1 << 23
SHORTEST_IMAGE = 8
_PADDING_BYTES = 1 << 16  # are looked at together
_BETWEEN_IMAGES = b"\0 \t\n\v\f\r"


def is_trailer(record: Record) -> bool:
    """Whether it holds no image."""
    return record.outline.is_trailer


def starts_with_trailer(start: Bytes) -> bool:
    """Whether an .ifl file that starts so holds a tar archive."""
    source, header, _ = read_front(start)
    return Outline(source, header, None).is_trailer


def split_records(source: Contents | Feed) -> Iterator[Bytes]:
    """At least one piece, or a CorruptError. What is no record may be given, so that opening it says what is wrong.

    Raises CorruptError unless each file's parts are all there, and in order.
    """
    if isinstance(source, Feed):
        yield from _arriving_records(source)
    elif not isinstance(source, OnDisk) and is_one_file(source):
        yield source
    else:
        for records, flaw in list_files(file := as_readable(source)):
            if flaw:
                raise CorruptError(flaw)
            yield from (read_within(file, record.start, record.end - record.start) for record in records)


def is_one_file(data: Bytes) -> bool:
    """Quicker than listing, for the many files that are small."""
    return is_sealed(data) and bool(outline := outline_of(data)) and not linked(outline)


def _arriving_records(source: Feed) -> Iterator[Bytes]:
    latest, is_tar, end = None, False, 0
    while True:
        outline = _take_record(source, latest)
        if lacks_parts(latest, outline):
            raise CorruptError(describe_gap(latest, outline))
        yield (piece := source.cut())
        latest, is_tar, end = outline, is_tar or bool(outline and outline.is_trailer and not end), end + len(piece)
        if not source.peek(1):
            break
        if not awaits_more(latest) and not MAGIC.startswith(following := source.peek(len(MAGIC))):
            if is_tar and _is_padding(source):
                break
            raise CorruptError(describe_surplus(following, end))
    if awaits_more(latest):
        raise CorruptError(describe_gap(latest, None))


def _take_record(source: Feed, latest: Outline | None) -> Outline | None:
    """None if it cannot be made out."""
    try:
        outline = read_outline(FeedReader(source))
        if found := linked(outline):
            source.take(found[1].record_bytes - len(source.taken))
            return outline
        if awaits_more(latest):
            return None
        source.give_back(len(source.taken))
        skip_record(FeedReader(source))
        return outline
    except (CorruptError, LimitError) as error:
        if awaits_more(latest):
            return None
        if isinstance(error, DamagedPlace):  # the rest, which may be very long, would tell no more
            raise
        source.take(None if source.taken[: len(MAGIC)] == MAGIC else SIGNATURE_BYTES)
        return None


def _is_padding(source: Feed) -> bool:
    """On a pipe or a tape, tar fills its compressor's last block with zeros."""
    while block := source.peek(_PADDING_BYTES):
        if any(block):
            return False
        source.take(len(block))
        source.cut()
    return True


def split_images(source: Contents | Feed) -> Iterator[Contents]:
    """At least one piece. A file's own format says what may follow its image, so only a stream or a clip is split."""
    if isinstance(source, Feed):
        return _arriving_images(source)
    return _arriving_images(Feed(in_order(source))) if _is_clip(source) else iter([source])


def _is_clip(file: Contents) -> bool:
    """Whether it is Motion JPEG: two frames of one size at its start, with at most padding between them."""
    if recognise(start_of_contents(file, SIGNATURE_BYTES)) != JPEG:
        return False
    from iflowcli.formats.jpeg.stream import frame_size

    pieces = (in_memory(piece) for piece in _arriving_images(Feed(in_order(file))))
    sizes = (frame_size(piece) for piece in pieces if past_padding(piece))
    return (first := next(sizes)) is not None and first == next(sizes, None)


def _arriving_images(source: Feed) -> Iterator[Contents]:
    while True:
        if kind := _next_image(source):
            if kind.is_raster:
                source.allow_spilling()
            kind.handler.take_one(source)
        else:
            _take_other_bytes(source)
        yield source.cut_contents()
        if not source.peek(1):
            return


def _next_image(source: Feed) -> Format | None:
    """A short image is not kept waiting for a long signature, nor is one that follows white space."""
    kind = recognise(source.peek(SHORTEST_IMAGE)) or recognise(source.peek(SIGNATURE_BYTES))
    if kind == TIFF or not (kind or _is_between_images(source.peek(SIGNATURE_BYTES))):
        kind = next(filter(None, (recognise(source.peek(count)) for count in LONG_SIGNATURE_ENDS)), None)
    return kind if kind in TAKEN else None


def _is_between_images(start: bytes) -> bool:
    """Zeros alone may be a DICOM's preamble."""
    return start[:1].isspace() or bool(recognise(start.lstrip(_BETWEEN_IMAGES)))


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
    return recognise(data.lstrip(_BETWEEN_IMAGES)) in TAKEN or find_image(data) is not None
