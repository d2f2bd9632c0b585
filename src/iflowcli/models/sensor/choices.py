"""Encoder's choice: the size of a sensor segment, and the fields of its payload."""

import numpy as np
import numpy.typing as npt

from iflowcli.models.base import Tile, Tiling
from iflowcli.models.photo.side_information import bit_lengths
from iflowcli.native.library import Plane
from iflowcli.native.sensor import SensorSegment

TILING = Tiling(pixels=1 << 20, max_width=2048, column_unit=8, row_unit=64, pair_from=1 << 19)

_COLOUR_LAGS = (1, 2)  # R follows G, and B both
_TINY_SHEET = 1 << 11  # pixels; too few to fit a regression to
_SMALL_SHEET = 1 << 15
_LONG_SERIES = 10  # so many sheets are slices or time steps, or else bands that lie close together
# Learning from a step takes about four times as long as coding it.
_STRIDE, _STRIDE_OF_LARGE, _LARGE_SAMPLES = 11, 23, 1 << 19
_SAMPLED_ROWS = 96
_MARGIN, _LEAST_MERIT = 1, 16  # in half bits: for each edge, and for a mask


def describe_tile(tile: Tile) -> SensorSegment:
    """With its guides, its hole level and its pace of learning."""
    samples, (planes, lags) = tile.samples, tile.planes
    height, width, channels = samples.shape
    area = height // planes * width
    are_alike = channels == 1 and (area < _TINY_SHEET or (area < _SMALL_SHEET and planes >= _LONG_SERIES))
    usual_stride = _STRIDE_OF_LARGE if samples.size > _LARGE_SAMPLES else _STRIDE
    stride = 1 if tile.is_thorough else usual_stride
    lags = _COLOUR_LAGS if channels == 3 else lags
    return SensorSegment(samples, tile.top, planes, lags, are_alike, stride, choose_hole(samples))


def choose_hole(samples: Plane) -> int | None:
    """The level, if there is one, that readings jump to. One that they run into, as at saturation, is no hole."""
    # An odd step does not keep to the same rows of each plane.
    rows = samples[:: len(samples) // _SAMPLED_ROWS | 1, :, 0].astype(np.int32)
    if rows.shape[1] < 3:
        return None
    counts = np.bincount(rows.ravel())
    candidates = {int(rows.min()), int(counts.argmax()), int(rows.max())}
    merit, level = max((_merit_as_hole(rows, level), level) for level in candidates)
    return level if merit > 0 else None


def _merit_as_hole(rows: npt.NDArray[np.int32], level: int) -> int:
    """Over the level's edges: by how much each jump from it is longer than the next step, less a margin."""
    merit = -_LEAST_MERIT
    for way in (rows, rows[:, ::-1]):
        is_level = way == level
        is_edge = is_level[:, :-2] & ~is_level[:, 1:-1] & ~is_level[:, 2:]
        first, second = way[:, 1:-1][is_edge], way[:, 2:][is_edge]
        excess = bit_lengths(np.abs(first - level)) - bit_lengths(np.abs(second - first) + 1)
        merit += int((2 * excess - _MARGIN).sum())
    return merit
