"""The pixel network in floating point: its training form, and its rounding to integers."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from iflowcli.native.library import Traces
from iflowcli.native.network import ACTIVATION_BITS, HIDDEN_BITS, MAX_BIAS, OUTPUT_BITS, Network, layer_shapes

_CEILING = 127 / (1 << ACTIVATION_BITS)
_LEAST_PROBABILITY = 2.0**-22


def _rounded(x: Tensor, bits: int) -> Tensor:
    """x on the grid of 2^-bits, with the gradient of x."""
    return x + ((x * (1 << bits)).round() / (1 << bits) - x).detach()


def _field(traces: Traces, name: str, device: torch.device) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(traces[name])).to(device)


class PixelNetwork(nn.Module):
    """Gives the code length of traced pixels. It follows csrc/models/network without its rounding."""

    def __init__(self, widths: tuple[int, ...], head: int, channels: int) -> None:
        super().__init__()
        self.widths, self.head, self.channels = widths, head, channels
        shapes = layer_shapes(widths, head, channels)
        self.bits = [HIDDEN_BITS] * (len(shapes) - channels) + [OUTPUT_BITS] * channels
        gains = [1.2 if bits == HIDDEN_BITS else 0.02 for bits in self.bits]
        self.weights = nn.ParameterList(torch.randn(o, i) * g / i**0.5 for (o, i), g in zip(shapes, gains, strict=True))
        self.biases = nn.ParameterList(torch.zeros(o) for o, _ in shapes)
        with torch.no_grad():
            for bias in list(self.biases)[-channels:]:
                bias[:5] = torch.tensor([-0.5, 1.0, -1.8, -1.0, 0.0])

    @classmethod
    def from_integers(cls, network: Network) -> "PixelNetwork":
        """Exactly those weights."""
        model = cls(network.widths, network.head, network.channels)
        for index, (weight, bias) in enumerate(network.layers()):
            model.weights[index].data = torch.tensor(weight) / (1 << model.bits[index])
            model.biases[index].data = torch.tensor(bias) / (1 << model.bits[index] + ACTIVATION_BITS)
        return model

    def to_integers(self, rate: int) -> Network:
        """Rounded as the C takes them."""

        def flat(tensors: nn.ParameterList, extra_bits: int, reach: int) -> Tensor:
            scaled = [
                t.detach().flatten() * (1 << bits + extra_bits) for t, bits in zip(tensors, self.bits, strict=True)
            ]
            return torch.cat(scaled).round().clamp(-reach, reach).cpu()

        weights, biases = flat(self.weights, 0, 127).char(), flat(self.biases, ACTIVATION_BITS, MAX_BIAS).int()
        return Network(self.widths, self.head, self.channels, rate, weights.numpy(), biases.numpy())

    @torch.no_grad()
    def keep_in_range(self) -> None:
        """Clamps the weights to what int8 can hold."""
        for weight, bits in zip(self.weights, self.bits, strict=True):
            weight.clamp_(-127 / (1 << bits), 127 / (1 << bits))

    def forward(self, traces: Traces, dtype: torch.dtype = torch.float32, round_weights: bool = False) -> Tensor:
        """Bits for each channel and pixel; zero for a channel that is not coded."""
        device, depth = self.weights[0].device, len(self.widths)

        def dense(index: int, x: Tensor) -> Tensor:
            weight = _rounded(self.weights[index], self.bits[index]) if round_weights else self.weights[index]
            return functional.linear(x, weight.to(dtype), self.biases[index].to(dtype))

        x = _field(traces, "features", device).to(dtype) / 16
        side = _field(traces, "side", device).to(dtype) / 16
        for index in range(depth):
            x = functional.hardtanh(dense(index, x), 0, _CEILING)
        outputs = []
        for c in range(self.channels):
            hidden = functional.hardtanh(dense(depth + c, torch.cat([x, side[:, c]], dim=1)), 0, _CEILING)
            outputs.append(dense(depth + self.channels + c, hidden).T)
        return self._code_length(torch.stack(outputs, dim=1).float(), traces)

    def _code_length(self, outputs: Tensor, traces: Traces) -> Tensor:
        """`outputs` is shaped (output, channel, pixel)."""
        unit, error, edge, taps = (
            _field(traces, name, outputs.device)[:, : self.channels].transpose(0, -1).contiguous()
            for name in ("unit", "error", "edge", "taps")
        )
        sticks, scales, offsets, gains = outputs.split([2, 3, 3, 8])
        mantissa, exponent = torch.frexp(unit.float().clamp(min=1))
        log_scale = (scales + (exponent + 2 * mantissa - 6)).clamp(-5, 8)
        slope = (-log_scale).exp2() * math.log(2)
        distance = (error / 64 - (gains * taps).sum(dim=0) / 32 - offsets * (unit / 32)) * slope
        # The tails beyond the lowest and the highest level belong to those levels.
        lower = (distance - slope / 2 - (edge & 1) * 1e4).sigmoid()
        upper = (distance + slope / 2 + (edge & 2) * 1e4).sigmoid()
        first, second = (sticks.clamp(-8, 8) * math.log(2)).sigmoid()
        masses = (upper - lower).unbind()
        probability = torch.lerp(torch.lerp(masses[2], masses[1], second), masses[0], first)
        return (probability.clamp(min=0) + _LEAST_PROBABILITY).log2() * ((edge >> 2) - 1)
