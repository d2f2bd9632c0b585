"""Frozen: where a part belongs in its file. docs/format/parts.md is the specification."""

from enum import IntFlag
from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from iflowcli.container.series import Series, read_series, write_series
from iflowcli.container.wire import CRC_BYTES, Reader, varints, write_crc
from iflowcli.errors import CorruptError
from iflowcli.picture import Header, Rect

MAX_PLACE_BYTES = 1 << 20


class DamagedPlace(CorruptError):
    """A part's first bytes are not as they were written, so nothing that they say can be trusted."""

    def __init__(self) -> None:
        super().__init__("is damaged: a part's place does not match its checksum")


class Box(NamedTuple):
    """Where a part's picture lies in a series. Its size and its count of planes are in the part's header."""

    series: Series
    plane: int = 0  # the first
    x: int = 0
    y: int = 0

    def rect(self, header: Header) -> Rect:
        """Within each of its planes."""
        return Rect(self.x, self.y, header.width, header.plane_height)


class Link(NamedTuple):
    """What ties a part to the others of its file, and lets a reader pass over it."""

    file_bytes: int  # of the original
    start: int  # of the stretch of the original that the part restores
    size: int
    before: int  # the crc of the digests of all earlier parts
    after: int  # and of those with its own
    record_bytes: int = 0  # of the record that it was read from

    @property
    def end(self) -> int:
        """Of its stretch."""
        return self.start + self.size


class Place(NamedTuple):
    """Of a record among the parts of one file."""

    number: int  # from 0
    is_last: bool
    pages: int  # of the whole file, with those that no part has samples of
    box: Box | None = None  # None if its picture is no page, as an overview or a mask, or if it has only bytes
    hides_samples: bool = False  # its other bytes hold samples of a page, so one that is in no box is not the fill
    link: Link | None = None  # None if it is its file's only part


class _Has(IntFlag):
    LAST = 1
    BOX = 2
    HIDDEN_SAMPLES = 4


def write_place(place: Place, preceding: bytes = b"", rest: int = 0) -> bytes:
    """Its section from the length on, given the record's bytes before that and the count of those after it."""
    has = _Has.LAST * place.is_last | _Has.BOX * bool(place.box) | _Has.HIDDEN_SAMPLES * place.hides_samples
    box = write_series(place.box.series) + varints(*place.box[1:]) if place.box else b""
    fields = varints(has, place.number, place.pages) + box
    if not (link := place.link):
        return varints(len(fields)) + fields
    fields += varints(link.file_bytes, link.start, link.size)
    fields += write_crc(link.before) + write_crc(link.after) + varints(rest)
    section = varints(len(fields) + CRC_BYTES) + fields
    return section + write_crc(crc32(preceding + section))


def read_place(record: Reader, header: Header) -> Place:
    """Undoes `write_place`. Checks that the picture lies within its series, and that within the file's pages."""
    reader = Reader(record.take(record.varint(MAX_PLACE_BYTES)))
    has = _Has(reader.varint(sum(_Has)))
    number, pages = reader.varint(), reader.varint()
    is_last, box = _Has.LAST in has, None
    is_linked = number > 0 or not is_last
    if is_linked and write_crc(crc32((head := record.so_far())[:-CRC_BYTES])) != head[-CRC_BYTES:]:
        raise DamagedPlace
    if _Has.BOX in has:
        box = Box(read_series(reader, header), reader.varint(), reader.varint(), reader.varint())
    link = _read_link(reader, record.taken_bytes) if is_linked else None
    if reader.left or (box and not _fits(box, header, pages)) or (link and not _is_sound(link, number, is_last)):
        raise CorruptError("is damaged: a part's place is invalid")
    return Place(number, is_last, pages, box, _Has.HIDDEN_SAMPLES in has, link)


def _read_link(reader: Reader, head_bytes: int) -> Link:
    stretch = reader.varint(), reader.varint(), reader.varint()
    link = Link(*stretch, reader.crc(), reader.crc(), head_bytes + reader.varint())
    reader.take(CRC_BYTES)
    return link


def _is_sound(link: Link, number: int, is_last: bool) -> bool:
    has_sound_end = link.end == link.file_bytes if is_last else link.end <= link.file_bytes
    return has_sound_end and (number > 0 or link.start == link.before == 0)


def _fits(box: Box, header: Header, pages: int) -> bool:
    series = box.series
    return (
        series.first_page + series.pages <= pages
        and box.plane + header.planes <= max(series.planes, 1)  # an empty array has a picture only for its type
        and box.x + header.width <= series.width
        and box.y + header.plane_height <= series.height
    )
