"""Frozen: a Flow++ whose couplings each move one colour of one pass, with bits-back dequantisation (Alg. 4).

A coupling's conditioner sees the kept pixels' levels, without their noise. So the dequantiser, which knows the levels,
can use the couplings' own parameters, and needs no network.
"""

import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor, nn

from iflowcli.flows.arithmetic import ACTIVATION_BITS, FLOAT
from iflowcli.flows.canvas import (
    CENTRE,
    COLOUR_FEATURES,
    COLOURS,
    FEATURES,
    SWAP_RED_AND_GREEN,
    TAPS,
    Canvas,
    Surroundings,
    View,
    gather,
    to_levels,
)
from iflowcli.flows.coder import Coder
from iflowcli.flows.compiled import ExactPerceptrons
from iflowcli.flows.coupling import LogisticMixture
from iflowcli.flows.elementwise import Knots
from iflowcli.flows.level_mixture import LEVEL_BITS, level_knots, log_probability, pop_noise, push_noise
from iflowcli.flows.mst import mst_forward, mst_inverse
from iflowcli.flows.networks import Perceptron
from iflowcli.flows.passes import KINDS, Pass
from iflowcli.flows.prior import Prior

_COLOUR_INPUTS = [COLOUR_FEATURES * colour for colour in range(COLOURS)]

# Pixels of one kind for the training form: their inputs as (pixel, input), and as (pixel, 3 + TAPS, colour) their
# levels, centres, scales and taps.
Examples = tuple[Tensor, Tensor]


def examples(x: Tensor, surroundings: Surroundings, dtype: torch.dtype) -> Iterator[tuple[Pass, Examples]]:
    """Of each pass of the patches x, patch by patch. The inputs take that type."""
    levels = to_levels(x.float())
    for step, view in Canvas(surroundings, torch.float32).views():
        own, more, centres, taps = gather(levels, step.pixels), [], [], []
        for colour in range(COLOURS):
            more.append(view.colour_features())
            centres.append(view.centre())
            taps.append(view.taps())
            view.take(own[:, colour])
        inputs = torch.cat([view.features.to(dtype), torch.cat(more, dim=1).to(dtype)], dim=1)
        targets = torch.stack([own, torch.stack(centres, dim=1), view.scale.float()], dim=1)
        targets = torch.cat([targets, torch.stack(taps, dim=2)], dim=1).to(torch.half if dtype.itemsize == 2 else dtype)
        yield step, (inputs.mul_(2.0**-ACTIVATION_BITS).mT.flatten(0, 1), targets.movedim(-1, 1).flatten(0, 1))


class PassFlow(nn.Module):
    """The conditioners share a trunk, which has an entry for each kind of pass, and end in a head for each colour.

    `trunk` and `head` are the widths of their layers. Each head takes a third of the trunk's last.
    """

    def __init__(self, trunk: Sequence[int], head: Sequence[int], components: int) -> None:
        super().__init__()
        parameters = TAPS + LogisticMixture(components).parameters
        self.entries = nn.ModuleList(Perceptron([FEATURES, trunk[0]]) for _ in range(KINDS))
        self.trunk = Perceptron(trunk)
        heads = [Perceptron([trunk[-1] // COLOURS + more, *head, parameters], final=True) for more in _COLOUR_INPUTS]
        for one in heads:
            assert one.exit is not None
            one.exit.bias.detach()[-components:] = torch.linspace(-1.5, 0.0, components)
        self.heads, self.prior = nn.ModuleList(heads), Prior("logistic")

    def bits(self, batch: Sequence[tuple[int, Examples]]) -> Tensor:
        """The bound of each of some kinds' examples, shaped (colour, pixel)."""
        hidden = torch.cat([self.entries[kind](inputs[:, :FEATURES], FLOAT) for kind, (inputs, _) in batch])
        shares = self.trunk(hidden, FLOAT).chunk(COLOURS, dim=1)
        more = torch.cat([inputs[:, FEATURES:] for _, (inputs, _) in batch]).to(hidden).split(_COLOUR_INPUTS, dim=1)
        parts = zip(self.heads, shares, more, strict=True)
        outputs = torch.stack([head(torch.cat(inputs, dim=1), FLOAT).T for head, *inputs in parts], dim=1)
        known = torch.cat([targets for _, (_, targets) in batch]).flatten(1).T.contiguous().float()
        levels, centres, scales, taps = known.unflatten(0, (-1, COLOURS)).split([1, 1, 1, TAPS])
        return log_probability(levels[0], outputs.float(), centres[0], scales[0], taps) / -math.log(2)

    def forward(self, x: Tensor, surroundings: Surroundings) -> Tensor:
        """Each patch's bound in bits per dimension."""
        each = [self.bits([(step.kind, some)]) for step, some in examples(x, surroundings, torch.float32)]
        return torch.cat([bits.sum(dim=0).view(len(x), -1) for bits in each], dim=1).sum(dim=1) / x[0].numel()

    @torch.no_grad()
    def encode(self, x: Tensor, coder: Coder, surroundings: Surroundings) -> None:
        """Pushes a batch. The stacks must hold bits for the dequantiser to draw."""
        levels, lows, widths = to_levels(x), [], []
        for pixels, colour, view, knots in self._couplings(surroundings, coder):
            own = levels[:, colour, pixels]
            _, low, width = knots.interval(own)
            view.take(own)
            lows.append(low)
            widths.append(torch.as_tensor(width))
        noise = pop_noise(torch.cat(lows, dim=1), torch.cat(widths, dim=1), coder)
        noises = noise.split([low.shape[1] for low in lows], dim=1)
        for place, low, width in reversed(list(zip(noises, lows, widths, strict=True))):
            self.prior.push(low + mst_forward(place, width, _places(coder), coder), coder)

    @torch.no_grad()
    def decode(self, coder: Coder, surroundings: Surroundings) -> Tensor:
        """Pops a batch, and gives the drawn bits back."""
        side = surroundings.finished.shape[1]
        levels = surroundings.beside.new_empty(len(surroundings.beside), COLOURS, side * side)
        noises, lows, widths = [], [], []
        for pixels, colour, view, knots in self._couplings(surroundings, coder):
            z = self.prior.pop(view.scale[:, colour], coder)
            own, low, width = knots.find(z)
            coder.require((z >= low) & (z < low + width))
            noises.append(mst_inverse(z - low, width, _places(coder), coder))
            view.take(own)
            levels[:, colour, pixels] = own
            lows.append(low)
            widths.append(torch.as_tensor(width))
        push_noise(torch.cat(noises, dim=1), torch.cat(lows, dim=1), torch.cat(widths, dim=1), coder)
        return (levels[:, SWAP_RED_AND_GREEN] + CENTRE).mT.reshape(-1, side, side, COLOURS)

    def _couplings(self, surroundings: Surroundings, coder: Coder) -> Iterator[tuple[Tensor, int, View, Knots]]:
        """Their pixels, colours and knots, in the decoder's order. The caller gives the view each one's levels."""
        trunks = [ExactPerceptrons([entry, self.trunk], coder) for entry in _perceptrons(self.entries)]
        heads = [ExactPerceptrons([head], coder) for head in _perceptrons(self.heads)]
        for step, view in Canvas(surroundings, torch.float64).views():
            with coder.inference():
                hidden = trunks[step.kind](view.features.int().mT)
            for colour, share in enumerate(hidden.chunk(COLOURS, dim=-1)):
                with coder.inference():
                    outputs = heads[colour](torch.cat([share, view.colour_features().int().mT], dim=-1))
                yield step.pixels, colour, view, level_knots(outputs, view, coder)


def _perceptrons(listed: nn.ModuleList) -> list[Perceptron]:
    return [module for module in listed if isinstance(module, Perceptron)]


def _places(coder: Coder) -> int:
    """Within a level."""
    return 1 << (coder.precision.k - LEVEL_BITS)
