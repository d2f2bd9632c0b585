"""Frozen: element-wise flows (Alg. 2): a rising function, joined linearly between knots.

Unlike the paper, R and S are an interval's integer widths in z and in x. MST is then a bijection of the two
intervals, with no gap, so the inverse is defined on any bits. The interval is found by searching the same
exact knots in both directions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from iflowcli.flows import fixed
from iflowcli.flows.coder import Coder
from iflowcli.flows.layer import Context, Layer, total
from iflowcli.flows.mst import mst_forward, mst_inverse

Interval = tuple[Tensor, Tensor, Tensor | int]  # its index, its lower end and its width


class Knots(Protocol):
    """Rising positions, which cut an axis into intervals."""

    def interval(self, index: Tensor) -> Interval:
        """The one that starts at knot `index`."""

    def find(self, value: Tensor) -> Interval:
        """The one that holds each value, or the nearest."""


@dataclass(frozen=True)
class Even:
    """Knots 2^bits apart, numbered from `first` to `last`; knot 0 lies at 0."""

    bits: int
    first: int
    last: int

    def interval(self, index: Tensor) -> Interval:
        """The one that starts at knot `index`."""
        return index, index << self.bits, 1 << self.bits

    def find(self, value: Tensor) -> Interval:
        """The one that holds each value, or the nearest."""
        return self.interval((value >> self.bits).clamp(self.first, self.last - 1))


@dataclass(frozen=True)
class Curved:
    """Knots at `position(index)`, which must rise strictly and broadcast over leading axes of `index`."""

    position: Callable[[Tensor], Tensor]
    first: int
    last: int
    fan_out: int = 2  # knots tried at once; more pays where tensors are small

    def interval(self, index: Tensor) -> Interval:
        """The one that starts at knot `index`."""
        low, high = self.position(torch.stack([index, index + 1]))
        return index, low, high - low

    def find(self, value: Tensor) -> Interval:
        """The one that holds each value, or the nearest."""
        index, span = torch.full_like(value, self.first), self.last - self.first
        probes = torch.arange(1, self.fan_out, device=value.device).view(-1, *[1] * value.dim())
        while span > 1:
            span = -(-span // self.fan_out)
            tried = (index + probes * span).clamp(max=self.last)
            index = index + (self.position(tried) <= value).sum(dim=0) * span
        return self.interval(index.clamp(max=self.last - 1))


@dataclass(frozen=True)
class Listed:
    """Knots at the given rising positions, numbered from `first`."""

    positions: Tensor
    first: int

    def interval(self, index: Tensor) -> Interval:
        """The one that starts at knot `index`."""
        place = index - self.first
        low = fixed.lookup(self.positions, place)
        return index, low, fixed.lookup(self.positions[1:], place) - low

    def find(self, value: Tensor) -> Interval:
        """The one that holds each value, or the nearest."""
        return self.interval(torch.searchsorted(self.positions[1:-1], value.contiguous(), right=True) + self.first)


def _offset(value: Tensor, knots: Knots, coder: Coder) -> Interval:
    index, low, width = knots.find(value)
    offset = value - low
    coder.require((offset >= 0) & (offset < width))
    return index, offset, width


def elementwise_forward(x: Tensor, x_knots: Knots, z_knots: Knots, coder: Coder) -> Tensor:
    """Maps each x from its interval onto the same interval in z."""
    index, offset, s = _offset(x, x_knots, coder)
    _, z_low, r = z_knots.interval(index)
    return z_low + mst_forward(offset, r, s, coder)


def elementwise_inverse(z: Tensor, x_knots: Knots, z_knots: Knots, coder: Coder) -> Tensor:
    """Undoes `elementwise_forward`."""
    index, offset, r = _offset(z, z_knots, coder)
    _, x_low, s = x_knots.interval(index)
    return x_low + mst_inverse(offset, r, s, coder)


class Elementwise(Layer):
    """A fixed element-wise flow, given by its knots in x and in z."""

    def knots(self, coder: Coder, device: torch.device) -> tuple[Knots, Knots]:
        """In x and in z, at the coder's precision."""
        raise NotImplementedError

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        return elementwise_forward(x, *self.knots(coder, x.device), coder)

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        return elementwise_inverse(z, *self.knots(coder, z.device), coder)


class Sigmoid(Elementwise):
    """The logistic function, with knots uniform in z."""

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        return x.sigmoid(), total(logsigmoid(x) + logsigmoid(-x))

    def knots(self, coder: Coder, device: torch.device) -> tuple[Knots, Knots]:
        k = coder.precision.k
        # Finer than h where k allows: the two outermost intervals are far from linear.
        bits = max(1, min(coder.precision.h + 6, k - 4, 16))
        return Listed(_logits(bits, k, device), 0), Even(k - bits, 0, 1 << bits)


@cache
def _logits(bits: int, k: int, device: torch.device) -> Tensor:
    count = 1 << bits
    index = torch.arange(count + 1, device=device)
    inner = index.clamp(1, count - 1)
    # The outermost intervals stand for the tails, and are as wide as one UBCS symbol allows.
    tail = min(8 << k, (1 << 32) - 1)
    return fixed.rescale(fixed.log(inner) - fixed.log(count - inner), 32, k) + (index - inner) * tail


class InputLogit(Elementwise):
    """logit(0.05 + 0.9 x / 256) for x in [0, 256), with knots uniform in x: the published models' first layer."""

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        p = 0.05 + 0.9 * x / 256
        return p.log() - (1 - p).log(), total(math.log(0.9 / 256) - p.log() - (1 - p).log())

    def knots(self, coder: Coder, device: torch.device) -> tuple[Knots, Knots]:
        k = coder.precision.k
        h = max(0, min(coder.precision.h, k - 16))  # the slope is at least 1/72, so R stays above 900

        def logit(index: Tensor) -> Tensor:
            return fixed.rescale(fixed.log((128 << h) + 9 * index) - fixed.log((2432 << h) - 9 * index), 32, k)

        return Even(k - h, 0, 256 << h), Curved(logit, 0, 256 << h)
