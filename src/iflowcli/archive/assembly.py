"""A file's pages and its true array, put together from its parts. docs/format/parts.md has the rules."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from iflowcli.archive.damage import naming_part
from iflowcli.archive.listing import Listed, ListedFile
from iflowcli.archive.unpack import work_of
from iflowcli.codec.decode import decode_window
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Outline, Source
from iflowcli.container.series import Series, write_series
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.pages import Page, Values, check_crop, refused_page
from iflowcli.formats.table import format_of_source
from iflowcli.limits import check_pages, check_pixels
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect
from iflowcli.progress import Progress, no_progress

_UNMODELLED = "has a page that iflow keeps only as bytes, and cannot read"
_RUN_SAMPLES = 1 << 24  # of a true array that is given in pieces


@dataclass
class _Share:
    """What one part holds of a series."""

    listed: Listed
    planes: range
    rect: Rect


@dataclass
class Stack:
    """A series, with the kind of its samples and the parts that hold them."""

    series: Series
    kind: Header
    shares: list[_Share] = field(default_factory=list)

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
    """The parts of one file. It keeps the samples of one part at a time."""

    def __init__(self, file: ListedFile, settings: Settings, progress: Progress = no_progress) -> None:
        self.file, self._settings, self._progress = file, settings, progress
        places = [part.place for part in file.records if part.place]
        self.source, self.page_count = file.records[0].source, places[0].pages
        self._is_whole = not file.flaw and not any(place.hides_samples for place in places)
        self.stacks = _stacks_of(file.records)
        self._first_pages = [stack.series.first_page for stack in self.stacks]
        self._kept: tuple[Listed, Samples] | None = None
        self._glimpsed: Listed | None = None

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
        met = [
            (share, common)
            for share in stack.shares
            if (common := _common(share.planes, planes)) and share.rect.meets(window)
        ]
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
        """Shaped (plane, row, column, channel). A part is decoded whole, and kept, unless this is its first glimpse."""
        listed, header = share.listed, share.listed.header
        first, height = planes.start - share.planes.start, header.plane_height
        if not (self._kept and self._kept[0] is listed):
            self._kept = None
            if is_glimpse and self._glimpsed is not listed:
                self._glimpsed = listed
                rows = (len(planes) - 1) * height + rect.height
                samples = self._decode(listed, Rect(rect.x, first * height + rect.y, rect.width, rows))
                return np.stack([samples[top : top + rect.height] for top in range(0, rows, height)])
            self._kept = listed, self._decode(listed, Rect(0, 0, header.width, header.height))
        return self._kept[1].reshape(header.planes, height, header.width, -1)[first : first + len(planes), *rect.slices]

    def _decode(self, listed: Listed, window: Rect) -> Samples:
        record, palette = listed.load(), None
        with naming_part(Outline(*listed[:3])):
            if record.header.indexed:
                handler = format_of_source(record.source).handler
                palette = handler.read_envelope(record.header, 1, record.envelope, work_of(self._settings))
            return decode_window(record, palette, 0, window, self._settings, self._progress)


def _common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _stacks_of(parts: list[Listed]) -> list[Stack]:
    """In the order of their pages. Raises CorruptError if two parts disagree about a page."""
    stacks: dict[tuple[bytes, Header], Stack] = {}
    for listed in parts:
        if listed.place and (box := listed.place.box):
            header = listed.header
            kind = Header(1, 1, header.channels, header.depth, number=header.number)
            stack = stacks.setdefault((write_series(box.series), kind), Stack(box.series, kind))
            stack.shares.append(_Share(listed, range(box.plane, box.plane + header.planes), box.rect(header)))
    ordered = sorted(stacks.values(), key=lambda stack: stack.series.first_page)
    for earlier, later in pairwise(ordered):
        if earlier.series.first_page + max(earlier.series.pages, 1) > later.series.first_page:
            raise CorruptError("is damaged: its parts disagree about its pages")
    return ordered
