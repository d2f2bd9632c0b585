"""Frozen: what a pass flow's conditioners see of the pixels known so far: a linear prediction, and its errors nearby.

Tensors are shaped (patch, colour, ..., pixel) and hold integers. In float64 every step is exact, and training runs
the same steps in float32. The colours are G - 128, R - G and B - G. Predictions and errors are in Q4 levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from iflowcli.flows.arithmetic import ACTIVATION_BITS, EXACT
from iflowcli.flows.passes import NEIGHBOURS, RECENT, STRIDES, Pass, passes

COLOURS = 3
CENTRE = 128
SWAP_RED_AND_GREEN = [1, 0, 2]
ERROR_BITS = 4
COEFFICIENT_BITS = 8
# A predictor has a row for each colour: the weights of the contrasts, then those of the earlier colours' errors, and
# last how large the colour's errors are beside the contrasts.
CONTRASTS = COLOURS * NEIGHBOURS
SPREAD = CONTRASTS + COLOURS - 1
PREDICTOR_COLUMNS = SPREAD + 1

_NEAREST = 4  # neighbours whose mean the contrasts are taken from
_NEAR = 12  # neighbours whose errors are inputs
_FLAGGED = 8  # neighbours of which the network is told whether they are stand-ins
_LEAST_SCALE = 4
_INVERSE_BITS = 20
_COMPAND_UNIT_BITS = 7  # compand(x) is log(1 + x / 2^7)
_COUNT_UNIT = 1 << 9
_SCALE_GAIN, _BRIGHTNESS_GAIN, _SPREAD_GAIN = 16, 2, 8  # which bring those inputs to about 1
_SIZES, _PLAIN, _COUNTS = 5, 3, 2  # inputs: a colour's mean sizes; its scale, brightness and spread; of stand-ins
FEATURES = COLOURS * (NEIGHBOURS + _NEAR + _SIZES + _PLAIN) + _FLAGGED + _COUNTS + STRIDES
TAPS = _NEAR + COLOURS - 1
COLOUR_FEATURES = 3  # of each earlier colour of the same pixel


def to_colours(pixels: Tensor) -> Tensor:
    """From (patch, row, column, RGB) to (patch, colour, pixel)."""
    red, green, blue = pixels.flatten(1, 2).unbind(dim=-1)
    return torch.stack([green - CENTRE, red - green, blue - green], dim=1)


def to_levels(pixels: Tensor) -> Tensor:
    """The same, but G, R and B themselves, less CENTRE."""
    return pixels.flatten(1, 2).mT[:, SWAP_RED_AND_GREEN] - CENTRE


def gather(planes: Tensor, pixels: Tensor) -> Tensor:
    """planes[..., pixels], by the quickest route."""
    return planes.flatten(0, 1).index_select(1, pixels.flatten()).view(*planes.shape[:2], *pixels.shape)


def to_contrasts(around: Tensor) -> tuple[Tensor, Tensor]:
    """From the neighbours' values, which it uses up: the mean of the nearest, and each less that mean; both in Q4."""
    around.mul_(1 << ERROR_BITS)
    base = around[:, :, :_NEAREST].sum(dim=2).mul_(1 / _NEAREST)
    return base, around.sub_(base.unsqueeze(2))


def _rounded(products: Tensor) -> Tensor:
    """A sum of products with a predictor's weights, without the weights' fractional bits."""
    return products.mul_(2.0**-COEFFICIENT_BITS).round_()


def _mean(sizes: Tensor) -> Tensor:
    return sizes.sum(dim=2).long() // sizes.shape[2]


def _relative(x: Tensor, inverse_scale: Tensor) -> Tensor:
    """sign(x) log(1 + |x| / scale), as an activation."""
    return EXACT.compand((x * inverse_scale).round_())


@dataclass(frozen=True)
class Surroundings:
    """What a batch of patches knows of the segments that they come from."""

    predictors: Tensor  # (patch, fitted pass, colour, PREDICTOR_COLUMNS)
    finished: Tensor  # (patch, row, column, RGB): other patches, which the decoder already has
    beside: Tensor  # (patch, len(BESIDE)): numbers among the batch and then the finished patches, or -1 for none

    def to(self, device: torch.device) -> "Surroundings":
        """The same on that device."""
        return Surroundings(self.predictors.to(device), self.finished.to(device), self.beside.to(device))


@dataclass
class View:
    """A pass, as far as its colours are known."""

    features: Tensor  # activations
    predictions: Tensor  # of the values, from the neighbours and from the colours so far
    contrasts: Tensor  # of the near neighbours, from what they alone predict
    scale: Tensor  # the size of each colour's errors nearby, as int64
    inverse_scale: Tensor
    predictor: Tensor
    values: Tensor  # 0 until known
    errors: Tensor  # likewise
    colour: int = 0  # the next

    def centre(self) -> Tensor:
        """The linear prediction of the next colour's own level less CENTRE, in Q4."""
        return self.predictions[:, self.colour].add(self.values[:, 0], alpha=1 << ERROR_BITS)

    def taps(self) -> Tensor:
        """What the network may weigh to move that centre, shaped (patch, TAPS, pixel)."""
        return torch.cat([self.contrasts[:, self.colour], self.errors[:, : COLOURS - 1]], dim=1)

    def colour_features(self) -> Tensor:
        """Activations that tell the next colour of the earlier ones, shaped (patch, feature, pixel)."""
        errors = self.errors[:, : self.colour]
        if not self.colour:
            return errors
        own = _relative(errors, self.inverse_scale[:, : self.colour])
        beside_next = _relative(errors, self.inverse_scale[:, self.colour, None])
        return torch.stack([own, own.abs(), beside_next], dim=2).flatten(1, 2)

    def take(self, levels: Tensor) -> None:
        """Learns the next colour's levels less CENTRE."""
        self.errors[:, self.colour] = levels * (1 << ERROR_BITS) - self.centre()
        self.values[:, self.colour] = levels - self.values[:, 0]
        self.colour += 1
        if self.colour < COLOURS:
            weights = self.predictor[:, self.colour, CONTRASTS:SPREAD, None]
            self.predictions[:, self.colour] += _rounded((weights * self.errors[:, : COLOURS - 1]).sum(dim=1))


class Canvas:
    """A batch of patches as they become known, pass by pass. What is not known yet is 0."""

    def __init__(self, surroundings: Surroundings, dtype: torch.dtype) -> None:
        finished = to_colours(surroundings.finished.to(dtype))
        self.beside, self.predictors = surroundings.beside, surroundings.predictors.to(dtype)
        self.errors = finished.new_zeros(len(self.beside), *finished.shape[1:])
        self.all_values = torch.cat([self.errors, finished])
        self.values = self.all_values[: len(self.beside)]
        self.passes = passes(surroundings.finished.shape[1], finished.device)

    def views(self) -> Iterator[tuple[Pass, View]]:
        """Each pass in turn. The caller gives a view all its colours before it asks for the next."""
        fitted = iter(self.predictors.unbind(dim=1))
        for step in self.passes:
            view = self._look(step, next(fitted) if step.fitted else torch.zeros_like(self.predictors[:, 0]))
            yield step, view
            self.values[..., step.pixels] = view.values
            self.errors[..., step.pixels] = view.errors

    def _neighbours(self, step: Pass) -> tuple[Tensor, Tensor]:
        """Their values, and which of them are stand-ins."""
        around = gather(self.values, step.neighbours)
        slots, directions, pixels = step.borrowed
        owners = self.beside[:, directions]
        lacking, flat = owners < 0, around.flatten(2)
        flat[..., slots] = torch.where(lacking.unsqueeze(1), flat[..., slots], self.all_values[owners, :, pixels].mT)
        stand_ins = step.outside.repeat(len(around), 1, 1)
        stand_ins.flatten(1)[:, slots] = lacking
        return around, stand_ins

    def _look(self, step: Pass, predictor: Tensor) -> View:
        around, stand_ins = self._neighbours(step)
        base, contrasts = to_contrasts(around)
        change = _rounded(predictor[..., :CONTRASTS] @ contrasts.flatten(1, 2))
        guess, contrasts = base + change, contrasts.sub_(change.unsqueeze(2))

        errors = gather(self.errors, step.neighbours[:_NEAR])
        near, recent = errors.abs(), gather(self.errors, step.recent).abs_()
        scale = (_mean(near) + _mean(recent[:, :, : RECENT // 2])) // 2 + _LEAST_SCALE
        inverse = ((1 << _INVERSE_BITS) // scale).to(guess).mul_(2.0 ** (_COMPAND_UNIT_BITS - _INVERSE_BITS))
        whole_pass = _mean(gather(self.errors, step.before).abs_()).unsqueeze(-1).expand_as(scale)
        sizes = [_mean(near[:, :, :_NEAREST]), _mean(recent[:, :, :_NEAREST]), _mean(recent), whole_pass]
        sizes.append(_mean(contrasts[:, :, :_NEAR].abs()))

        relative = torch.cat([contrasts, errors, torch.stack(sizes, dim=2).to(guess)], dim=2)
        brightness = torch.cat([guess[:, :1], guess[:, 1:] + guess[:, :1]], dim=1)
        features = [
            _relative(relative, inverse.unsqueeze(2)).flatten(1, 2),
            EXACT.compand(scale.to(guess) * _SCALE_GAIN) - (1 << ACTIVATION_BITS),
            brightness * _BRIGHTNESS_GAIN,
            EXACT.compand(predictor[..., SPREAD:] * _SPREAD_GAIN).expand_as(guess),
            stand_ins[:, :_FLAGGED].to(guess).mul_(1 << ACTIVATION_BITS),
            stand_ins.sum(dim=1, keepdim=True).to(guess) * _COUNT_UNIT,
            _place_features(step).to(guess).expand(len(guess), -1, -1),
        ]
        unknown = torch.zeros_like(guess), torch.zeros_like(guess)
        return View(torch.cat(features, dim=1), guess, contrasts[:, :, :_NEAR], scale, inverse, predictor, *unknown)


def _place_features(step: Pass) -> Tensor:
    """How many of the neighbours' errors are stand-ins, and which stride this is."""
    count = step.outside[:_NEAR].sum(dim=0, keepdim=True)
    strides = (1 << torch.arange(STRIDES, device=count.device) == step.stride).long() << ACTIVATION_BITS
    return torch.cat([count * _COUNT_UNIT, strides.unsqueeze(1).expand(-1, count.shape[1])])
