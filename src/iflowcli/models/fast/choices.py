"""Encoder's choice: the size of a fast segment, and whether it guesses at whole pixels."""

import numpy as np

from iflowcli.models.base import Tiling
from iflowcli.native.library import Plane

TILING = Tiling(pixels=1 << 19, max_width=4096, column_unit=1, row_unit=1, pair_from=1 << 18)

_SAMPLED_ROWS = 16


def worth_guessing(samples: Plane) -> bool:
    """Whether over a quarter of the pixels of a few rows are as flat as a drawing's."""
    step = max(len(samples) // _SAMPLED_ROWS, 2)
    rows, above = samples[1::step], samples[:-1:step]
    differences = (rows[:, 2:] ^ rows[:, 1:-1]) | (rows[:, 2:] ^ rows[:, :-2]) | (rows[:, 2:] ^ above[:, 2:])
    changed = differences[..., 0]
    for channel in range(1, samples.shape[2]):
        changed = changed | differences[..., channel]
    return bool(4 * np.count_nonzero(changed) < 3 * changed.size)
