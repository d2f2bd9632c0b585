"""Frozen: a photo segment's linear predictor on the stack."""

import numpy as np

from iflowcli.errors import CorruptError
from iflowcli.native.library import Plane
from iflowcli.native.photo import MAX_COEFFICIENT, PREDICTOR_SHAPE, PhotoSegment, Predictor
from iflowcli.native.stack import Stack

_LENGTHS = 13  # a difference of two coefficients, folded to be positive, has up to 12 bits
_LEAST_FITTED_PIXELS, _LEAST_FITTED_SIDE = 1 << 14, 8
_NEIGHBOURS = 20  # a grey segment's only terms


def worth_fitting(samples: Plane) -> bool:
    """Whether a segment is large enough to repay the 100 or so bytes of a predictor of its own."""
    height, width, _ = samples.shape
    return bool(height * width >= _LEAST_FITTED_PIXELS and min(height, width) >= _LEAST_FITTED_SIDE)


def bit_lengths(values: Predictor) -> Predictor:
    """Of each value; 0 for 0."""
    lengths: Predictor = np.searchsorted(1 << np.arange(31), values, side="right").astype(np.int32)
    return lengths


def _used(channels: int) -> tuple[slice, slice]:
    """The rows and columns of the coefficients that are coded."""
    return (slice(1), slice(_NEIGHBOURS)) if channels == 1 else (slice(None), slice(None))


def push_numbers(numbers: Predictor, stack: Stack) -> None:
    """A list of small signed numbers, each as a bit length and the bits below the leading one."""
    folded = 2 * np.abs(numbers) + (numbers <= 0)
    lengths = bit_lengths(folded) - 1
    stack.push(folded - (1 << lengths), 1 << lengths)
    stack.push(lengths, int(lengths.max()) + 1)
    stack.push([int(lengths.max())], _LENGTHS)


def pop_numbers(count: int, stack: Stack) -> Predictor:
    """Undoes `push_numbers`."""
    lengths = stack.pop(stack.pop_one(_LENGTHS) + 1, count).astype(np.int32)
    folded = stack.pop(1 << lengths).astype(np.int32) + (1 << lengths)
    return np.where(folded & 1, -(folded >> 1), folded >> 1)


def push_predictor(segment: PhotoSegment, usual: Predictor, stack: Stack) -> None:
    """Each coefficient's difference from the usual one."""
    push_numbers((segment.predictor - usual)[_used(segment.samples.shape[2])].ravel(), stack)


def pop_predictor(channels: int, usual: Predictor, stack: Stack) -> Predictor:
    """Undoes `push_predictor`."""
    predictor = np.zeros(PREDICTOR_SHAPE, np.int32)
    used = predictor[_used(channels)]
    used[...] = usual[_used(channels)] + pop_numbers(used.size, stack).reshape(used.shape)
    if np.abs(predictor).max() > MAX_COEFFICIENT:
        raise CorruptError("is damaged: a predictor is out of range")
    return predictor
