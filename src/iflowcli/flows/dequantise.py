"""Frozen: bits-back dequantisation (Alg. 4) as a posterior and a likelihood, and VFlow's augmented dimensions."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from iflowcli.flows.arithmetic import EXACT, FLOAT
from iflowcli.flows.bitsback import Likelihood, Posterior
from iflowcli.flows.coder import Coder
from iflowcli.flows.compiled import exact_context
from iflowcli.flows.layer import Context, Layer, any_weight
from iflowcli.flows.prior import Prior

# Drawn noise stays near the bulk: the floor on a wider prior's tails would now and then draw a far outlier.
_NOISE = Prior("normal", reach=6)


@dataclass(frozen=True)
class Levels:
    """How samples lie on the flow's axis: level x covers [x - centre, x - centre + 1) times 2^-bits."""

    bits: int = 0
    centre: int = 0

    def value(self, x: Tensor, u: Tensor) -> tuple[Tensor, float]:
        """v for noise u in [0, 1), and the log-determinant of one patch's scaling."""
        return (x - self.centre + u) * 2.0**-self.bits, -self.bits * math.log(2) * x[0].numel()

    def lower_edge(self, x: Tensor, coder: Coder) -> Tensor:
        """Where each sample's level starts, with k fractional bits."""
        return (x - self.centre) << (coder.precision.k - self.bits)


class Rounding(Likelihood):
    """P(x|v) = 1 for the level that holds v's first `channels` channels."""

    def __init__(self, levels: Levels, channels: int) -> None:
        super().__init__()
        self.levels, self.channels = levels, channels

    def log_prob(self, x: Tensor, v: Tensor) -> Tensor:
        return v.new_zeros(len(v))

    def push(self, x: Tensor, v: Tensor, coder: Coder) -> None:
        """A certain outcome takes no bits."""

    def pop(self, v: Tensor, coder: Coder) -> Tensor:
        return (v[..., : self.channels] >> (coder.precision.k - self.levels.bits)) + self.levels.centre


class UniformDequantiser(Posterior):
    """v is uniform within its sample's level."""

    def __init__(self, levels: Levels) -> None:
        super().__init__()
        self.levels = levels

    def sample(self, x: Tensor) -> tuple[Tensor, Tensor]:
        v, log_det = self.levels.value(x, torch.rand(x.shape, device=x.device))
        return v, v.new_full((len(v),), -log_det)

    def pop(self, x: Tensor, coder: Coder) -> Tensor:
        return self.levels.lower_edge(x, coder) + coder.pop(1 << (coder.precision.k - self.levels.bits), like=x)

    def push(self, v: Tensor, x: Tensor, coder: Coder) -> None:
        coder.push(v - self.levels.lower_edge(x, coder), 1 << (coder.precision.k - self.levels.bits))


class ConditionalNoise(nn.Module):
    """Normal noise sent through a flow whose context is the condition, or `context(condition, arithmetic)`."""

    def __init__(self, flow: Layer, channels: int, context: nn.Module | None = None) -> None:
        super().__init__()
        self.flow, self.context, self.channels = flow, context, channels

    def sample(self, condition: Tensor) -> tuple[Tensor, Tensor]:
        """A draw, and each patch's log-density."""
        noise = _NOISE.sample(self._like(condition))
        value, log_det = self.flow(noise, condition if self.context is None else self.context(condition, FLOAT))
        return value, _NOISE.log_prob(noise) - log_det

    def pop(self, condition: Tensor, bits: int, coder: Coder) -> Tensor:
        """`condition` is in Q`bits`."""
        noise = _NOISE.pop(self._like(condition), coder)
        return self.flow.encode(noise, coder, self._exact_context(condition, bits, coder))

    def push(self, value: Tensor, condition: Tensor, bits: int, coder: Coder) -> None:
        """Gives back the bits that `pop` drew."""
        _NOISE.push(self.flow.decode(value, coder, self._exact_context(condition, bits, coder)), coder)

    def _like(self, condition: Tensor) -> Tensor:
        return condition.new_empty(*condition.shape[:-1], self.channels)

    def _exact_context(self, condition: Tensor, bits: int, coder: Coder) -> Context:
        with coder.inference():
            x = EXACT.activation(condition, bits)
            return x if self.context is None else exact_context(self.context, x, coder)


class VariationalDequantiser(Posterior):
    """The place within a level is drawn by `noise`, whose flow must end in [0, 1), given x / 256 - 1/2."""

    def __init__(self, levels: Levels, noise: ConditionalNoise) -> None:
        super().__init__()
        self.levels, self.noise = levels, noise

    def sample(self, x: Tensor) -> tuple[Tensor, Tensor]:
        u, log_q = self.noise.sample(x.to(any_weight(self).dtype) / 256 - 0.5)
        v, log_det = self.levels.value(x, u)
        return v, log_q - log_det

    def pop(self, x: Tensor, coder: Coder) -> Tensor:
        return self.levels.lower_edge(x, coder) + self.noise.pop(x - 128, 8, coder.coarser(self.levels.bits))

    def push(self, v: Tensor, x: Tensor, coder: Coder) -> None:
        self.noise.push(v - self.levels.lower_edge(x, coder), x - 128, 8, coder.coarser(self.levels.bits))


class Augmented(Posterior):
    """VFlow: the dequantised data, followed by extra channels that `extra` draws given it."""

    def __init__(self, dequantiser: Posterior, extra: ConditionalNoise) -> None:
        super().__init__()
        self.dequantiser, self.extra = dequantiser, extra

    def sample(self, x: Tensor) -> tuple[Tensor, Tensor]:
        data, log_q = self.dequantiser.sample(x)
        extra, log_q_extra = self.extra.sample(data)
        return torch.cat([data, extra], dim=-1), log_q + log_q_extra

    def pop(self, x: Tensor, coder: Coder) -> Tensor:
        data = self.dequantiser.pop(x, coder)
        return torch.cat([data, self.extra.pop(data, coder.precision.k, coder)], dim=-1)

    def push(self, v: Tensor, x: Tensor, coder: Coder) -> None:
        data, extra = v.split([x.shape[-1], self.extra.channels], dim=-1)
        self.extra.push(extra, data, coder.precision.k, coder)
        self.dequantiser.push(data, x, coder)
