"""Frozen: Flow++'s networks. Each is written once and runs in either arithmetic. csrc/models/flow repeats them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn

from iflowcli.flows.arithmetic import Arithmetic, windows
from iflowcli.flows.layer import Context
from iflowcli.flows.reshape import COLUMNS, Fold

HEADS = 4


class Linear(nn.Module):
    """A dense layer, or a 3x3 convolution if `taps` is 9."""

    def __init__(self, inputs: int, outputs: int, taps: int = 1, gain: float = 1.0) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(taps * inputs, outputs) * (gain / (taps * inputs) ** 0.5))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor, ops: Arithmetic, final: bool = False) -> Tensor:
        return ops.linear(x, self.weight, self.bias, final)


class LayerNorm(nn.Module):
    """Over the channels, with a gain and a bias for each."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gain, self.bias = nn.Parameter(torch.ones(width)), nn.Parameter(torch.zeros(width))

    def forward(self, x: Tensor, ops: Arithmetic) -> Tensor:
        return ops.layer_norm(x, self.gain, self.bias)


class GatedResidual(nn.Module):
    """x plus a gated 3x3 convolution of it, and of the context if there is one."""

    def __init__(self, width: int, context_width: int, gate_taps: int) -> None:
        super().__init__()
        self.inner = Linear(2 * width, width, 9)
        self.side = Linear(2 * context_width, width) if context_width else None
        self.gate = Linear(2 * width, 2 * width, gate_taps, gain=0.5)

    def forward(self, x: Tensor, context: Context, ops: Arithmetic) -> Tensor:
        inner = self.inner(ops.pair_elu(x), ops)
        if self.side is not None and context is not None:
            inner = inner + self.side(ops.pair_elu(context), ops)
        return x + ops.glu(self.gate(ops.pair_elu(inner), ops))


class GatedAttention(nn.Module):
    """x plus gated self-attention over all positions."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.inner, self.gate = Linear(width, 3 * width), Linear(width, 2 * width, gain=0.5)

    def forward(self, x: Tensor, positions: Tensor, ops: Arithmetic) -> Tensor:
        projected = self.inner(x + ops.constant(positions), ops).flatten(1, 2).unflatten(-1, (3, HEADS, -1))
        attended = ops.attend(*projected.permute(2, 0, 3, 1, 4))
        return x + ops.glu(self.gate(attended.transpose(1, 2).reshape(x.shape), ops))


@dataclass(frozen=True)
class TowerShape:
    """The size and the parts of a Tower."""

    width: int
    blocks: int
    attention: bool = False
    norm: bool = True
    gate_taps: int = 1


class Block(nn.Module):
    """A gated residual, and attention if the shape has it, each followed by a norm."""

    def __init__(self, shape: TowerShape, context_width: int) -> None:
        super().__init__()
        self.residual = GatedResidual(shape.width, context_width, shape.gate_taps)
        self.first_norm = LayerNorm(shape.width) if shape.norm else None
        if shape.attention:
            self.attention, self.second_norm = GatedAttention(shape.width), LayerNorm(shape.width)

    def forward(self, x: Tensor, context: Context, positions: Tensor | None, ops: Arithmetic) -> Tensor:
        x = self.residual.forward(x, context, ops)
        if self.first_norm is not None:
            x = self.first_norm(x, ops)
        if positions is not None:
            x = self.second_norm(self.attention(x, positions, ops), ops)
        return x


class Tower(nn.Module):
    """An entry layer and a stack of blocks over a grid of positions."""

    def __init__(self, entry: Linear, grid: tuple[int, int], shape: TowerShape, context_width: int = 0) -> None:
        super().__init__()
        self.entry = entry
        self.positions = nn.Parameter(torch.randn(*grid, shape.width) * 0.1) if shape.attention else None
        self.blocks = nn.ModuleList(Block(shape, context_width) for _ in range(shape.blocks))

    def forward(self, x: Tensor, context: Context, ops: Arithmetic) -> Tensor:
        x = self.entry.forward(x, ops)
        for block in self.blocks:
            x = block(x, context, self.positions, ops)
        return x


def contrasts(x: Tensor) -> Tensor:
    """Each 3x3 neighbourhood less its centre's first pixel, for channels that cycle through three colours."""
    centre = x[..., :3].repeat(1, 1, 1, -(-x.shape[-1] // 3))[..., : x.shape[-1]]
    return (torch.stack(windows(x, repeat_edges=True), dim=-2) - centre.unsqueeze(-2)).flatten(-2)


class Conditioner(nn.Module):
    """Gives a coupling its parameters: `forward(kept channels, context, arithmetic)`, ending in a `final` layer."""

    def forward(self, x: Tensor, context: Context, ops: Arithmetic) -> Tensor:
        raise NotImplementedError


class TowerConditioner(Conditioner):
    """The published conditioner: a tower and a convolution."""

    def __init__(self, tower: Tower, outputs: int, exit_elu: bool = True, exit_taps: int = 9) -> None:
        super().__init__()
        self.tower, self.exit_elu = tower, exit_elu
        self.exit = Linear(len(tower.entry.bias) * (2 if exit_elu else 1), outputs, exit_taps, gain=0.05)

    def forward(self, x: Tensor, context: Context, ops: Arithmetic) -> Tensor:
        hidden = self.tower(x, context, ops)
        theta: Tensor = self.exit(ops.pair_elu(hidden) if self.exit_elu else hidden, ops, final=True)
        return theta


class InterpolatingConditioner(TowerConditioner):
    """For a mixture over pixels whose neighbours are the kept channels.

    The tower sees companded contrasts, and the means start from a linear interpolation. A small network
    learns neither quickly from raw pixels.
    """

    def __init__(self, kept: int, moved: int, components: int, grid: tuple[int, int], shape: TowerShape) -> None:
        tower = Tower(Linear(9 * kept + 3, shape.width), grid, shape)
        super().__init__(tower, moved * (2 + 3 * components), exit_taps=1)
        self.colours, self.components = slice(kept % 3, kept % 3 + moved), components
        self.interpolation = nn.Parameter(torch.zeros(9 * kept, moved))
        with torch.no_grad():
            self.exit.bias.view(moved, -1)[:, -components:] = torch.linspace(-4.0, -2.0, components)

    def forward(self, x: Tensor, context: Context, ops: Arithmetic) -> Tensor:
        around, k = contrasts(x), self.components
        theta = super().forward(torch.cat([ops.compand(around), x[..., :3].detach()], dim=-1), context, ops)
        centre = ops.predict(x[..., self.colours], around, self.interpolation).unsqueeze(-1)
        first, means, last = theta.to(x).unflatten(-1, (centre.shape[-2], -1)).split([2 + k, k, k], dim=-1)
        return torch.cat([first, centre + ops.shrink(means, 4), last], dim=-1).flatten(-2)


class Perceptron(nn.Module):
    """Dense layers of these widths, the input's first, with a rectifier after each but a `final` last one."""

    def __init__(self, widths: Sequence[int], final: bool = False) -> None:
        super().__init__()
        sizes = list(pairwise(widths))
        self.layers = nn.ModuleList(Linear(inputs, outputs, gain=2**0.5) for inputs, outputs in sizes[: -final or None])
        self.exit = Linear(*sizes[-1], gain=0.05) if final else None

    def forward(self, x: Tensor, ops: Arithmetic) -> Tensor:
        for layer in self.layers:
            x = layer(x, ops).relu_()
        return x if self.exit is None else self.exit.forward(x, ops, final=True)


class ContextNetwork(nn.Module):
    """What the dequantiser's couplings know of the image."""

    GAIN = 4

    def __init__(self, side: int, shape: TowerShape, companded: bool) -> None:
        super().__init__()
        self.columns, self.companded = Fold(*COLUMNS), companded
        entry = Linear(9 * 6 + 6, shape.width) if companded else Linear(6, shape.width, 9)
        self.tower = Tower(entry, (side, side // 2), shape)

    def forward(self, x: Tensor, ops: Arithmetic) -> Tensor:
        x = self.columns.move(x)
        if self.companded:
            x = torch.cat([ops.compand(contrasts(x) * self.GAIN), x * self.GAIN], dim=-1)
        context: Tensor = self.tower(x, None, ops)
        return context
