"""Frozen: the appendix's general bits-back algorithm: a posterior q(v|x), a likelihood P(x|v), and a flow for p(v)."""

import math

import torch
from torch import Tensor, nn

from iflowcli.flows.coder import Coder
from iflowcli.flows.layer import Layer, any_weight
from iflowcli.flows.prior import Prior


class Posterior(nn.Module):
    """q(v|x) for integer data x. The exact form's v has k fractional bits."""

    def sample(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """A draw of v, and each patch's log q(v|x)."""
        raise NotImplementedError

    def pop(self, x: Tensor, coder: Coder) -> Tensor:
        """Draws v with bits from the stack."""
        raise NotImplementedError

    def push(self, v: Tensor, x: Tensor, coder: Coder) -> None:
        """Gives those bits back."""
        raise NotImplementedError


class Likelihood(nn.Module):
    """P(x|v)."""

    def log_prob(self, x: Tensor, v: Tensor) -> Tensor:
        """Each patch's log P(x|v)."""
        raise NotImplementedError

    def push(self, x: Tensor, v: Tensor, coder: Coder) -> None:
        """Codes x given v."""
        raise NotImplementedError

    def pop(self, v: Tensor, coder: Coder) -> Tensor:
        """Undoes `push`."""
        raise NotImplementedError


class BitsBack(nn.Module):
    """A codec whose net code length is the variational bound. `latent` is the shape of one patch's z."""

    def __init__(
        self, posterior: Posterior, likelihood: Likelihood, flow: Layer, prior: Prior, latent: tuple[int, ...]
    ) -> None:
        super().__init__()
        self.posterior, self.likelihood, self.flow, self.prior, self.latent = posterior, likelihood, flow, prior, latent

    def forward(self, x: Tensor) -> Tensor:
        """Each patch's bound in bits per dimension, from one draw of v."""
        v, log_q = self.posterior.sample(x)
        z, log_det = self.flow(v)
        log_p = self.likelihood.log_prob(x, v) + log_det + self.prior.log_prob(z)
        bound: Tensor = (log_q - log_p) / (x[0].numel() * math.log(2))
        return bound

    @torch.no_grad()
    def encode(self, x: Tensor, coder: Coder) -> None:
        """Pushes a batch. The stacks must hold bits for the posterior to draw."""
        v = self.posterior.pop(x, coder)
        # The paper pushes x last, but a stack must give back z first: x is decoded given v.
        self.likelihood.push(x, v, coder)
        self.prior.push(self.flow.encode(v, coder), coder)

    @torch.no_grad()
    def decode(self, coder: Coder) -> Tensor:
        """Pops a batch, and gives the drawn bits back."""
        like = torch.empty(sum(coder.counts), *self.latent, dtype=torch.int64, device=any_weight(self).device)
        v = self.flow.decode(self.prior.pop(like, coder), coder)
        x = self.likelihood.pop(v, coder)
        self.posterior.push(v, x, coder)
        return x
