"""A file's pages and its true array, put together from boxes. docs/format/series.md has the rules."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from iflowcli.archive.boxes import Boxed, Boxes
from iflowcli.archive.listing import ListedFile
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.container.series import Series, write_series
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.pages import Page, Values, check_crop, refused_page
from iflowcli.limits import MAX_EMPTY_ELEMENTS, check_pages, check_pixels
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect

_UNMODELLED = "has a page that iflow keeps only as bytes, and cannot read"
_RUN_SAMPLES = 1 << 24  # of a true array that is given in pieces


class _Share(NamedTuple):
    """What one box holds of a series."""

    picture: Boxed
    planes: range
    rect: Rect


class Stack:
    """A series, with the kind of its samples and the boxes that hold them."""

    def __init__(self, pictures: list[Boxed]) -> None:
        self.series: Series = pictures[0].box.series
        self.kind = _kind_of(pictures[0].header)
        self._shares = [
            _Share(each, range(each.box.plane, each.box.plane + each.header.planes), each.box.rect(each.header))
            for each in pictures
        ]
        # So that finding a page's boxes does not take a pass over all: their order by planes, and how far they reach.
        self._by_plane = sorted(range(len(pictures)), key=lambda number: pictures[number].box.plane)
        self._starts = [self._shares[number].planes.start for number in self._by_plane]
        self._reaches = list(accumulate((self._shares[number].planes.stop for number in self._by_plane), max))

    def shares_in(self, planes: range, window: Rect) -> Iterator[tuple[_Share, range]]:
        """In the file's order, each with those of the planes that it has."""
        near = self._by_plane[bisect_right(self._reaches, planes.start) : bisect_left(self._starts, planes.stop)]
        for share in (self._shares[number] for number in sorted(near)):
            common = range(max(share.planes.start, planes.start), min(share.planes.stop, planes.stop))
            if common and share.rect.meets(window):
                yield share, common

    @property
    def channels(self) -> int:
        """Of a page."""
        return self.series.bands * self.kind.channels

    @property
    def true_type(self) -> np.dtype[Any]:
        """Of its true array."""
        series = self.series
        if series.look.palette is not None:
            return series.look.palette.dtype
        return (
            np.dtype(bool)
            if series.is_boolean
            else self.kind.true_type.newbyteorder(">" if series.is_big_endian else "=")
        )

    def shape_within(self, crop: Rect | None) -> tuple[int, ...]:
        """Of its true array, perhaps with only a rectangle of each page. A palette's channels come last."""
        series, palette = self.series, self.series.look.palette
        shape = self._cropped_shape(crop) if crop else series.shape
        shape = shape if palette is None else (*shape, palette.shape[1])
        return shape[::-1] if series.is_transposed else shape

    def _cropped_shape(self, crop: Rect) -> tuple[int, ...]:
        series, shape = self.series, self.series.shape
        if not series.pages:
            raise InputError("holds an empty array")
        check_crop(crop, series.width, series.height)
        for end in reversed(range(2, len(shape) + 1)):
            if prod(shape[end:]) == self.channels and shape[end - 2 : end] == (series.height, series.width):
                return (*shape[: end - 2], crop.height, crop.width, *shape[end:])
        return (crop.width,) if len(shape) == 1 else (series.pages, crop.height, crop.width, self.channels)


class Assembly:
    """The records of one file, and its boxes. It keeps the samples of one box at a time."""

    def __init__(self, file: ListedFile, boxes: Boxes, settings: Settings) -> None:
        self.file, self._settings = file, settings
        self.source, self.page_count = boxes.source, boxes.pages
        self._is_whole = not (file.flaw or boxes.hides_samples)
        self.stacks = _stacks_of(boxes.pictures)
        self._first_pages = [stack.series.first_page for stack in self.stacks]
        self._kept: tuple[Boxed, Samples] | None = None
        self._glimpsed: Boxed | None = None

    @property
    def main(self) -> Stack:
        """The series that stands for the file: in a TIFF the first with the largest pages, and otherwise the first."""
        if self.file.flaw:  # it might be in the parts that are lacking
            raise CorruptError(self.file.flaw)
        if not self.stacks:
            raise InputError(_UNMODELLED)
        if self.source != Source.TIFF:
            return self.stacks[0]
        return max(self.stacks, key=lambda stack: stack.series.width * stack.series.height)

    @property
    def is_one_array(self) -> bool:
        """Whether one series has all its pages."""
        return len(self.stacks) == 1 and self.stacks[0].series.pages == self.page_count

    def pages(self) -> Iterator[Page]:
        """In their order."""
        check_pages(self.page_count, self._settings.max_pixels)
        return map(self.page, range(self.page_count))

    def page(self, number: int) -> Page:
        """Nothing is decoded until it is loaded."""
        index = bisect_right(self._first_pages, number) - 1
        if index < 0 or number >= self._first_pages[index] + self.stacks[index].series.pages:
            return refused_page(self.file.flaw or _UNMODELLED, error=CorruptError if self.file.flaw else InputError)
        stack = self.stacks[index]
        series, kind = stack.series, stack.kind
        pages = range(number - series.first_page, number - series.first_page + 1)

        def load(window: Rect, is_glimpse: bool) -> Values:
            patterns: Values = self._read(stack, pages, window, is_glimpse)[0]
            return patterns.view(kind.true_type)

        white = series.white or (1 if series.is_boolean else (1 << kind.depth) - 1)
        whole = partial(load, Rect(0, 0, series.width, series.height), False)
        wide_type = None if kind.is_plain else kind.true_type
        return Page(
            series.width,
            series.height,
            stack.channels,
            white,
            whole,
            series.look,
            wide_type,
            partial(load, is_glimpse=True),
        )

    def array(self, stack: Stack, crop: Rect | None = None) -> Values:
        """Its true array, or that with only a rectangle of each page."""
        series, shape = stack.series, stack.shape_within(crop)
        if not series.pages and prod(filter(None, shape)) > MAX_EMPTY_ELEMENTS:
            raise InputError("holds an empty array whose axes are too long for numpy")
        values = self._true_values(stack, range(series.pages), crop)
        return values.reshape(shape[::-1]).T if series.is_transposed else values.reshape(shape)

    def array_in_pieces(self, stack: Stack, crop: Rect | None = None) -> Iterator[Values]:
        """The elements of its true array in the file's order, a few pages at a time."""
        series = stack.series
        step = max(min(_RUN_SAMPLES, self._settings.max_pixels) // (series.width * series.height * stack.channels), 1)
        for first in range(0, series.pages, step):
            yield self._true_values(stack, range(first, min(first + step, series.pages)), crop)

    def _true_values(self, stack: Stack, pages: range, crop: Rect | None) -> Values:
        series = stack.series
        patterns = self._read(stack, pages, crop or Rect(0, 0, series.width, series.height), bool(crop))
        if series.look.palette is not None:
            return series.look.palette.take(patterns[..., 0], axis=0)
        if stack.true_type.isnative:
            return patterns.view(stack.true_type)
        return patterns.byteswap(inplace=True).view(stack.true_type)

    def _read(self, stack: Stack, pages: range, window: Rect, is_glimpse: bool) -> Values:
        """Bit patterns, shaped (page, row, column, channel)."""
        series, bands = stack.series, stack.series.bands
        planes = range(pages.start * bands, pages.stop * bands)
        check_pixels(len(planes) * window.area, self._settings.max_pixels)
        met = list(stack.shares_in(planes, window))
        covered = sum(len(common) * share.rect.common(window).area for share, common in met)
        if covered < len(planes) * window.area and not (self._is_whole and series.fill is not None):
            raise CorruptError(self.file.flaw) if self.file.flaw else InputError(_UNMODELLED)
        if covered > len(planes) * window.area:
            raise CorruptError("is damaged: its parts overlap")
        shape = (len(pages), window.height, window.width, bands, stack.kind.channels)
        patterns = np.full(shape, series.fill or 0, stack.kind.pattern_type)
        for share, common in met:
            samples = self._samples_of(share, common, share.rect.overlap(window), is_glimpse)
            area = patterns[:, *window.overlap(share.rect).slices]
            for offset in range(min(bands, len(common))):
                page, band = divmod(common.start - planes.start + offset, bands)
                of_band = samples[offset::bands]
                area[page : page + len(of_band), :, :, band] = of_band
        return patterns.reshape(*shape[:3], prod(shape[3:]))

    def _samples_of(self, share: _Share, planes: range, rect: Rect, is_glimpse: bool) -> Values:
        """Shaped (plane, row, column, channel). A box is decoded whole, and kept, unless this is its first glimpse."""
        picture, header = share.picture, share.picture.header
        first, height = planes.start - share.planes.start, header.plane_height
        if not (self._kept and self._kept[0] is picture):
            self._kept = None
            if is_glimpse and self._glimpsed is not picture:
                self._glimpsed = picture
                rows = (len(planes) - 1) * height + rect.height
                samples = picture.decode(Rect(rect.x, first * height + rect.y, rect.width, rows))
                return np.stack([samples[top : top + rect.height] for top in range(0, rows, height)])
            self._kept = picture, picture.decode(Rect(0, 0, header.width, header.height))
        return self._kept[1].reshape(header.planes, height, header.width, -1)[first : first + len(planes), *rect.slices]


def _kind_of(header: Header) -> Header:
    return Header(1, 1, header.channels, header.depth, number=header.number)


def _stacks_of(pictures: list[Boxed]) -> list[Stack]:
    """In the order of their pages. Raises CorruptError if two parts disagree about a page."""
    alike = defaultdict[tuple[bytes, Header], list[Boxed]](list)
    for picture in pictures:
        alike[write_series(picture.box.series), _kind_of(picture.header)].append(picture)
    ordered = sorted(map(Stack, alike.values()), key=lambda stack: stack.series.first_page)
    for earlier, later in pairwise(ordered):
        if earlier.series.first_page + max(earlier.series.pages, 1) > later.series.first_page:
            raise CorruptError("is damaged: its parts disagree about its pages")
    return ordered
