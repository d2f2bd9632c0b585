"""Encoder's choice: all of a file's strips in the file's order, as columns of numbers, for cutting it into parts."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.errors import InputError
from iflowcli.formats.rasters.found import Found, FoundSeries, least_bytes, split
from iflowcli.formats.rasters.strip import CONSTANT, Coding, Strip
from iflowcli.limits import check_pixels

Rows = npt.NDArray[Any]

_ROW = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("start", "end"),  # in the file. They are equal for a strip that a sparse file leaves out
            "sure_end",  # up to which its bytes are certainly its own
            "series",
            "strip",  # its place among its series' strips; or, inverted, among the pieces of large ones
            *("plane", "plane_end", "channel", "top", "bottom", "left", "right"),
            "samples",
            "weight",  # the bytes that it takes in memory, as samples or as the file has it, whichever is more
        )
    ]
)
_PIECES_IN_A_PART = 8  # so that no copy of a plain strip is large, and parts come out well filled
_MOST_PIXELS = 1 << 40  # in a strip, whatever the limit, so that sums fit 64 bits
_MOST_GROWTH, _MOST_TEXT_GROWTH, _SPARE_BYTES = 2, 16, 4096  # of coded bytes over plain ones
_MOST_SHRINKAGE = 4096  # LZW's codes are longer than a byte, and stand for fewer than so many
DOES_NOT_DECODE = "some of its image data does not decode"


class StripTable:
    """Strips that overlap or cannot decode are left out. Raises InputError for one that the file is too short for."""

    def __init__(self, all_series: list[FoundSeries], file_bytes: int, part_bytes: int, max_pixels: int) -> None:
        self._all_series, self._file_bytes, self._pieces = all_series, file_bytes, list[Found]()
        self.flaw = ""  # why some strips are left out
        numbers = array("q")
        for series in range(len(all_series)):
            for row in self._rows_of(series, part_bytes, min(max_pixels, _MOST_PIXELS)):
                numbers.extend(row)
        rows = np.frombuffer(numbers, _ROW)
        is_present = rows["start"] < rows["end"]
        present = _apart(rows if is_present.all() else rows[is_present])
        if len(present) < is_present.sum():
            self.flaw = "some of its strips overlap"
        self.rows = present if is_present.all() else _with_absent(present, rows[~is_present])

    def found(self, rows: Rows) -> Iterator[Found]:
        """The strips of those rows."""
        for start, end, series, place in rows[["start", "end", "series", "strip"]].tolist():
            yield Found(
                start, end, (self._pieces[~place] if place < 0 else self._all_series[series].strips[place]).strip
            )

    def _rows_of(self, series: int, part_bytes: int, max_pixels: int) -> Iterator[tuple[int, ...]]:
        sample_bytes = self._all_series[series].header.pattern_type.itemsize
        piece_samples = max(part_bytes // sample_bytes // _PIECES_IN_A_PART, 1)
        for place, whole in enumerate(self._all_series[series].strips):
            if whole.is_absent:
                if (weight := whole.strip.samples * sample_bytes) <= part_bytes:
                    yield 0, 0, 0, series, place, *_extent(whole.strip), weight
            elif self._may_decode(whole):
                for found in split(whole, piece_samples):
                    check_pixels(found.strip.rect.area * found.strip.planes, max_pixels)
                    if found is not whole:
                        self._pieces.append(found)
                    where = place if found is whole else -len(self._pieces)
                    yield self._row_of(found, series, where, sample_bytes)

    def _may_decode(self, found: Found) -> bool:
        """Whether it has bytes enough, so that a few cannot claim much memory."""
        start, end, strip = found
        if start + max(least_bytes(strip), 1) > self._file_bytes:
            raise InputError("is truncated")
        if (min(end, self._file_bytes) - start) * _MOST_SHRINKAGE >= strip.rect.height * strip.stride:
            return True
        self.flaw = DOES_NOT_DECODE
        return False

    def _row_of(self, found: Found, series: int, place: int, sample_bytes: int) -> tuple[int, ...]:
        start, end, strip = found
        end = min(end, start + _most_bytes(strip), self._file_bytes)
        weight = min(max(strip.samples * sample_bytes, strip.size, end - start), _MOST_PIXELS)
        return start, end, start + max(least_bytes(strip), 1), series, place, *_extent(strip), weight


def channels_of(strip: Strip) -> list[int]:
    """Those of the picture that it holds."""
    return [slot for slot in strip.slots if slot < CONSTANT]


def _extent(strip: Strip) -> tuple[int, ...]:
    (x, y, width, height), channels, planes = strip.rect, channels_of(strip), strip.planes
    samples = width * height * planes * len(channels)
    return strip.frame, strip.frame + planes, min(channels), y, y + height, x, x + width, samples


def _most_bytes(strip: Strip) -> int:
    """That are read for it, whatever length the file claims."""
    if strip.coding == Coding.PLAIN:
        return strip.size
    is_text = strip.coding in (Coding.NUMBERS, Coding.DIGITS)
    return strip.size * (_MOST_TEXT_GROWTH if is_text else _MOST_GROWTH) + _SPARE_BYTES


def _apart(rows: Rows) -> Rows:
    """In the file's order. A length that reaches into the next strip is cut short, since it may only be careless."""
    if (rows["start"][1:] < rows["start"][:-1]).any():
        rows = rows[np.argsort(rows["start"], kind="stable")]
    overlaps = rows["start"][1:] < np.maximum.accumulate(rows["sure_end"])[:-1]
    if overlaps.any():
        rows = np.delete(rows, np.flatnonzero(overlaps) + 1)
    rows["end"][:-1] = np.minimum(rows["end"][:-1], rows["start"][1:])
    return rows


def _with_absent(present: Rows, absent: Rows) -> Rows:
    """Each absent strip goes where a file that had it would: beside its neighbour in the picture."""
    rows = np.concatenate([present, absent[np.isin(absent["series"], present["series"])]])
    rows = rows[np.lexsort([rows[name] for name in ("left", "top", "channel", "plane", "series")])]
    is_present, places = rows["start"] < rows["end"], np.arange(len(rows))
    before = np.maximum.accumulate(np.where(is_present, places, 0))
    after = np.minimum.accumulate(np.where(is_present, places, len(rows) - 1)[::-1])[::-1]
    follows = is_present[before] & (rows["series"][before] == rows["series"])
    neighbours = rows[np.where(follows, before, after)]
    offsets = np.where(follows, neighbours["end"], neighbours["start"])
    for name in ("start", "end"):
        rows[name] = np.where(is_present, rows[name], offsets)
    return rows[np.argsort(neighbours["start"], kind="stable")]
