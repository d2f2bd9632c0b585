"""Encoder's choice: a segment's linear predictors for a pass flow, by weighted least squares."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from iflowcli.flows.canvas import (
    COEFFICIENT_BITS,
    COLOURS,
    CONTRASTS,
    ERROR_BITS,
    PREDICTOR_COLUMNS,
    SPREAD,
    gather,
    to_colours,
    to_contrasts,
)
from iflowcli.flows.passes import Pass, passes
from iflowcli.models.flowpp.patches import whole_patches
from iflowcli.models.flowpp.predictors import MAX_COEFFICIENT, coded_contrasts
from iflowcli.models.flowpp.surroundings import Samples, Sheet

Solver = Callable[[Tensor, Tensor], Tensor]  # from matrices and their right sides to the solutions, in Q8

_MOST_PATCHES = 128
_ACTIVE_NEIGHBOURS = 8
_CALM = 112  # in Q4 levels; added to the activity, so that flat areas do not decide alone
_ROW_BITS = 8  # a busy row is scaled so that its activity is about 2^_ROW_BITS
_RIDGE = 1 << 13
_SOLVER_BITS = 80  # so that rounding stays far below the ridge, which keeps every pivot positive


def solve_exactly(matrices: Tensor, sides: Tensor) -> Tensor:
    """Gaussian elimination in Python's integers, so that every machine finds the same."""
    size = sides.shape[-1]
    rows = torch.cat([matrices, sides.unsqueeze(-1)], dim=-1).long().numpy().astype(object) << _SOLVER_BITS
    for k in range(size):
        rows[..., k, k:] = (rows[..., k, k:] << _SOLVER_BITS) // rows[..., k, k : k + 1]
        rows[..., k + 1 :, k:] -= rows[..., k + 1 :, k : k + 1] * rows[..., k : k + 1, k:] >> _SOLVER_BITS
    solution = rows[..., size]
    for k in reversed(range(size)):
        solution[..., :k] -= rows[..., :k, k] * solution[..., k : k + 1] >> _SOLVER_BITS
    halves = solution >> (_SOLVER_BITS - COEFFICIENT_BITS - 1)
    return torch.from_numpy(((halves + 1) >> 1).astype(np.int64)).to(matrices)


def solve_quickly(matrices: Tensor, sides: Tensor) -> Tensor:
    """In floating point, for training."""
    solution: Tensor = torch.linalg.solve(matrices.double(), sides.double())
    return (solution * (1 << COEFFICIENT_BITS)).round().to(matrices)


def fit_predictors(patches: Tensor, exact: bool = True) -> Tensor:
    """For each group of `patches`, shaped (group, patch, row, column, RGB), a predictor for each fitted pass."""
    patches = patches[:, :: -(-patches.shape[1] // _MOST_PATCHES)]
    values = to_colours(patches.flatten(0, 1).to(torch.float64 if exact else torch.float32))
    steps = [step for step in passes(patches.shape[2], patches.device) if step.fitted]
    solve = solve_exactly if exact else solve_quickly
    return torch.stack([_fit(_rows(values, step), len(patches), solve) for step in steps], dim=1).long()


def fitted_sheet(samples: Samples, side: int) -> Sheet:
    """Samples that hold at least one whole patch, with their predictors."""
    patches = torch.from_numpy(whole_patches(samples, side).astype(np.uint8))
    return Sheet(samples, side, fit_predictors(patches.unsqueeze(0))[0])


def _rows(values: Tensor, step: Pass) -> Tensor:
    """The contrasts and then the own colours of each inner pixel, scaled down where the picture is busy."""
    inside = ~step.outside.any(dim=0)
    base, contrasts = to_contrasts(gather(values, step.neighbours[:, inside]))
    own = gather(values, step.pixels[inside]) * (1 << ERROR_BITS) - base
    activity = contrasts[:, :, :_ACTIVE_NEIGHBOURS].abs().sum(dim=(1, 2)) + own.abs().sum(dim=1)
    weight = (1 << 2 * _ROW_BITS) // (activity.long() // _ACTIVE_NEIGHBOURS + _CALM)
    rows = torch.cat([contrasts.flatten(1, 2), own], dim=1)
    return rows.mul_(weight.to(rows).unsqueeze(1) * 2.0**-_ROW_BITS).round_()


def _fit(rows: Tensor, groups: int, solve: Solver) -> Tensor:
    def products(a: Tensor, b: Tensor) -> Tensor:
        return torch.unflatten(a @ b.mT, 0, (groups, -1)).sum(dim=1)

    def solved(matrices: Tensor, sides: Tensor) -> Tensor:
        ridge = _RIDGE * torch.eye(sides.shape[-1], dtype=rows.dtype, device=rows.device)
        return solve(matrices + ridge, sides).clamp(-MAX_COEFFICIENT, MAX_COEFFICIENT)

    def predicted(weights: Tensor, inputs: Tensor) -> Tensor:
        return (weights.repeat_interleave(len(rows) // groups, dim=0) @ inputs * 2.0**-COEFFICIENT_BITS).round_()

    gram, predictor = products(rows, rows), rows.new_zeros(groups, COLOURS, PREDICTOR_COLUMNS)
    for colour in range(COLOURS):
        used = coded_contrasts(colour)
        predictor[:, colour, used] = solved(gram[:, used][..., used], gram[:, used, CONTRASTS + colour])
    errors = rows[:, CONTRASTS:] - predicted(predictor[..., :CONTRASTS], rows[:, :CONTRASTS])
    for colour in range(1, COLOURS):
        earlier, own = errors[:, :colour], errors[:, colour : colour + 1]
        weights = solved(products(earlier, earlier), products(earlier, own).squeeze(-1))
        predictor[:, colour, CONTRASTS : CONTRASTS + colour] = weights
        own -= predicted(weights.unsqueeze(1), earlier)
    sizes = errors.abs().unflatten(0, (groups, -1))
    predictor[..., SPREAD] = (sizes.sum(dim=(1, 3)).long() // sizes[0, :, 0].numel()).clamp(max=MAX_COEFFICIENT)
    return predictor
