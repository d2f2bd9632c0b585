"""A PNG frame's samples to and from what its deflate stream holds (csrc/formats/png)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Samples, check, ffi, lib
from iflowcli.pool import ordered_map

BAND_BYTES = 1 << 20  # of the stream; it is handled a band at a time, so that no second copy of an image is held


class Band(NamedTuple):
    """The rows from `first` to before `end`, and their bytes in the stream."""

    first: int
    end: int
    size: int


class Rows:
    """A frame's rows, in the order in which its passes are stored. There are `count`, and they take `size` bytes."""

    def __init__(self, samples: Samples, depth: int, interlaced: bool, blue_first: bool) -> None:
        assert samples.itemsize == (2 if depth > 8 else 1) and (depth >= 8 or samples.shape[2] == 1)
        self.samples, self._memory = samples, ffi.from_buffer(np.ascontiguousarray(samples))
        self._frame = frame = ffi.new("png_frame *", (self._memory, *samples.shape, depth, interlaced, blue_first))
        lib.png_measure(frame)
        self.count: int = frame.rows
        self.size: int = frame.size
        self.padding = bytearray()  # below 8 bits: for each row, the bits of its last byte that hold no sample
        if depth < 8:
            self.padding = bytearray(self.count)
            frame.padding = self._padding = ffi.from_buffer("uint8_t[]", self.padding)

    def bands(self) -> Iterator[Band]:
        """All rows, in bands of up to BAND_BYTES or of one row."""
        first = start = 0
        while self.size - start > BAND_BYTES:
            end = max(lib.png_row_at(self._frame, start + BAND_BYTES), first + 1)
            stop = lib.png_row_start(self._frame, end)
            yield Band(first, end, stop - start)
            first, start = end, stop
        if start < self.size:
            yield Band(first, self.count, self.size - start)

    def read(self, band: Band, stream: bytes, filters: bytearray) -> None:
        """Fills a band's samples, padding and filters. Raises CorruptError for a filter that does not exist."""
        assert len(stream) == band.size and len(filters) == self.count and self.samples.flags.c_contiguous
        check(lib.png_read_rows(self._frame, band.first, band.end, stream, ffi.from_buffer(filters)))

    def cheapest_filters(self, measure: int, allowed: int, threads: int = 1) -> bytes:
        """For each row, a mask of the allowed filters that cost least by that measure."""
        if allowed.bit_count() == 1:
            return bytes([allowed]) * self.count
        masks = ffi.new("uint8_t[]", self.count)

        def fill(first: int, end: int) -> None:
            check(lib.png_cheapest_filters(self._frame, first, end, measure, allowed, masks))

        if threads > 1 and self.size > 2 * BAND_BYTES:
            list(ordered_map(lambda band: fill(band.first, band.end), self.bands(), threads))
        else:
            fill(0, self.count)
        return bytes(ffi.buffer(masks))

    def stream(self, filters: bytes, start: int, stop: int) -> npt.NDArray[np.uint8]:
        """Those bytes of it, with each row under the filter given."""
        assert len(filters) == self.count and 0 <= start <= stop <= self.size
        made = np.empty(stop - start, np.uint8)
        check(lib.png_write_stream(self._frame, filters, start, stop, ffi.from_buffer(made)))
        return made
