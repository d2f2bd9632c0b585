"""What a photo segment states before its pixels: how many low bits are plain, and its linear predictor."""

import numpy as np

from iflowcli.errors import CorruptError
from iflowcli.native.library import Plane
from iflowcli.native.photo import MAX_COEFFICIENT, PREDICTOR_SHAPE, PhotoSegment, Predictor
from iflowcli.native.stack import Stack

_LENGTHS = 13  # a difference of two coefficients, folded to be positive, has up to 12 bits


def worth_fitting(samples: Plane) -> bool:
    """Whether a segment is large enough to repay the 100 or so bytes of a predictor of its own."""
    height, width, _ = samples.shape
    return bool(height * width >= 1 << 14 and min(height, width) >= 8)


def _bit_lengths(values: Predictor) -> Predictor:
    lengths: Predictor = np.searchsorted(1 << np.arange(31), values, side="right").astype(np.int32)
    return lengths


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
    sizes = _bit_lengths(errors.ravel().astype(np.int32) >> 2)  # 2 + log2 of each 4x4 block's mean error
    # A smooth block pays in full for plain bits; a rough one pays a little for being beyond what the network knows.
    costs = [
        8 * (shift + 4 - sizes).clip(0, shift).sum() + (sizes - shift - 6).clip(0).dot(sizes - shift - 6)
        for shift in range(top.bit_length() - 3)
    ]
    return int(np.argmin(costs))


def _used(channels: int) -> tuple[slice, slice]:
    return (slice(1), slice(20)) if channels == 1 else (slice(None), slice(None))


def push_predictor(segment: PhotoSegment, usual: Predictor, stack: Stack) -> None:
    """Each coefficient's difference from the usual one, as a bit length and the bits below the leading one."""
    differences = (segment.predictor - usual)[_used(segment.samples.shape[2])].ravel()
    folded = 2 * np.abs(differences) + (differences <= 0)
    lengths = _bit_lengths(folded) - 1
    stack.push(folded - (1 << lengths), 1 << lengths)
    stack.push(lengths, int(lengths.max()) + 1)
    stack.push([int(lengths.max())], _LENGTHS)


def pop_predictor(channels: int, usual: Predictor, stack: Stack) -> Predictor:
    predictor = np.zeros(PREDICTOR_SHAPE, np.int32)
    used = predictor[_used(channels)]
    lengths = stack.pop(stack.pop_one(_LENGTHS) + 1, used.size).astype(np.int32)
    folded = stack.pop(1 << lengths).astype(np.int32) + (1 << lengths)
    used[...] = usual[_used(channels)] + np.where(folded & 1, -(folded >> 1), folded >> 1).reshape(used.shape)
    if np.abs(predictor).max() > MAX_COEFFICIENT:
        raise CorruptError("is damaged: a predictor is out of range")
    return predictor
