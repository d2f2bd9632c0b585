"""Frozen: the picture that a JPEG's geometry makes of its coefficients."""

from collections.abc import Iterable

import numpy as np

from iflowcli.container.geometry import BLOCK_SIDE, Geometry
from iflowcli.native.jpeg_file import Band
from iflowcli.native.jpeg_picture import Bytes8, SampledPlane, paint, transform
from iflowcli.picture import Picture, Rect


def render(geometry: Geometry, bands: Iterable[Band]) -> Picture:
    """From all its bands."""
    pixels = render_rows(geometry, bands, 0, range(geometry.height))
    return Picture(geometry.header, [(Rect(0, 0, geometry.width, geometry.height), pixels)])


def render_rows(geometry: Geometry, bands: Iterable[Band], top_mcu_row: int, rows: range) -> Bytes8:
    """The bands start at that row of MCUs, and reach a row of pixels further each way, where the picture does.

    A band's last row of pixels waits for the next band, so each keeps the last row of MCUs of the one before.
    """
    header = geometry.header
    pixels = np.empty((header.height, header.width, header.channels), np.uint8)
    planes: list[SampledPlane] = []
    mcu_rows, painted = top_mcu_row, rows.start
    for band in bands:
        fresh = [
            SampledPlane(transform(blocks, steps), across, down)
            for blocks, (across, down, steps) in zip(band, geometry.components, strict=True)
        ]
        planes = [_below(last, new) for last, new in zip(planes, fresh, strict=True)] if planes else fresh
        first_mcu_row = max(mcu_rows - 1, top_mcu_row)
        mcu_rows += len(band[0]) // geometry.components[0].down
        end = header.height if mcu_rows == geometry.mcu_rows else mcu_rows * geometry.mcu_height - 1
        if ready := range(painted, min(end, rows.stop)):
            paint(planes, first_mcu_row, geometry.is_ycc, pixels, ready)
            painted = ready.stop
    assert painted == rows.stop
    return pixels[rows.start : rows.stop]


def _below(last: SampledPlane, new: SampledPlane) -> SampledPlane:
    return new._replace(samples=np.concatenate([last.samples[-BLOCK_SIDE * last.down :], new.samples]))
