"""Frozen: the picture that a JPEG's geometry makes of its coefficients."""

from collections.abc import Iterable

import numpy as np

from iflowcli.container.geometry import BLOCK_SIDE, Geometry
from iflowcli.native.jpeg_file import Band
from iflowcli.native.jpeg_picture import SampledPlane, paint, transform
from iflowcli.picture import Picture, Rect


def render(geometry: Geometry, bands: Iterable[Band]) -> Picture:
    """A band's last row of pixels waits for the next band, so each keeps the last row of MCUs of the one before."""
    header = geometry.header
    pixels = np.empty((header.height, header.width, header.channels), np.uint8)
    planes: list[SampledPlane] = []
    mcu_rows = painted = 0
    for band in bands:
        fresh = [
            SampledPlane(transform(blocks, steps), across, down)
            for blocks, (across, down, steps) in zip(band, geometry.components, strict=True)
        ]
        planes = [_below(last, new) for last, new in zip(planes, fresh, strict=True)] if planes else fresh
        first_mcu_row = max(mcu_rows - 1, 0)
        mcu_rows += len(band[0]) // geometry.components[0].down
        end = header.height if mcu_rows == geometry.mcu_rows else mcu_rows * geometry.mcu_height - 1
        paint(planes, first_mcu_row, geometry.is_ycc, pixels, range(painted, end))
        painted = end
    assert painted == header.height
    return Picture(header, [(Rect(0, 0, header.width, header.height), pixels)])


def _below(last: SampledPlane, new: SampledPlane) -> SampledPlane:
    return new._replace(samples=np.concatenate([last.samples[-BLOCK_SIDE * last.down :], new.samples]))
