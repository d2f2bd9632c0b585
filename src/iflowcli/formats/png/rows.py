"""Frozen: an image's rows as a PNG stores them, made a band at a time so that no second copy of it is held."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iflowcli.formats.png.image import PixelFormat
from iflowcli.native.filters import Rows, apply_filters
from iflowcli.native.library import Samples

BAND_BYTES = 1 << 20


class Band(NamedTuple):
    """Some rows of one interlacing pass, and where the first is among all stored rows."""

    view: Samples
    rows: slice
    first_row: int

    @property
    def stored(self) -> slice:
        """Its rows among all stored ones."""
        return slice(self.first_row, self.first_row + self.rows.stop - self.rows.start)


def bands(samples: Samples, pixel_format: PixelFormat) -> Iterator[Band]:
    """All rows, in the order in which they are stored."""
    first_row = 0
    for view in pixel_format.passes(samples):
        step = max(1, BAND_BYTES // (view[0].nbytes + 1))
        for top in range(0, len(view), step):
            yield Band(view, slice(top, min(top + step, len(view))), first_row + top)
        first_row += len(view)


def padding_mask(width: int, depth: int) -> int:
    """The bits of a row's last byte that hold no sample."""
    return (1 << -width * depth % 8) - 1


def _shifts(depth: int) -> Rows:
    return np.arange(8 - depth, -1, -depth, dtype=np.uint8)


def unpack_rows(rows: Rows, depth: int) -> Samples:
    """Each row's samples, with any that its last byte is padded with."""
    if depth >= 8:
        return rows.view(f">u{depth // 8}")
    return (rows[..., None] >> _shifts(depth) & (1 << depth) - 1).astype(np.uint8).reshape(len(rows), -1)


def pack_rows(samples: Samples, depth: int) -> Rows:
    """Undoes `unpack_rows`, with zeros for padding."""
    if depth >= 8:
        return np.ascontiguousarray(samples, f">u{depth // 8}").view(np.uint8).reshape(len(samples), -1)
    shifts = _shifts(depth)
    packed = np.zeros((len(samples), -(-samples.shape[1] // len(shifts))), np.uint8)
    for place, shift in enumerate(shifts):
        values = samples[:, place :: len(shifts), 0]
        packed[:, : values.shape[1]] |= values << shift
    return packed


def band_bytes(band: Band, pixel_format: PixelFormat, padding: Rows | None = None) -> tuple[Rows, Rows]:
    """The unfiltered rows, and the one above them. `padding` has a byte for every stored row."""
    lead = min(band.rows.start, 1)
    samples = band.view[band.rows.start - lead : band.rows.stop]
    rows = pack_rows(samples[..., pixel_format.channel_order], pixel_format.depth)
    if padding is not None and pixel_format.depth < 8:
        mask = padding_mask(samples.shape[1], pixel_format.depth)
        rows[:, -1] |= padding[band.first_row - lead : band.stored.stop] & mask
    return rows[lead:], rows[0] if lead else np.zeros_like(rows[0])


def filtered_between(
    samples: Samples, pixel_format: PixelFormat, filters: Rows, padding: Rows | None, start: int, end: int
) -> Rows:
    """Those bytes of what the image's deflate stream holds."""
    pieces, first_row, offset = [], 0, 0
    for view in pixel_format.passes(samples):
        stride = pixel_format.row_bytes(view.shape[1]) + 1
        low, high = max(start - offset, 0), min(end - offset, stride * len(view))
        if low < high:
            band = Band(view, slice(low // stride, -(-high // stride)), first_row + low // stride)
            made = apply_filters(
                *band_bytes(band, pixel_format, padding), filters[band.stored], pixel_format.filter_step
            )
            pieces.append(made.reshape(-1)[low % stride :][: high - low])
        first_row, offset = first_row + len(view), offset + stride * len(view)
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
