"""Encoder's choice: the size of a photo segment, and how many of its low bits are plain."""

import numpy as np

from iflowcli.models.base import Tiling
from iflowcli.models.photo.side_information import bit_lengths
from iflowcli.native.library import Plane

FIXED_TILING = Tiling(pixels=1 << 18, max_width=768, column_unit=8, row_unit=64, pair_from=1 << 17)
ADAPTING_TILING = Tiling(pixels=1 << 21, max_width=2048, column_unit=8, row_unit=64, pair_from=1 << 21)


def choose_shift(samples: Plane, top: int) -> int:
    """How many low bits of deep samples are noise, so that the rest look to the network as 8-bit ones do."""
    if top <= 255:
        return 0
    if min(samples.shape[:2]) < 2:
        return top.bit_length() - 8
    plane = samples.astype(np.int32)
    if plane.shape[2] == 3:
        plane[..., ::2] -= plane[..., 1:2]
    errors = np.abs(np.diff(np.diff(plane, axis=0), axis=1))
    for axis in (0, 1):
        errors = np.add.reduceat(errors, np.arange(0, errors.shape[axis], 4), axis=axis)
    sizes = bit_lengths(errors.ravel().astype(np.int32) >> 2)  # 2 + log2 of each 4x4 block's mean error
    # A smooth block pays in full for plain bits; a rough one pays a little for being beyond what the network knows.
    costs = [
        8 * (shift + 4 - sizes).clip(0, shift).sum() + (sizes - shift - 6).clip(0).dot(sizes - shift - 6)
        for shift in range(top.bit_length() - 3)
    ]
    return int(np.argmin(costs))
