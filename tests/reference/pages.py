"""series.md: "A page's samples" and "The true array". Showing is in showing.py."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import require
from .painting import samples_of
from .parts import Box
from .record import Record, Source, read_records
from .series import BIG_ENDIAN, BOOLEAN, PAGED, SPARSE, TRANSPOSED, Series
from .shape import Array

# Samples of the type that they stand for.
TrueArray = NDArray[Any]


@dataclass(frozen=True)
class FileOfParts:
    source: Source
    pages: int
    hides_samples: bool
    # Each box, with its picture by plane, row, column and channel.
    boxes: list[tuple[Box, Array]]

    def series_of(self, page: int) -> Series:
        claims = [box.series for box, _ in self.boxes if 0 <= page - box.series.first_page < box.series.pages]
        require(claims, "a page is kept as other bytes")
        require(all(series == claims[0] for series in claims), "two series claim a page")
        return claims[0]

    def page_samples(self, page: int) -> TrueArray:
        """By row, column and sample of a pixel."""
        series = self.series_of(page)
        first_plane = (page - series.first_page) * series.bands
        size = series.height, series.width, series.bands, series.sample.channels
        patterns = np.full(size, series.fill, f"u{series.sample.size}")
        covered = 0
        for box, picture in self.boxes:
            for plane, samples in enumerate(picture, start=box.plane):
                band = plane - first_plane
                if box.series == series and 0 <= band < series.bands:
                    patterns[:, :, band][box.rect.slices] = samples
                    covered += box.rect.area
        whole = series.height * series.width * series.bands
        may_have_gaps = series.flags & SPARSE and not self.hides_samples
        require(covered <= whole, "boxes cover a page too often")
        require(covered == whole or may_have_gaps, "boxes do not cover a page")
        return patterns.reshape(series.height, series.width, -1).view(_true_type(series))

    def true_array(self, series: Series) -> TrueArray:
        elements = np.zeros((series.pages, series.height, series.width, series.samples_in_pixel), _true_type(series))
        for page in range(series.pages):
            elements[page] = self.page_samples(series.first_page + page)
        return _finished(elements.reshape(series.shape), series)

    def array(self) -> TrueArray:
        """The array of the file."""
        all_series = [box.series for box, _ in self.boxes]
        require(all_series, "a file has no series")
        series = all_series[0]
        if self.source == Source.TIFF:
            series = max(all_series, key=lambda other: other.width * other.height)
        if not series.flags & PAGED:
            return self.true_array(series)
        page = self.page_samples(series.first_page)
        return _finished(page[..., 0] if series.samples_in_pixel == 1 else page, series)


def files_of_parts(data: bytes) -> list[FileOfParts]:
    """Records that are no parts are passed over."""
    files = []
    parts = []
    for record in read_records(data):
        if record.place:
            parts.append(record)
            if record.place.is_last:
                files.append(_file_of(parts))
                parts = []
    return files


def _file_of(parts: list[Record]) -> FileOfParts:
    places = [part.place for part in parts if part.place]
    boxes = []
    for part, place in zip(parts, places, strict=True):
        (samples,) = samples_of(part)
        if place.box:
            boxes.append((place.box, samples.reshape(part.kind.planes, -1, *samples.shape[1:])))
    return FileOfParts(parts[0].source, places[0].pages, any(place.hides_samples for place in places), boxes)


def with_entries(indices: TrueArray, series: Series) -> TrueArray:
    """Each index replaced by its entry of the series' palette, along a new last axis."""
    palette = series.palette
    assert palette
    entries = np.frombuffer(palette.entries, f"<u{palette.size}").reshape(-1, palette.channels)
    return entries[indices]


def _true_type(series: Series) -> str:
    return f"{'uif'[series.sample.number]}{series.sample.size}"


def _finished(elements: TrueArray, series: Series) -> TrueArray:
    if series.palette:
        elements = with_entries(elements, series)
    elif series.flags & BOOLEAN:
        elements = elements != 0
    if series.flags & BIG_ENDIAN and not series.palette:
        elements = elements.astype(elements.dtype.newbyteorder(">"))
    return elements.T if series.flags & TRANSPOSED else elements
