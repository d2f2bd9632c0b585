"""Frozen: the operations that networks are made of, in floating point for training and in exact fixed point for coding.

The exact form keeps integers in float64 tensors, which CUDA can multiply where it has no int64 product.
Activations are Q12 and at most 2^21, weights are Q16 and at most 2^20, and a sum has fewer than 2^12 terms,
so every partial sum is an integer below 2^53 in whatever order a library adds them.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor
from torch.nn import functional

from iflowcli.flows import fixed

ACTIVATION_BITS = 12
WEIGHT_BITS = 16
PARAMETER_BITS = 16
MAX_PARAMETER = 512 << PARAMETER_BITS
MAX_TERMS = 4000
_MAX_ACTIVATION = float(1 << 21)
_MAX_WEIGHT = float(1 << 20)
_REACH = 12  # exp(-12) rounds to zero in Q16
_EDGE = _REACH << ACTIVATION_BITS


def windows(x: Tensor, repeat_edges: bool = False) -> list[Tensor]:
    """The nine shifted copies of x that make up each position's 3x3 neighbourhood, in reading order."""
    _, height, width, _ = x.shape
    if repeat_edges:
        x = torch.cat([x[:, :1], x, x[:, -1:]], dim=1)
        x = torch.cat([x[:, :, :1], x, x[:, :, -1:]], dim=2)
    else:
        x = functional.pad(x, (0, 0, 1, 1, 1, 1))
    return [x[:, i : i + height, j : j + width] for i in range(3) for j in range(3)]


class Arithmetic:
    """Ordinary floating point."""

    _reduced = False

    @contextmanager
    def in_bfloat16(self, wanted: bool) -> Iterator[None]:
        """Meanwhile, if that is wanted, hidden layers run in bfloat16."""
        self._reduced = wanted
        try:
            yield
        finally:
            self._reduced = False

    def constant(self, value: Tensor) -> Tensor:
        """A stored tensor as an activation."""
        return value.bfloat16() if self._reduced else value

    def linear(self, x: Tensor, weight: Tensor, bias: Tensor, final: bool = False) -> Tensor:
        """A dense layer, or a 3x3 convolution if the weight has nine rows for each channel of x.

        A `final` layer gives a coupling's parameters, which the exact form keeps in Q16.
        """
        x, weight, bias = self.constant(x), self.constant(weight), self.constant(bias)
        if len(weight) == x.shape[-1]:
            return functional.linear(x, weight.T, bias)
        kernel = weight.view(3, 3, x.shape[-1], -1).permute(3, 2, 0, 1)
        return functional.conv2d(x.permute(0, 3, 1, 2), kernel, bias, padding=1).permute(0, 2, 3, 1)

    def predict(self, base: Tensor, x: Tensor, weight: Tensor) -> Tensor:
        """base + x weight at full precision, as a coupling's parameter."""
        return base + x @ weight

    def shrink(self, x: Tensor, bits: int) -> Tensor:
        """x / 2^bits."""
        return x * 2.0**-bits

    def compand(self, x: Tensor) -> Tensor:
        """sign(x) log(1 + 32 |x|), for |x| up to 8. It passes no gradient."""
        x = x.detach()
        return (x.abs().clamp(max=8) * 32).log1p().copysign(x)

    def pair_elu(self, x: Tensor) -> Tensor:
        """elu(x) beside elu(-x), which doubles the channels."""
        return functional.elu(torch.cat([x, -x], dim=-1))

    def glu(self, x: Tensor) -> Tensor:
        """The first half of the channels, gated by the second."""
        value, gate = x.chunk(2, dim=-1)
        return value * gate.sigmoid()

    def layer_norm(self, x: Tensor, gain: Tensor, bias: Tensor) -> Tensor:
        """Over the channels."""
        return functional.layer_norm(x, gain.shape, self.constant(gain), self.constant(bias))

    def attend(self, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
        """Scaled dot-product attention."""
        return (query @ key.mT / math.sqrt(query.shape[-1])).softmax(dim=-1) @ value


def _elu_table() -> list[int]:
    """elu(-x) for x from 0 to the edge."""
    halves = (e >> (fixed.WIDE - ACTIVATION_BITS - 1) for e in fixed.decay(ACTIVATION_BITS, _REACH))
    return [((half + 1) >> 1) - (1 << ACTIVATION_BITS) for half in halves]


def _gate_table() -> list[int]:
    return fixed.sigmoid_values(ACTIVATION_BITS, _REACH, 16)


def _decay_table() -> list[int]:
    return [e >> (fixed.WIDE - 17) for e in fixed.decay(ACTIVATION_BITS, _REACH)]


def _compand_table() -> list[int]:
    return fixed.log_values(ACTIVATION_BITS - 5, 8 << ACTIVATION_BITS, ACTIVATION_BITS)


TABLES = {"elu": _elu_table, "gate": _gate_table, "decay": _decay_table, "compand": _compand_table}


def _round_off(x: Tensor, bits: int) -> Tensor:
    """Drops `bits` fractional bits in place, to the nearest, ties to even."""
    return x.mul_(2.0**-bits).round_()


def bounded(x: Tensor) -> Tensor:
    """An exact activation as every operation first clamps it."""
    return x.clamp(-_MAX_ACTIVATION, _MAX_ACTIVATION)


def _weights(weight: Tensor) -> Tensor:
    return (weight.detach().double() * 2.0**WEIGHT_BITS).round_().clamp_(-_MAX_WEIGHT, _MAX_WEIGHT)


class ExactArithmetic(Arithmetic):
    """The same operations with the same bits on every device, thread count and batch size."""

    def activation(self, x: Tensor, bits: int) -> Tensor:
        """An int64 value in Q`bits` as an activation."""
        return fixed.rescale(x, bits, ACTIVATION_BITS).clamp(-1 << 21, 1 << 21).double()

    def constant(self, value: Tensor) -> Tensor:
        return bounded((value.detach().double() * 2.0**ACTIVATION_BITS).round_())

    def linear(self, x: Tensor, weight: Tensor, bias: Tensor, final: bool = False) -> Tensor:
        if len(weight) > MAX_TERMS:
            raise ValueError(f"a layer with more than {MAX_TERMS} inputs is not exact in float64")
        x, weight = bounded(x), _weights(weight)
        product = x @ weight if len(weight) == x.shape[-1] else self._convolve(x, weight)
        offset = (bias.detach().double() * 2.0 ** (ACTIVATION_BITS + WEIGHT_BITS)).round_().clamp_(-(2.0**41), 2.0**41)
        return _round_off(product + offset, ACTIVATION_BITS + WEIGHT_BITS - PARAMETER_BITS if final else WEIGHT_BITS)

    @staticmethod
    def _convolve(x: Tensor, weight: Tensor) -> Tensor:
        """Nine plain products, since Winograd and FFT kernels round.

        With the batch laid out as one list of padded positions, each tap of the kernel is a slice of that list.
        """
        n, height, width, channels = x.shape
        rows = functional.pad(x, (0, 0, 1, 0, 1, 0)).view(-1, channels)
        count, stride = len(rows), width + 1
        rows = functional.pad(rows, (0, 0, 0, 2 * stride + 2))
        product = x.new_zeros(count, weight.shape[1])
        for tap, part in enumerate(weight.chunk(9)):
            start = tap // 3 * stride + tap % 3
            product.addmm_(rows[start : start + count], part)
        return product.view(n, height + 1, stride, -1)[:, :height, :width]

    def predict(self, base: Tensor, x: Tensor, weight: Tensor) -> Tensor:
        product = _round_off(bounded(x) @ _weights(weight), ACTIVATION_BITS + WEIGHT_BITS - PARAMETER_BITS)
        return product + base * 2.0 ** (PARAMETER_BITS - ACTIVATION_BITS)

    def shrink(self, x: Tensor, bits: int) -> Tensor:
        return _round_off(x.clone(), bits)

    def compand(self, x: Tensor) -> Tensor:
        values = fixed.table(_compand_table, x.device, x.dtype)
        return fixed.lookup(values, x.abs().clamp_(max=len(values) - 1).int()).copysign_(x)

    def pair_elu(self, x: Tensor) -> Tensor:
        size = x.abs()
        falling = fixed.lookup(fixed.table(_elu_table, x.device, x.dtype), size.clamp(max=_EDGE).int())
        # One of the pair is |x| and the other elu(-|x|); arithmetic picks them faster than a mask would.
        first = torch.addcmul(x.clamp(min=0), falling, (-x).clamp_(0, 1))
        return torch.cat([first, size.add_(falling).sub_(first)], dim=-1)

    def glu(self, x: Tensor) -> Tensor:
        value, gate = x.chunk(2, dim=-1)
        opening = fixed.lookup(fixed.table(_gate_table, x.device, x.dtype), gate.clamp(-_EDGE, _EDGE).int() + _EDGE)
        return _round_off(opening.mul_(bounded(value)), 16)

    def layer_norm(self, x: Tensor, gain: Tensor, bias: Tensor) -> Tensor:
        x, channels = bounded(x), x.shape[-1]
        x -= (x.sum(dim=-1, keepdim=True).long() // channels).double()
        variance = (x * x).sum(dim=-1, keepdim=True).long() // channels + 168  # 1e-5 in Q24
        x = _round_off(x.mul_(((1 << 44) // fixed.isqrt(variance << 16)).double()), 24)
        return _round_off(x.mul_(_weights(gain)), WEIGHT_BITS).add_(self.constant(bias))

    def attend(self, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
        query = _round_off(bounded(query) * math.isqrt((1 << 32) // query.shape[-1]), 16)
        scores = _round_off(query @ bounded(key).mT, ACTIVATION_BITS)
        gaps = (scores.amax(dim=-1, keepdim=True) - scores).clamp_(max=_EDGE).int()
        weights = fixed.lookup(fixed.table(_decay_table, query.device, query.dtype), gaps)
        mass = weights.sum(dim=-1, keepdim=True).long()
        return (((weights @ bounded(value)).long() + (mass >> 1)) // mass).double()


FLOAT = Arithmetic()
EXACT = ExactArithmetic()
