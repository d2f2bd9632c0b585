"""Encoder's choice: cutting a file into parts. Each is a stretch of its bytes whose strips fill a box of one series."""

from collections import deque
from collections.abc import Collection, Iterator
from itertools import accumulate, starmap
from math import prod
from operator import mul
from typing import NamedTuple

import numpy as np

from iflowcli.container.parts import Box
from iflowcli.container.series import Series
from iflowcli.formats.rasters.found import Found, FoundSeries, LazyStrips
from iflowcli.formats.rasters.strip import Strip
from iflowcli.formats.rasters.strip_table import Rows, StripTable, channels_of
from iflowcli.formats.rasters.thinning import Thinning
from iflowcli.picture import Header


class Budget(NamedTuple):
    """What one part may hold. Only a strip that cannot be cut makes it hold more."""

    sample_bytes: int = 1 << 25
    other_bytes: int = 1 << 22  # before its strips; as many again between them, and after them
    strips: int = 1 << 16


BUDGET = Budget()
_CRUMB_BYTES = 1024  # a part of fewer costs more than it saves, so a file gets only one for each so many of its bytes
_SPARE_CRUMBS = 64
_NO_PICTURE = Header(1, 1, 1, 8)


class Cut(NamedTuple):
    """The makings of a part. Its strips lie in its own picture, and their offsets count from its `start`."""

    start: int
    end: int
    header: Header = _NO_PICTURE
    strips: tuple[Found, ...] = ()
    box: Box | None = None
    axes: tuple[int, ...] = ()
    fill: int = 0  # of the samples that no strip has
    thinnings: tuple[Thinning, ...] = ()


class _Run(NamedTuple):
    """Strips that follow one another in the file. With none, it stands for a series that has none."""

    series: int
    rows: Rows


class _ChannelsApart(Exception):
    """No part could hold all the channels of some pixels."""


class Cutter:
    """Gives one cut after another. Samples that no box can hold stay other bytes, and `flaw` says why."""

    def __init__(self, all_series: list[FoundSeries], file_bytes: int, max_pixels: int) -> None:
        self._budget, self._file_bytes, self._at = BUDGET, file_bytes, 0
        try:
            self._plan(all_series, max_pixels, may_change_series=True)
        except _ChannelsApart:
            self._plan([_with_channels_as_bands(series) for series in all_series], max_pixels, may_change_series=False)

    def _plan(self, all_series: list[FoundSeries], max_pixels: int, may_change_series: bool) -> None:
        self._all_series = all_series
        self._table = table = StripTable(all_series, self._file_bytes, self._budget.sample_bytes, max_pixels)
        self._crumbs_left = _SPARE_CRUMBS + self._file_bytes // _CRUMB_BYTES
        self.flaw = table.flaw
        self._runs = deque(_Run(number, table.rows[:0]) for number, found in enumerate(all_series) if _is_bare(found))
        self._runs += self._runs_in(table.rows, may_change_series)

    @property
    def is_finished(self) -> bool:
        """Whether the cut that was last accepted was the last."""
        return self._at == self._file_bytes and not self._runs

    def proposals(self) -> Iterator[Cut]:
        """The caller must accept or reject each before it takes the next."""
        while not self.is_finished:
            yield self._next_cut()

    def _next_cut(self) -> Cut:
        if not self._has_strips_next():
            end = int(self._runs[0].rows["start"][0]) if self._runs else self._file_bytes
            return Cut(self._at, min(self._at + self._budget.other_bytes, end))
        number, rows = self._runs[0]
        end = int(rows["end"][-1]) if len(rows) else self._at
        if len(self._runs) == 1 and self._file_bytes - end <= self._budget.other_bytes:
            end = self._file_bytes
        found = self._all_series[number]
        return _cut_of(self._at, end, found, rows[rows["start"] < rows["end"]], self._table)

    def accept(self, cut: Cut) -> None:
        """Moves on."""
        if self._has_strips_next():
            self._runs.popleft()
        self._at = cut.end

    def reject(self, flaw: str, bad: Collection[int] = ()) -> None:
        """Leaves those of the proposed cut's strips among the other bytes; by default all of them."""
        rows = self._runs.popleft().rows
        self.flaw = self.flaw or flaw
        self._crumbs_left -= 1
        if self._crumbs_left < 0:  # so that a file of bad strips does not cost a part's time for each
            self._runs.clear()
        elif bad:
            kept = np.delete(rows, np.flatnonzero(rows["start"] < rows["end"])[list(bad)])
            self._runs.extendleft(list(self._runs_in(kept, may_change_series=False))[::-1])

    def _has_strips_next(self) -> bool:
        if not self._runs:
            return False
        rows = self._runs[0].rows
        return not len(rows) or rows["start"][0] - self._at <= self._budget.other_bytes

    def _runs_in(self, rows: Rows, may_change_series: bool) -> Iterator[_Run]:
        for window in (windows := _Windows(rows, self._budget)):
            number = int(window["series"][0])
            found = self._all_series[number]
            count = _most_that_fill_a_box(window, found)
            if not count and may_change_series:
                raise _ChannelsApart
            run = window[: count or 1]
            is_absent = not (run["start"] < run["end"]).any()
            is_crumb = not count or (not is_absent and self._is_crumb(run, found.series))
            self._crumbs_left -= is_crumb
            if is_crumb and (not count or self._crumbs_left < 0):
                self.flaw = self.flaw or "some of its strips are too scattered"
                run = window if self._crumbs_left < 0 else run
            elif not is_absent:
                yield _Run(number, run)
            windows.first += len(run)

    def _is_crumb(self, run: Rows, series: Series) -> bool:
        is_small = (
            run["end"][-1] - run["start"][0] < _CRUMB_BYTES and 4 * run["weight"].sum() < self._budget.sample_bytes
        )
        return bool(is_small and run["samples"].sum() < series.width * series.height)


class _Windows:
    """As many rows from `first` on as are of one series and within the budget; at least one."""

    def __init__(self, rows: Rows, budget: Budget) -> None:
        self._rows, self._budget, self.first = rows, budget, 0
        self._weights = np.concatenate([[0], rows["weight"].cumsum()])
        self._gaps = np.concatenate([[0], (rows["start"][1:] - rows["end"][:-1]).cumsum()])
        self._series_ends = np.append(np.flatnonzero(np.diff(rows["series"])) + 1, len(rows))

    def __iter__(self) -> Iterator[Rows]:
        budget = self._budget
        while (first := self.first) < len(self._rows):
            end = min(
                first + budget.strips,
                int(self._weights.searchsorted(self._weights[first] + budget.sample_bytes, "right")) - 1,
                int(self._gaps.searchsorted(self._gaps[first] + budget.other_bytes, "right")),
                int(self._series_ends[self._series_ends.searchsorted(first, "right")]),
            )
            yield self._rows[first : max(end, first + 1)]


def _is_bare(found: FoundSeries) -> bool:
    """Whether it has pages or a shape to tell of, but no strips: it is empty, or wholly left out."""
    return found.is_shown and all(strip.is_absent for strip in found.strips)


def _most_that_fill_a_box(window: Rows, found: FoundSeries) -> int:
    """How many of its first strips. Where it costs at most half, they end with a page, a time step or the like."""
    ends = [np.maximum.accumulate(window[name]) for name in ("plane_end", "bottom", "right")]
    starts = [np.minimum.accumulate(window[name]) for name in ("plane", "top", "left")]
    planes, height, width = ((end - start).astype(float) for start, end in zip(starts, ends, strict=True))
    samples = window["samples"].cumsum()
    filling = np.flatnonzero(planes * height * width * found.header.channels == samples)
    if not len(filling):
        return 0
    whole = filling[(height[filling] == found.series.height) & (width[filling] == found.series.width)]
    whole = whole[2 * samples[whole] >= samples[filling[-1]]]
    for block in list(accumulate(reversed(_axes_of(found.series)), mul))[::-1]:
        if len(neat := whole[ends[0][whole] % block == 0]):
            return int(neat[-1]) + 1
    return int(filling[-1]) + 1


def _axes_of(series: Series) -> tuple[int, ...]:
    """The lengths along which its planes run, slowest first."""
    leading = (series.shape[:count] for count in range(len(series.shape) + 1))
    of_pages = next((axes for axes in leading if prod(axes) == series.pages), (series.pages,))
    return tuple(length for length in (*of_pages, series.bands) if length > 1)


def axes_within(series: Series, planes: int) -> tuple[int, ...]:
    """Those of some consecutive planes of it."""
    axes = _axes_of(series)
    while planes % prod(axes):
        axes = axes[1:]
    return tuple(length for length in (planes // prod(axes), *axes) if length > 1)


def _cut_of(start: int, end: int, found: FoundSeries, rows: Rows, table: StripTable) -> Cut:
    """Its box is the least that holds the strips, so it leaves out what a sparse file does around them."""
    plane, top, left = (int(rows[name].min()) if len(rows) else 0 for name in ("plane", "top", "left"))
    plane_end, bottom, right = (int(rows[name].max(initial=1)) for name in ("plane_end", "bottom", "right"))
    planes, kind = plane_end - plane, found.header
    header = Header(right - left, planes * (bottom - top), kind.channels, kind.depth, number=kind.number, planes=planes)

    def moved(strip_start: int, strip_end: int, strip: Strip) -> Found:
        rect = strip.rect._replace(x=strip.rect.x - left, y=strip.rect.y - top)
        return Found(strip_start - start, strip_end - start, strip._replace(frame=strip.frame - plane, rect=rect))

    strips = tuple(starmap(moved, table.found(rows)))
    box = Box(found.series, plane, left, top) if found.is_shown else None
    has_holes = rows["samples"].sum() < header.width * header.height * header.channels
    fill = (found.series.fill or 0) if has_holes else 0
    return Cut(start, end, header, strips, box, axes_within(found.series, planes), fill)


def _with_channels_as_bands(found: FoundSeries) -> FoundSeries:
    """A series whose strips each hold one of several channels, with a plane for each channel. Any other as it is."""
    channels = found.header.channels
    if channels == 1 or any(len(channels_of(strip)) > 1 or strip.planes > 1 for _, _, strip in found.strips):
        return found

    def strip_at(place: int) -> Strip:
        strip = found.strips[place].strip
        return strip._replace(frame=strip.frame * channels + strip.slots[0], slots=(0,))

    starts, ends = np.fromiter((each[:2] for each in found.strips), (np.int64, 2)).T
    series, header = found.series._replace(bands=channels), found.header._replace(channels=1)
    return found._replace(series=series, header=header, strips=LazyStrips(starts, ends, strip_at))
