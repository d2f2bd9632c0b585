"""Encoder's choice: the size of a photo segment, and how many of its low bits are plain."""

import numpy as np

from iflowcli.models.base import Tiling
from iflowcli.models.photo.side_information import bit_lengths
from iflowcli.native.library import Plane

FIXED_TILING = Tiling(pixels=1 << 18, max_width=768, column_unit=8, row_unit=64, pair_from=1 << 17)
ADAPTING_TILING = Tiling(pixels=1 << 21, max_width=2048, column_unit=8, row_unit=64, pair_from=1 << 21)

_BLOCK_SIDE = 4
# A block's size is 2 + the bit length of its mean error. Less the shift, it should lie between these.
_SMOOTH_SIZE, _ROUGH_SIZE = 4, 6
_PLAIN_BIT_COST = 8
_LEAST_KEPT_BITS = 4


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
        errors = np.add.reduceat(errors, np.arange(0, errors.shape[axis], _BLOCK_SIDE), axis=axis)
    sizes = bit_lengths(errors.ravel().astype(np.int32) >> 2)

    def cost(shift: int) -> int:
        """A smooth block pays in full for plain bits, and a rough one a little for being beyond the network."""
        wasted, beyond = (shift + _SMOOTH_SIZE - sizes).clip(0, shift), (sizes - shift - _ROUGH_SIZE).clip(0)
        return _PLAIN_BIT_COST * int(wasted.sum()) + int(beyond.dot(beyond))

    return min(range(top.bit_length() - _LEAST_KEPT_BITS + 1), key=cost)
