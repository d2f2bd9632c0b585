"""Frozen: where a part belongs in its file. docs/format/parts.md is the specification."""

from enum import IntFlag
from typing import NamedTuple

from iflowcli.container.series import Series, read_series, write_series
from iflowcli.container.wire import Bytes, Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.picture import Header, Rect


class Box(NamedTuple):
    """Where a part's picture lies in a series. Its size and its count of planes are in the part's header."""

    series: Series
    plane: int = 0  # the first
    x: int = 0
    y: int = 0

    def rect(self, header: Header) -> Rect:
        """Within each of its planes."""
        return Rect(self.x, self.y, header.width, header.plane_height)


class Place(NamedTuple):
    """Of a record among the parts of one file."""

    number: int  # from 0
    is_last: bool
    pages: int  # of the whole file, with those that no part has samples of
    box: Box | None = None  # None if its picture is no page, as an overview or a mask, or if it has only bytes
    hides_samples: bool = False  # its other bytes hold samples of a page, so one that is in no box is not the fill


class _Has(IntFlag):
    LAST = 1
    BOX = 2
    HIDDEN_SAMPLES = 4


def write_place(place: Place) -> bytes:
    """Its section."""
    has = _Has.LAST * place.is_last | _Has.BOX * bool(place.box) | _Has.HIDDEN_SAMPLES * place.hides_samples
    box = write_series(place.box.series) + varints(*place.box[1:]) if place.box else b""
    return varints(has, place.number, place.pages) + box


def read_place(section: Bytes, header: Header) -> Place:
    """Checks that the part's picture lies within its series, and that within the file's pages."""
    reader = Reader(section)
    has = _Has(reader.varint(sum(_Has)))
    number, pages = reader.varint(), reader.varint()
    box = None
    if _Has.BOX in has:
        box = Box(read_series(reader, header), reader.varint(), reader.varint(), reader.varint())
    if reader.left or (box and not _fits(box, header, pages)):
        raise CorruptError("is damaged: a part's place is invalid")
    return Place(number, _Has.LAST in has, pages, box, _Has.HIDDEN_SAMPLES in has)


def _fits(box: Box, header: Header, pages: int) -> bool:
    series = box.series
    return (
        series.first_page + series.pages <= pages
        and box.plane + header.planes <= max(series.planes, 1)  # an empty array has a picture only for its type
        and box.x + header.width <= series.width
        and box.y + header.plane_height <= series.height
    )
