"""Encoder's choice: the size of a corrected segment, and which of its levels means "no value"."""

import numpy as np

from iflowcli.models.base import Tiling
from iflowcli.native.library import Plane

# Every segment learns from nothing, so they are larger than the photo model's.
COLOUR_TILING = Tiling(pixels=1 << 20, max_width=2048, column_unit=8, row_unit=64, pair_from=1 << 18)
FULL_TILING = Tiling(pixels=1 << 21, max_width=4096, column_unit=8, row_unit=64, pair_from=1 << 22)
PREDICTOR_IN_DOUBT_BYTES = 2500  # so small a segment may not repay a fitted one

_SAMPLED_ROWS = 128
_JUMP = 16  # levels; a step beyond this may be a hole's edge
_STEPS_FOR_A_JUMP, _LEAST_JUMPS = 500, 8  # with fewer jumps there is no hole
_FAR_STEPS = 8  # usual steps that a jump must exceed that by, to speak for a hole or against it


def choose_hole(samples: Plane) -> int | None:
    """The level, if there is one, that most of the image's great jumps go to or from."""
    if samples.shape[2] > 1 or samples.shape[1] < 2:
        return None
    rows = samples[:: max(len(samples) // _SAMPLED_ROWS, 1), :, 0].astype(np.int32)
    left, right = rows[:, :-1].ravel(), rows[:, 1:].ravel()
    steps = np.abs(left - right)
    jumps = steps > _JUMP
    if np.count_nonzero(jumps) < max(steps.size // _STEPS_FOR_A_JUMP, _LEAST_JUMPS):
        return None
    hole = int(np.bincount(np.concatenate([left[jumps], right[jumps]])).argmax())
    at_edge = (left == hole) != (right == hole)
    elsewhere = steps[(left != hole) & (right != hole)]
    upper_quartile = len(elsewhere) * 3 // 4
    usual = int(np.partition(elsewhere, upper_quartile)[upper_quartile]) if len(elsewhere) else 0
    far = steps > _JUMP + _FAR_STEPS * usual
    edges, others = np.count_nonzero(at_edge & far), np.count_nonzero(~at_edge & far)
    return hole if 2 * edges > others and 4 * edges > 3 * np.count_nonzero(at_edge) else None
