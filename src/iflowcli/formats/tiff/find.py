"""Encoder's choice: a TIFF's series, from its directories alone. It keeps 16 bytes for each strip."""

from array import array
from collections.abc import Iterable, Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from iflowcli.container.series import Series
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.directories import Directory, Entry, Tag
from iflowcli.formats.rasters.found import Found, FoundFile, FoundSeries, LazyStrips, UnreachableError
from iflowcli.formats.readable import Readable
from iflowcli.formats.tiff.ending import has_further_files
from iflowcli.formats.tiff.images import DAMAGED, Image, image_of, imagej_planes, planes_of, walk_directories
from iflowcli.formats.tiff.layout import Layout, fill_of, layout_of
from iflowcli.formats.tiff.looks import LOOK_TAGS, series_look
from iflowcli.formats.tiff.places import Places, places_of
from iflowcli.formats.tiff.shapes import Claims, Shape, true_shape
from iflowcli.limits import MAX_FRAMES

_MOST_SERIES = MAX_FRAMES
_MOST_STRIPS = 1 << 24
# A few bytes may ask for much: values that many directories share, and tiles that are left out.
_FREE_BYTES, _READS_OF_A_BYTE = 1 << 24, 8
_FREE_ABSENT_SAMPLES, _ABSENT_SAMPLES_A_BYTE = 1 << 24, 1 << 12
_OWN_TAGS = {Tag.STRIP_OFFSETS, Tag.STRIP_BYTES, Tag.TILE_OFFSETS, Tag.TILE_BYTES, Tag.DESCRIPTION, Tag.SUB_DIRECTORIES}
_KIND_TAGS = tuple(int(tag) for tag in Tag if tag not in _OWN_TAGS | {Tag.X_RESOLUTION, Tag.Y_RESOLUTION})


class _Metered:
    """The Readable of a file that may be read only a few times over."""

    def __init__(self, file: Readable) -> None:
        self._file, self._left = file, _FREE_BYTES + _READS_OF_A_BYTE * len(file)

    def __len__(self) -> int:
        return len(self._file)

    def read(self, offset: int, size: int) -> Bytes | None:
        if offset + size > len(self._file):
            return None
        self._left -= size
        if self._left < 0:
            raise UnreachableError("its directories share too much")
        return self._file.read(offset, size)


class _Kind(NamedTuple):
    """What the pages of a series share."""

    layout: Layout
    look_values: tuple[bytes, ...]


class _Run:
    """The directories of one series so far."""

    def __init__(self, kind: _Kind, first: Directory, first_page: int, claim: Shape | None) -> None:
        self.kind, self.claim = kind, claim
        self._first, self._first_page = first, first_page
        self._starts, self._ends = array("q"), array("q")

    def add(self, places: Places) -> None:
        self._starts.frombytes(places.starts.tobytes())
        self._ends.frombytes(places.ends.tobytes())

    def finished(self, is_shown: bool) -> FoundSeries:
        layout, header = self.kind.layout, self.kind.layout.header
        starts, ends = np.frombuffer(self._starts, np.int64), np.frombuffer(self._ends, np.int64)
        directories, bits = len(starts) // prod(layout.grid), layout.first.bits
        series = Series(
            self._first_page,
            directories * layout.pages,
            header.width,
            header.height,
            true_shape(self.claim, layout, directories),
            layout.bands,
            white=(1 << bits) - 1 if header.is_plain and bits < header.depth else 0,
            fill=fill_of(self._first, header) if (starts == ends).any() else None,
            look=series_look(self._first, layout),
            is_paged=layout.is_classic,
        )
        is_one_strip = layout.has_whole_pages and (ends - starts == layout.first.size).all()
        if is_one_strip and (starts[1:] == ends[:-1]).all():
            found = Found(int(starts[0]), int(ends[-1]), layout.first._replace(layers=series.pages))
            return FoundSeries(series, header, [found], is_shown)
        return FoundSeries(series, header, LazyStrips(starts, ends, layout.strip_at), is_shown)


class _Finder:
    """Is given each image in turn. Overviews and masks may lie between the pages of a series."""

    def __init__(self, file_bytes: int) -> None:
        self._file_bytes, self._claims = file_bytes, Claims()
        self._runs: list[_Run] = []
        self._minor_runs: dict[_Kind, _Run] = {}
        self._is_run_open = False
        self._last_kind: tuple[list[Entry | None], _Kind] | None = None
        self._strips = self._absent_samples = 0
        self._failure: InputError | None = None
        self._pages = self.shown_images = 0

    def add_minor(self, image: Image) -> None:
        try:
            kind, places = self._placed(image, self._kind_of(image))
        except InputError:
            return
        if kind not in self._minor_runs:
            self._minor_runs[kind] = _Run(kind, image.directory, 0, None)
        self._minor_runs[kind].add(places)

    def add_shown(self, image: Image) -> None:
        self.shown_images += 1
        kind = None
        try:
            kind = self._kind_of(image)
        except InputError as error:
            self._skip_page(error)
        claim = self._claims.claim_of(image, kind.layout if kind else None)
        if kind is None:
            return
        try:
            kind, places = self._placed(image, kind)
        except UnreachableError as error:
            self._skip_page(error)
            return
        if not (self._is_run_open and self._runs[-1].kind == kind and claim in (None, self._runs[-1].claim)):
            self._runs.append(_Run(kind, image.directory, self._pages, claim))
        self._runs[-1].add(places)
        self._pages, self._is_run_open = self._pages + places.planes * kind.layout.pages, True
        if places.planes < image.planes:
            self._skip_page(UnreachableError("the later planes of its stack cannot be found"))

    def _skip_page(self, error: InputError) -> None:
        self._pages, self._is_run_open, self._failure = self._pages + 1, False, self._failure or error

    def _kind_of(self, image: Image) -> _Kind:
        """Most directories have the entries of the one before."""
        entries = list(map(image.directory.entry, _KIND_TAGS))
        if not self._last_kind or self._last_kind[0] != entries:
            look_values = tuple(image.directory.numbers(tag).tobytes() for tag in LOOK_TAGS)
            self._last_kind = entries, _Kind(layout_of(image), look_values)
        return self._last_kind[1]

    def _placed(self, image: Image, kind: _Kind) -> tuple[_Kind, Places]:
        if len(self._runs) + len(self._minor_runs) >= _MOST_SERIES:
            raise UnreachableError("it has too many kinds of page")
        places = places_of(image, kind.layout, self._file_bytes, _MOST_STRIPS - self._strips)
        self._strips += len(places.starts)
        if (
            self._absent_samples + places.absent_samples
            > _FREE_ABSENT_SAMPLES + _ABSENT_SAMPLES_A_BYTE * self._file_bytes
        ):
            raise UnreachableError("nearly all of its tiles are left out", kind.layout.header)
        self._absent_samples += places.absent_samples
        return kind._replace(layout=places.layout), places

    def finished(self) -> FoundFile:
        if not self._runs:
            raise self._failure or InputError(DAMAGED)
        found = [run.finished(True) for run in self._runs] + [run.finished(False) for run in self._minor_runs.values()]
        layouts, failure = [run.kind.layout for run in (*self._runs, *self._minor_runs.values())], self._failure
        is_classic = all(layout.is_classic and layout.first.is_classic for layout in layouts)
        is_classic &= all(each.series.fill is None for each in found) and self._pages <= MAX_FRAMES
        flaw = failure.flaw if isinstance(failure, UnreachableError) else f"it {failure}" if failure else ""
        return FoundFile(found, self._pages, is_classic and not flaw, flaw)


def _images(file: Readable) -> Iterator[Image]:
    return filter(None, (image_of(directory) for directory in walk_directories(file, is_indexed=True)))


def _finder_of(images: Iterable[tuple[Image, bool]], file_bytes: int) -> _Finder:
    finder = _Finder(file_bytes)
    for image, is_shown in images:
        (finder.add_shown if is_shown else finder.add_minor)(image)
    return finder


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler. The pages are those of `shown_images`, found without keeping every directory."""
    found = _find(_Metered(file))
    samples_end = max(each.strips[-1].end for each in found.series)
    has_further = found.pages <= MAX_FRAMES and has_further_files(_Metered(file), samples_end)
    return found.with_further_images() if has_further else found


def _find(file: Readable) -> FoundFile:
    first = next((image for image in _images(file) if not image.is_minor), None)
    if first is None:
        largest = max(_images(file), key=lambda image: image.width * image.height, default=None)
        offset = largest.directory.offset if largest else None
        return _finder_of(((image, image.directory.offset == offset) for image in _images(file)), len(file)).finished()
    images = (
        (image, False) if image.is_minor else (image._replace(planes=planes_of(image)), True) for image in _images(file)
    )
    finder = _finder_of(images, len(file))
    if (planes := imagej_planes(first)) > finder.shown_images:
        finder = _finder_of([(first._replace(planes=planes), True)], len(file))
    return finder.finished()
