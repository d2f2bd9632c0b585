"""Frozen: a segment's linear predictors for a pass flow, on its stack."""

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import CorruptError
from iflowcli.flows.canvas import COLOURS, CONTRASTS, PREDICTOR_COLUMNS, SPREAD
from iflowcli.flows.passes import FINE_STRIDES, KINDS, NEIGHBOURS
from iflowcli.models.photo.side_information import pop_numbers, push_numbers
from iflowcli.native.stack import Stack

MAX_COEFFICIENT = 1023
_OTHER_COLOURS_NEIGHBOURS = 8
_FITTED_PASSES = KINDS * len(FINE_STRIDES)


def coded_contrasts(colour: int) -> list[int]:
    """The contrasts that a colour's predictor weighs: all of its own, and the nearest of the others."""
    counts = [NEIGHBOURS if other == colour else _OTHER_COLOURS_NEIGHBOURS for other in range(COLOURS)]
    return [other * NEIGHBOURS + neighbour for other, count in enumerate(counts) for neighbour in range(count)]


def _coded_places() -> list[tuple[int, int]]:
    """Each colour and column that is coded. The fitted passes' numbers there are alike in size, and form one list."""
    return [
        (colour, column)
        for colour in range(COLOURS)
        for column in [*coded_contrasts(colour), *range(CONTRASTS, CONTRASTS + colour), SPREAD]
    ]


def push_predictors(predictors: Tensor, stack: Stack) -> None:
    """They are shaped (fitted pass, colour, PREDICTOR_COLUMNS)."""
    numbers = predictors.numpy().astype(np.int32)
    for colour, column in reversed(_coded_places()):
        push_numbers(numbers[:, colour, column], stack)


def pop_predictors(stack: Stack) -> Tensor:
    """Undoes `push_predictors`."""
    numbers = np.zeros((_FITTED_PASSES, COLOURS, PREDICTOR_COLUMNS), np.int64)
    for colour, column in _coded_places():
        numbers[:, colour, column] = pop_numbers(_FITTED_PASSES, stack)
    if np.abs(numbers).max() > MAX_COEFFICIENT:
        raise CorruptError("is damaged: a predictor is out of range")
    return torch.from_numpy(numbers)
