"""Frozen: Flow++'s mixture transform with a knot at every level, and the dequantiser that fits it best.

A level becomes an interval of z, in which the prior is a cut-off logistic. The dequantiser draws the place within the
level from that very density. So there is no dequantisation gap: the bound is the same for every draw.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from iflowcli.flows import fixed
from iflowcli.flows.arithmetic import MAX_PARAMETER, PARAMETER_BITS
from iflowcli.flows.canvas import CENTRE, ERROR_BITS, TAPS, View
from iflowcli.flows.coder import Coder
from iflowcli.flows.coupling import LEAST_LOG_SCALE, LogisticMixture
from iflowcli.flows.elementwise import Curved, Even, Interval, Knots
from iflowcli.flows.prior import pop_by_cdf, push_by_cdf

LEVEL_BITS = 8  # a level is 2^-8 wide, and knots are as far apart
_END = 12  # the first and the last level reach at least this far out in z, and so take the tails
_TAP_SHRINK_BITS = 2
_NOISE_CDF_BITS = 22
_NOISE_PARTS = 16
_SIGMOID_INPUT_BITS = 20
_LOG_BITS = 32
_LEAST_WIDTH, _LEAST_PROBABILITY = 3e-5, 1e-12  # about what the exact knots and prior come to


def log_probability(levels: Tensor, outputs: Tensor, centre: Tensor, scale: Tensor, taps: Tensor) -> Tensor:
    """The training form. The network's `outputs` and the `taps` run along their first axis; the rest is a View's."""
    tap_weights, outputs = outputs.split([TAPS, len(outputs) - TAPS])
    centre = centre + (tap_weights * taps).sum(dim=0) * 2.0**-_TAP_SHRINK_BITS
    centre, scale = centre * 2.0**-ERROR_BITS, scale * 2.0**-ERROR_BITS
    logits, means, log_scales = outputs[2:].chunk(3)
    least = LEAST_LOG_SCALE - (scale * 2.0**-LEVEL_BITS).log()
    sharpness = (-torch.maximum(log_scales, least)).exp()
    lower = ((levels - centre - 0.5) / scale - means) * sharpness
    distances = torch.stack([lower, lower + sharpness / scale]).clamp(-fixed.SIGMOID_REACH, fixed.SIGMOID_REACH)
    weights = logits.softmax(dim=0)
    odds = (distances.sigmoid() * weights).sum(dim=1) / ((-distances).sigmoid() * weights).sum(dim=1)
    low, high = odds.log() * outputs[0].tanh().exp() + outputs[1]
    low = torch.where(levels == -CENTRE, low.clamp(max=-_END), low)
    high = torch.where(levels == CENTRE - 1, high.clamp(min=_END), high)
    # sigmoid(high) - sigmoid(low) without cancelling.
    probability = high.sigmoid() * (-low).sigmoid() * -(low - high).clamp(max=-_LEAST_WIDTH).expm1()
    return (probability + _LEAST_PROBABILITY).log()


def level_knots(outputs: Tensor, view: View, coder: Coder) -> Knots:
    """The exact form's knots in z, numbered by the levels less CENTRE. `outputs` is in Q16, along its last axis."""
    theta, scale = outputs[..., TAPS:].long().movedim(-1, 0), view.scale[:, view.colour]
    _, means, log_scales = theta[2:].chunk(3)
    unit_bits = ERROR_BITS + LEVEL_BITS
    middle = (view.centre().long() + (1 << ERROR_BITS - 1)) << (PARAMETER_BITS - unit_bits)
    middle += (view.taps() * outputs[..., :TAPS].mT).sum(dim=1).long() >> (unit_bits + _TAP_SHRINK_BITS)
    means.mul_(scale).bitwise_right_shift_(unit_bits).add_(middle).clamp_(-MAX_PARAMETER, MAX_PARAMETER)
    log_scales.add_((fixed.log(scale) - unit_bits * fixed.LOG_2) >> (_LOG_BITS - PARAMETER_BITS))
    _, knots = LogisticMixture(len(means), None).knots_up_to(CENTRE, theta, coder)
    return _WithTails(knots, _END << coder.precision.k)


@dataclass(frozen=True)
class _WithTails:
    """Knots whose first and last are moved out to -end and end, unless they are there already."""

    inner: Knots
    end: int

    def interval(self, index: Tensor) -> Interval:
        return self._widened(*self.inner.interval(index))

    def find(self, value: Tensor) -> Interval:
        return self._widened(*self.inner.find(value))

    def _widened(self, index: Tensor, low: Tensor, width: Tensor | int) -> Interval:
        high = low + width
        low = torch.where(index == -CENTRE, low.clamp(max=-self.end), low)
        return index, low, torch.where(index == CENTRE - 1, high.clamp(min=self.end), high) - low


def pop_noise(lows: Tensor, widths: Tensor, coder: Coder) -> Tensor:
    """Draws the places within levels that become these intervals of z. Each tensor is shaped (patch, element)."""
    parts = zip(lows.chunk(_NOISE_PARTS, dim=1), widths.chunk(_NOISE_PARTS, dim=1), strict=True)
    drawn = [pop_by_cdf(low, *_noise_knots(low, width, coder), _NOISE_CDF_BITS, coder) for low, width in parts]
    return torch.cat(drawn, dim=1)


def push_noise(noise: Tensor, lows: Tensor, widths: Tensor, coder: Coder) -> None:
    """Gives back the bits that `pop_noise` drew."""
    parts = zip(*(whole.chunk(_NOISE_PARTS, dim=1) for whole in (noise, lows, widths)), strict=True)
    for part, low, width in reversed(list(parts)):
        push_by_cdf(part, *_noise_knots(low, width, coder), _NOISE_CDF_BITS, coder)


def _noise_knots(low: Tensor, width: Tensor, coder: Coder) -> tuple[Knots, Knots]:
    """The places within a level, and their CDF. Adding the index keeps every place possible."""
    k = coder.precision.k
    bits = k - LEVEL_BITS
    places = 1 << bits

    def below(index: Tensor | int) -> Tensor:
        return fixed.sigmoid(fixed.rescale(low + (width * index >> bits), k, _SIGMOID_INPUT_BITS)).add_(index)

    first = below(0)
    mass = below(places) - first

    def position(index: Tensor) -> Tensor:
        return below(index).sub_(first).mul_((1 << _NOISE_CDF_BITS) - places).floor_divide_(mass).add_(index)

    return Even(0, 0, places), Curved(position, 0, places)
