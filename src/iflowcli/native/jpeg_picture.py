"""A JPEG file's picture from its coefficients (csrc/models/jpeg/picture.h)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import address, check, ffi, lib, variant

_SIDE = 8  # of a block

Bytes8 = npt.NDArray[np.uint8]


class SampledPlane(NamedTuple):
    """A component's samples in whole rows of MCUs, and its sampling factors."""

    samples: Bytes8
    across: int
    down: int


def transform(coefficients: npt.NDArray[np.int16], steps: Sequence[int]) -> Bytes8:
    """From blocks, shaped (row, column, 64), to samples."""
    rows, columns, size = coefficients.shape
    assert coefficients.dtype == np.int16 and size == len(steps) == _SIDE * _SIDE
    samples = np.empty((rows * _SIDE, columns * _SIDE), np.uint8)
    lib.jpeg_transform_blocks(variant(), address(coefficients), list(steps), columns, rows, address(samples))
    return samples


def paint(planes: Sequence[SampledPlane], first_mcu_row: int, is_ycc: bool, pixels: Bytes8, rows: range) -> None:
    """Fills those rows of the picture. The planes must reach one row further each way, where the picture does."""
    height, width, channels = pixels.shape
    most_across, most_down = max(plane.across for plane in planes), max(plane.down for plane in planes)
    assert channels == (3 if len(planes) >= 3 else 1) and 0 <= rows.start <= rows.stop <= height
    for samples, across, down in planes:
        top = first_mcu_row * _SIDE * most_down
        assert top <= max(rows.start - 1, 0) and min(rows.stop + 1, height) <= top + len(samples) * most_down // down
        assert width * across <= samples.shape[1] * most_across
    components = [(address(samples), samples.shape[1] // _SIDE, across, down) for samples, across, down in planes]
    picture = ffi.new("jpeg_picture *", [width, height, len(planes), is_ycc, first_mcu_row, components])
    check(lib.jpeg_paint_rows(picture, rows.start, len(rows), address(pixels[rows.start : rows.stop])))
