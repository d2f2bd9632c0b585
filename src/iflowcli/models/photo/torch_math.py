"""Frozen: the pixel network and its mixture in torch integers, bit for bit as the C has them."""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from iflowcli.flows.elementwise import Curved
from iflowcli.flows.fixed import lookup
from iflowcli.native.network import HIDDEN_BITS, Network

CDF_BITS = 22
_LOGISTIC_REACH = 17 << 9
_COMPAND_REACH = 1 << 17


class Tables:
    """The functions of csrc/base/fixmath.h, tabulated over all the inputs that they can meet."""

    def __init__(self, device: torch.device) -> None:
        numbers = np.arange(1, 2 * _COMPAND_REACH)
        exponents = np.searchsorted(1 << np.arange(32), numbers, side="right") - 1
        log2 = np.concatenate([[0], (exponents << 8) + (numbers << 8 >> exponents) - 256])
        signed = np.arange(-_COMPAND_REACH, _COMPAND_REACH + 1)
        compand = np.sign(signed) * np.minimum((log2[np.abs(signed) + 16] >> 5) - 32, 63)
        fractions = np.arange(512)
        halving = 65536 - (fractions * (44032 - 22 * fractions) >> 9)
        t = np.arange(-_LOGISTIC_REACH, _LOGISTIC_REACH + 1)
        e = halving[np.abs(t) & 511] >> (np.abs(t) >> 9)
        tail = e * (32768 - ((e >> 1) * (28672 - ((e >> 1) * (16384 - (e >> 4)) >> 15)) >> 15)) >> 15
        arrays = log2, compand, halving >> 8, np.where(t < 0, tail, 65536 - tail)
        self.log2, self._compand, self.slope, self._logistic = (torch.from_numpy(a).to(device) for a in arrays)

    def compand(self, x: Tensor) -> Tensor:
        """For |x| up to 2^17."""
        return lookup(self._compand, x + _COMPAND_REACH)

    def logistic(self, t: Tensor) -> Tensor:
        """Q9 to Q16."""
        return lookup(self._logistic, t.clamp(-_LOGISTIC_REACH, _LOGISTIC_REACH).add_(_LOGISTIC_REACH))


tables = cache(Tables)


class TorchNetwork:
    """Products are in float64, which neither autocast nor TF32 touches. Their sums are integers below 2^24."""

    def __init__(self, network: Network, device: torch.device) -> None:
        self.depth, self.channels, self.tables = len(network.widths), network.channels, tables(device)
        self.layers = []
        for index, (weight, bias) in enumerate(network.layers()):
            rounding = 1 << HIDDEN_BITS - 1 if index < self.depth + self.channels else 0
            self.layers.append(
                [torch.from_numpy(a.astype(np.float64)).to(device) for a in (weight, bias[:, None] + rounding)]
            )

    def _sums(self, index: int, x: Tensor) -> Tensor:
        weight, bias = self.layers[index]
        return torch.addmm(bias, weight, x)

    def _hidden(self, index: int, x: Tensor) -> Tensor:
        return self._sums(index, x).mul_(2.0**-HIDDEN_BITS).floor_().clamp_(0, 127)

    def trunk(self, features: Tensor) -> Tensor:
        """Tensors here are shaped (input, pixel)."""
        x = features.double()
        for index in range(self.depth):
            x = self._hidden(index, x)
        return x

    def cdf(self, c: int, trunk: Tensor, side: Tensor, taps: Tensor, unit: Tensor, anchor: Tensor, top: int) -> Curved:
        """Channel c's knots, from its head and the mixture."""
        hidden = self._hidden(self.depth + c, torch.cat([trunk, side.double()]))
        out, math = self._sums(self.depth + self.channels + c, hidden).long(), self.tables
        coarse, fine = out[:5] >> 3, out[5:] >> 2
        first, stick = math.logistic(coarse[:2].clamp(-8 << 9, 8 << 9)) >> 2
        rest = 16384 - first
        second = rest * stick >> 14
        log_scale = (coarse[2:] + (2 * math.log2[unit] - (4 << 9))).clamp_(-5 << 9, (8 << 9) - 1)
        pull = (fine[3:].clamp(-4095, 4095) * taps).sum(dim=0) + 256
        mean = (anchor + (torch.addcmul(pull, fine[:3].clamp(-16383, 16383), unit) >> 9)).clamp_(
            -256 << 6, top + 256 << 6
        )
        slope = lookup(math.slope, log_scale & 511)
        parts = torch.stack([first, second, rest - second]), slope << 6, -(mean + 32) * slope, (log_scale >> 9) + 5
        weights, step, start, shift = (part[:, None, None] for part in parts)
        reserve = CDF_BITS - top.bit_length()

        def knots(level: Tensor) -> Tensor:
            mass = math.logistic(torch.addcmul(start, level, step) >> shift).mul_(weights).sum(dim=0) >> 8
            inner = mass - (mass >> reserve) + level
            return inner.masked_fill_(level <= 0, 0).masked_fill_(level > top, 1 << CDF_BITS)

        return Curved(knots, 0, top + 1, fan_out=16)
