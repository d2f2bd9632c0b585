"""parts.md: a part's place and its link, and the order of a file's parts."""

import zlib
from dataclasses import dataclass

from .errors import require
from .fields import Fields, Rect
from .kind import Kind
from .series import Series, read_series
from .shape import Shape

LAST, BOX, HIDES_SAMPLES = 1, 2, 4


@dataclass(frozen=True)
class Box:
    series: Series
    plane: int
    rect: Rect


@dataclass(frozen=True)
class Link:
    file_bytes: int
    start: int
    size: int
    before: int
    after: int
    rest: int


@dataclass(frozen=True)
class Place:
    number: int
    is_last: bool
    hides_samples: bool
    pages: int
    box: Box | None
    link: Link | None
    head_length: int


def read_place(contents: bytes, head: bytes, shape: Shape, kind: Kind) -> Place:
    """`head` is the record's bytes up to the end of these contents."""
    require(len(contents) <= 2**20, "a place is too long")
    fields = Fields(contents)
    flags, number, pages = fields.varint(7), fields.varint(), fields.varint()
    is_last = bool(flags & LAST)
    box = _read_box(fields, shape, kind, pages) if flags & BOX else None
    link = None if number == 0 and is_last else _read_link(fields, head, number, is_last)
    require(fields.left == 0, "bytes are left over in a place")
    return Place(number, is_last, bool(flags & HIDES_SAMPLES), pages, box, link, len(head))


def _read_box(fields: Fields, shape: Shape, kind: Kind, pages: int) -> Box:
    series = read_series(fields, kind.sample)
    plane, x, y = (fields.varint() for _ in range(3))
    rect = Rect(x, y, shape.width, shape.height // kind.planes)
    require(series.first_page + series.pages <= pages, "a series passes the file's pages")
    require(plane + kind.planes <= max(series.pages * series.bands, 1), "a box passes its series' planes")
    require(x + rect.width <= series.width, "a box passes its series' width")
    require(y + rect.height <= series.height, "a box passes its series' height")
    return Box(series, plane, rect)


def _read_link(fields: Fields, head: bytes, number: int, is_last: bool) -> Link:
    link = Link(fields.varint(), fields.varint(), fields.varint(), fields.crc(), fields.crc(), fields.varint())
    head_crc = zlib.crc32(head[: len(head) - fields.left])
    require(fields.crc() == head_crc, "the head crc differs")
    require(link.start + link.size <= link.file_bytes, "a stretch passes the file's end")
    require(not is_last or link.start + link.size == link.file_bytes, "the last part ends early")
    require(number > 0 or link.start == 0, "part 0 starts late")
    require(number > 0 or link.before == 0, "part 0 has digests before it")
    return link


def check_link(place: Place, record_length: int, digest: bytes | None) -> None:
    """The rules that need the whole record."""
    if place.link:
        require(place.link.rest == record_length - place.head_length, "a link's rest is wrong")
        require(digest is not None, "a linked part has no original")
        assert digest is not None
        require(place.link.after == zlib.crc32(digest, place.link.before), "a link's after is wrong")


def check_order(earlier: Place | None, later: Place | None, has_same_source: bool) -> None:
    """For two records in a row. None stands for one that is no part, and for either end of the file."""
    if earlier is None or earlier.is_last:
        require(later is None or later.number == 0, "a file's first part is missing")
        return
    require(later and later.link, "a file's parts stop before its last")
    assert later and later.link and earlier.link
    require(later.number == earlier.number + 1, "a part has not the next number")
    require(has_same_source, "a part has another source")
    require(later.pages == earlier.pages, "a part has other pages")
    require(later.link.file_bytes == earlier.link.file_bytes, "a part has other file bytes")
    require(later.link.start == earlier.link.start + earlier.link.size, "a part does not start where the last ended")
    require(later.link.before == earlier.link.after, "a part has other digests before it")
