"""What can be told of a file, foreign or .ifl, without decoding a record."""

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.damage import linked
from iflowcli.archive.listing import list_files
from iflowcli.archive.streams import starts_with_trailer
from iflowcli.archive.tar import TAR
from iflowcli.archive.unpack import open_record, outline_of, progress_in, stored_file
from iflowcli.container.format import MAGIC, read_front, read_outline, read_stored_start
from iflowcli.container.record import VERSION, Outline, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.readable import Contents, as_readable, start_of_contents
from iflowcli.formats.table import NPY, Format, format_of_file, format_of_source, recognise

PEEK_BYTES = 2048
LONG_PEEK_BYTES = 1 << 19  # a JPEG's size comes after its metadata


def peek_pixels(start: bytes) -> int:
    """The size that a file's first bytes claim, unchecked; 0 if they do not tell."""
    if start.startswith(MAGIC):
        header = read_front(start)[1]
        return 0 if starts_with_trailer(start) else header.width * header.height
    return format_of_file(start).handler.peek_pixels(start)


def _first_outline(source: Contents | Feed) -> Outline | None:
    if not isinstance(source, Feed):
        return outline_of(start_of_contents(source, PEEK_BYTES))
    try:
        return read_outline(FeedReader(source))
    except (CorruptError, LimitError):
        return None
    finally:
        source.give_back(len(source.taken))


def starts_with_part(start: bytes) -> bool:
    """By its first PEEK_BYTES. A record of version 3 whose outline cannot be had from those is taken for one."""
    outline = _first_outline(start)
    return outline.place is not None if outline else start.startswith(MAGIC + bytes([VERSION]))


def starts_with_array_parts(source: Contents | Feed) -> bool:
    """Whether an .ifl file holds an array that is no picture, and so is decompressed to a .npy file."""
    outline = _first_outline(source)
    return bool(outline and outline.source == Source.ARRAY and outline.place)


def starts_with_linked_part(start: bytes) -> bool:
    """Whether an .ifl file that starts so has further parts, which its header does not count."""
    return start.startswith(MAGIC) and bool(linked(_first_outline(start)))


def count_pixels(contents: Contents, max_pixels: int) -> int:
    """What all the parts of a file, foreign or .ifl, count as progress. 0 if it would be no file of parts."""
    file, start = as_readable(contents), bytes(start_of_contents(contents, PEEK_BYTES))
    if start.startswith(MAGIC):
        parts = next(list_files(file, max_pixels)).records if starts_with_linked_part(start) else []
        return sum(progress_in(part.outline) for part in parts)
    if not (kind := format_of_file(start)).is_raster:
        return 0
    from iflowcli.formats.rasters.found import UnreachableError

    try:
        return kind.finder.find(file, Work(max_pixels)).pixels
    except UnreachableError:
        return len(file)


def peek_format(start: bytes) -> Format:
    """What a record is restored as, by its first PEEK_BYTES."""
    if starts_with_trailer(start):
        return TAR
    if starts_with_array_parts(start):
        return NPY
    source = read_front(start)[0]
    if source != Source.STORED:
        return format_of_source(source)
    stored = read_stored_start(start)
    return format_of_source(stored) if isinstance(stored, int) else recognise(stored) or format_of_source(source)


def fingerprint(data: Bytes, max_pixels: int) -> tuple[int, ...]:
    """Equal for two files that hold the same samples."""
    if data[: len(MAGIC)] == MAGIC:
        record = open_record(data, max_pixels)
        if record.source != Source.STORED:
            return (*record.header[:4], record.checksum)
        data = stored_file(record)
    if (kind := format_of_file(data)).source == Source.JPEG:
        from iflowcli.archive.jpegs import fingerprint_of_jpeg

        return fingerprint_of_jpeg(data, Work(max_pixels))
    picture = kind.handler.take_apart(data, Work(max_pixels)).picture
    return (*picture.header[:4], picture.checksum() if picture.frames else crc32(data))
