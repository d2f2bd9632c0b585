"""Frozen: priors. UBCS codes uniform symbols only, so a prior is one more element-wise flow: its CDF."""

import math
from functools import cache
from itertools import accumulate

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from iflowcli.flows import fixed
from iflowcli.flows.coder import Coder
from iflowcli.flows.elementwise import Even, Knots, Listed, elementwise_forward, elementwise_inverse
from iflowcli.flows.layer import total

UNIFORM_BITS = 30
KNOT_BITS = 6


def push_by_cdf(x: Tensor, x_knots: Knots, cdf: Knots, uniform_bits: int, coder: Coder) -> None:
    """Maps x through a CDF that ends at 2^uniform_bits, and pushes the result as a uniform symbol."""
    coder.push(elementwise_forward(x, x_knots, cdf, coder), 1 << uniform_bits)


def pop_by_cdf(like: Tensor, x_knots: Knots, cdf: Knots, uniform_bits: int, coder: Coder) -> Tensor:
    """Undoes `push_by_cdf`."""
    return elementwise_inverse(coder.pop(1 << uniform_bits, like), x_knots, cdf, coder)


@cache
def _cdf(kind: str, reach: int, device: torch.device) -> Tensor:
    """The CDF at the knots from -reach to reach. No interval is empty, so the tails can be coded too."""
    if kind == "logistic":
        halfway = fixed.decay(KNOT_BITS + 1, reach)[1::2]
        masses = [(e << 2 * fixed.WIDE) // (fixed.ONE + e) ** 2 for e in halfway]
    else:
        step = fixed.wide_exp(-(fixed.ONE >> 2 * KNOT_BITS))
        masses, ratio = [fixed.ONE], step
        for _ in range((reach << KNOT_BITS) - 1):
            masses.append(masses[-1] * ratio >> fixed.WIDE)
            ratio = ratio * step >> fixed.WIDE
    masses = masses[::-1] + masses
    whole, spare = sum(masses), (1 << UNIFORM_BITS) - len(masses)
    below = enumerate(accumulate(masses, initial=0))
    return torch.tensor([index + mass * spare // whole for index, mass in below], device=device)


class Prior(nn.Module):
    """A standard "normal" or "logistic" density. The exact form covers [-reach, reach)."""

    def __init__(self, kind: str = "normal", reach: int = 64) -> None:
        super().__init__()
        if kind not in ("normal", "logistic"):
            raise ValueError(f"unknown prior {kind!r}")
        self.kind, self.reach = kind, reach

    def log_prob(self, z: Tensor) -> Tensor:
        """Summed over each patch."""
        if self.kind == "logistic":
            return total(logsigmoid(z) + logsigmoid(-z))
        return total(-0.5 * z * z - 0.5 * math.log(2 * math.pi))

    def sample(self, like: Tensor) -> Tensor:
        """A draw of the shape of `like`."""
        return torch.rand_like(like).logit(1e-6) if self.kind == "logistic" else torch.randn_like(like)

    def push(self, z: Tensor, coder: Coder) -> None:
        """Codes in parts, as MST does, so that few bits are out at once."""
        for part in z.reshape(len(z), -1).chunk(coder.precision.b, dim=1):
            push_by_cdf(part, *self._knots(coder, z.device), UNIFORM_BITS, coder)

    def pop(self, like: Tensor, coder: Coder) -> Tensor:
        """Undoes `push`."""
        parts = like.reshape(len(like), -1).chunk(coder.precision.b, dim=1)
        popped = [pop_by_cdf(part, *self._knots(coder, like.device), UNIFORM_BITS, coder) for part in parts[::-1]]
        return torch.cat(popped[::-1], dim=1).view(like.shape)

    def _knots(self, coder: Coder, device: torch.device) -> tuple[Knots, Knots]:
        last = self.reach << KNOT_BITS
        return Even(coder.precision.k - KNOT_BITS, -last, last), Listed(_cdf(self.kind, self.reach, device), -last)
