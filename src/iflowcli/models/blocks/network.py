"""The blocks model's experts in floating point: their training form, and their rounding to integers."""

import math

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor, nn
from torch.nn import functional

from iflowcli.native import blocks
from iflowcli.native.blocks import END_SYMBOL, FEATURES, KINDS, POSITIONS, STATISTICS, TAPS, Experts
from iflowcli.native.library import Traces
from iflowcli.native.network import ACTIVATION_BITS, HIDDEN_BITS, MAX_BIAS, OUTPUT_BITS

_WEIGHT_BITS = (HIDDEN_BITS, HIDDEN_BITS, OUTPUT_BITS)
_ACTIVATION = 1 << ACTIVATION_BITS
_LEAST_PROBABILITY = 2.0**-22
_SHORT_SUM_WEIGHT = 252  # 258, less room for rounding
_LN2 = math.log(2)
# For each kind, the antidiagonals at which another expert takes over: in the top row or left column, and elsewhere.
_OUTER_CUTS = (2, 4), (2,)
_INNER_CUTS = (3, 4, 6, 8, 10), (4, 7)
_STARTING_SCALES = (2, 3), (-0.7, 0.7)  # those outputs, and their first biases


def assign_experts() -> npt.NDArray[np.uint8]:
    """For each kind and position: DC, the top row, the left column and the rest, cut by antidiagonal."""
    zigzag = sorted(((u, v) for u in range(8) for v in range(8)), key=lambda p: (sum(p), p[sum(p) % 2]))

    def role(kind: int, u: int, v: int) -> tuple[int, bool, bool, int]:
        cuts = (_INNER_CUTS if u and v else _OUTER_CUTS)[kind]
        return kind, u > 0, v > 0, sum(u + v >= cut for cut in cuts)

    roles = [role(kind, u, v) for kind in range(KINDS) for u, v in zigzag]
    numbers = {one: number for number, one in enumerate(dict.fromkeys(roles))}
    return np.array([numbers[one] for one in roles], np.uint8).reshape(KINDS, POSITIONS)


class BlocksNetwork(nn.Module):
    """Gives the code length of traced symbols. It follows csrc/models/blocks without its rounding.

    An expert's weights are shared ones plus its own, and so are a place's biases, so that rare places learn from
    common ones. Inputs are taken less their `centres`, which the integer biases absorb.
    """

    experts: Tensor
    centres: Tensor

    def __init__(self, widths: tuple[int, int], centres: npt.NDArray[np.float64]) -> None:
        super().__init__()
        self.widths, self.shapes = widths, blocks.layer_shapes(widths)
        self.register_buffer("experts", torch.tensor(assign_experts()).long().flatten())
        self.register_buffer("centres", torch.tensor(centres).float())
        shapes = [(widths[0], FEATURES + STATISTICS), *self.shapes[1:]]
        count, gains = int(self.experts.max()) + 1, (0.7, 1.2, 0.02)
        self.shared = nn.ParameterList(torch.randn(o, i) * g / i**0.5 for (o, i), g in zip(shapes, gains, strict=True))
        self.own = nn.ParameterList(torch.zeros(count, o, i) for o, i in shapes)
        self.shared_biases = nn.ParameterList(torch.zeros(o) for o, _ in shapes)
        self.own_biases = nn.ParameterList(torch.zeros(KINDS * POSITIONS, o) for o, _ in shapes)
        with torch.no_grad():
            self.shared_biases[-1][list(_STARTING_SCALES[0])] = torch.tensor(_STARTING_SCALES[1])

    def _layer(self, index: int, round_weights: bool) -> tuple[Tensor, Tensor]:
        """Weights for each expert, and biases for each place."""
        scale = 1 << _WEIGHT_BITS[index]
        weights = self.shared[index] + self.own[index]
        if round_weights:
            weights = weights + ((weights * scale).round() / scale - weights).detach()
        biases = self.shared_biases[index] + self.own_biases[index]
        if index == 0:
            biases = biases - (weights @ (self.centres / _ACTIVATION))[self.experts]
        return weights, biases

    @torch.no_grad()
    def keep_in_range(self) -> None:
        """Shrinks weights to what int8 can hold, and until AVX2 can sum each whole row in 16 bits.

        It has one sum for the first two of every four inputs, and one for the other two.
        """
        for shared, own, bits, (_, inputs) in zip(self.shared, self.own, _WEIGHT_BITS, self.shapes, strict=True):
            reach = 127 / (1 << bits)
            weights = (shared.clamp_(-reach, reach) + own).clamp_(-reach, reach)
            summed = weights[..., :inputs]
            halves = functional.one_hot(torch.arange(inputs, device=own.device) // 2 % 2).float()
            for part in (summed.clamp(min=0), summed.clamp(max=0)):
                excess = 1 - _SHORT_SUM_WEIGHT / (1 << bits) / (part @ halves).abs()
                summed -= part * (excess.clamp(min=0) @ halves.T)
            torch.sub(weights, shared, out=own)

    @torch.no_grad()
    def to_integers(self) -> Experts:
        """Rounded as the C takes them."""
        weights, biases = [], []
        for index, bits in enumerate(_WEIGHT_BITS):
            weight, bias = self._layer(index, round_weights=True)
            weights.append((weight * (1 << bits)).round().clamp(-127, 127).char().cpu().numpy())
            biases.append((bias * (_ACTIVATION << bits)).round().clamp(-MAX_BIAS, MAX_BIAS).int().cpu().numpy())
        weights[0], statistics_weights = np.split(weights[0], [FEATURES], axis=2)
        return Experts(
            self.widths,
            self.experts.byte().cpu().numpy().reshape(KINDS, POSITIONS),
            np.concatenate([weight.reshape(len(weight), -1) for weight in weights], axis=1),
            np.ascontiguousarray(statistics_weights),
            np.concatenate(biases, axis=1).reshape(KINDS, POSITIONS, -1),
        )

    def forward(self, traces: Traces, round_weights: bool = False) -> Tensor:
        """Bits for each symbol. The traces are shaped (run, symbol), and those of a run are from one place."""
        places = self._field(traces[:, 0], "place").long()
        experts = self.experts[places]
        x = self._field(traces, "inputs").float().mul_(1 / _ACTIVATION).transpose(1, 2)
        for index in range(len(_WEIGHT_BITS)):
            weights, biases = self._layer(index, round_weights)
            x = functional.hardtanh(x, 0, 127 / _ACTIVATION) if index else x
            x = torch.baddbmm(biases.index_select(0, places)[..., None], weights.index_select(0, experts), x)
        return self._code_length(x, traces)

    def _field(self, traces: Traces, name: str) -> Tensor:
        return torch.from_numpy(traces[name]).to(self.centres.device)

    def _code_length(self, outputs: Tensor, traces: Traces) -> Tensor:
        """`outputs` is shaped (run, output, symbol). Escapes are priced as symbols like any other."""
        taps, bounds = (
            self._field(traces, name).transpose(1, 2).to(torch.float32, memory_format=torch.contiguous_format)
            for name in ("taps", "bounds")
        )
        symbol, log_unit, may_end = (self._field(traces, n).float()[:, None] for n in ("symbol", "log_unit", "may_end"))
        logits, scales, widths, gains = outputs.split([2, 2, 2, TAPS], dim=1)
        mean = (gains * taps).sum(dim=1, keepdim=True) / 32

        # The bounds of 0 and 1 move, and all beyond them move along.
        either_side, under_one, under_two = (bounds / 256).split([2, 1, 1], dim=1)
        growths = torch.cat([under_one, under_two - under_one], dim=1) * ((widths.clamp(-4, 4) * _LN2).exp() - 1)
        from_one, from_two = growths.split(1, dim=1)
        moved = either_side + either_side.sign() * (from_one + from_two * (either_side.abs() > under_one))

        slopes = ((scales + log_unit / 512).clamp(-6, 9) * -_LN2).exp() * _LN2
        lower, upper = (moved - mean).split(1, dim=1)
        first, second = ((upper * slopes).sigmoid() - (lower * slopes).sigmoid()).split(1, dim=1)
        end, weight = logits.split(1, dim=1)
        mass = torch.lerp(second, first, (weight.clamp(-12, 12) * _LN2).sigmoid())
        ending = (end.clamp(-6, 6) * (2 * _LN2)).sigmoid() * may_end
        probability = torch.where(symbol == END_SYMBOL, ending, mass * (1 - ending))
        return -(probability.clamp(min=0) + _LEAST_PROBABILITY).log2()[:, 0]
