"""The categorical flow's posterior and likelihood: each category is a logistic cloud in a few dimensions."""

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from iflowcli.flows import fixed
from iflowcli.flows.bitsback import Likelihood, Posterior
from iflowcli.flows.coder import Coder
from iflowcli.flows.elementwise import Curved, Even
from iflowcli.flows.layer import total
from iflowcli.flows.prior import Prior, pop_by_cdf, push_by_cdf
from iflowcli.flows.scale import scale_forward, scale_inverse

_NOISE = Prior("logistic", reach=12)
_CDF_BITS = 24


class Embedding(Posterior):
    """q(v|x) for categories shaped (patch, row, column, 1)."""

    def __init__(self, categories: int, dimensions: int) -> None:
        super().__init__()
        self.means = nn.Parameter(torch.randn(categories, dimensions))
        self.log_scales = nn.Parameter(torch.full((categories, dimensions), -2.0))

    def sample(self, x: Tensor) -> tuple[Tensor, Tensor]:
        means, log_scales = self.means[x[..., 0]], self.log_scales[x[..., 0]]
        noise = _NOISE.sample(means)
        return means + noise * log_scales.exp(), _NOISE.log_prob(noise) - total(log_scales)

    def pop(self, x: Tensor, coder: Coder) -> Tensor:
        means, factors = self._exact(x, coder)
        return means + scale_forward(_NOISE.pop(means, coder), factors, coder)

    def push(self, v: Tensor, x: Tensor, coder: Coder) -> None:
        means, factors = self._exact(x, coder)
        _NOISE.push(scale_inverse(v - means, factors, coder), coder)

    def _exact(self, x: Tensor, coder: Coder) -> tuple[Tensor, Tensor]:
        factors = fixed.exp(fixed.quantise(self.log_scales, 16)) >> (32 - coder.precision.s)
        return fixed.quantise(self.means, coder.precision.k)[x[..., 0]], factors[x[..., 0]]


class Categories(Likelihood):
    """P(x|v) by Bayes' rule, from the embedding's own densities and a learnt prior over the categories."""

    def __init__(self, embedding: Embedding) -> None:
        super().__init__()
        self.embedding, self.log_prior = embedding, nn.Parameter(torch.zeros(len(embedding.means)))

    def log_prob(self, x: Tensor, v: Tensor) -> Tensor:
        t = (v.unsqueeze(-2) - self.embedding.means) * (-self.embedding.log_scales).exp()
        scores = (logsigmoid(t) + logsigmoid(-t) - self.embedding.log_scales).sum(dim=-1) + self.log_prior
        return total(scores.log_softmax(dim=-1).gather(-1, x))

    def push(self, x: Tensor, v: Tensor, coder: Coder) -> None:
        push_by_cdf(x[..., 0], *self._knots(v, coder), _CDF_BITS, coder)

    def pop(self, v: Tensor, coder: Coder) -> Tensor:
        return pop_by_cdf(v[..., 0], *self._knots(v, coder), _CDF_BITS, coder).unsqueeze(-1)

    def _knots(self, v: Tensor, coder: Coder) -> tuple[Even, Curved]:
        count, log_scales = len(self.log_prior), fixed.quantise(self.embedding.log_scales, 16)
        distance = fixed.rescale(v, coder.precision.k, 16).unsqueeze(-2) - fixed.quantise(self.embedding.means, 16)
        t = distance.abs() * (fixed.exp(-log_scales) >> 16) >> 16
        log_density = 2 * (fixed.log(fixed.sigmoid(t << 4)) >> 16) - t - log_scales  # up to a constant
        scores = log_density.sum(dim=-1) + fixed.quantise(self.log_prior, 16)
        below = nn.functional.pad(fixed.exp(scores - scores.amax(dim=-1, keepdim=True)) >> 8, (1, 0)).cumsum(dim=-1)
        cdf = below * ((1 << _CDF_BITS) - count) // below[..., -1:] + torch.arange(count + 1, device=v.device)
        return Even(0, 0, count), Curved(lambda index: cdf.movedim(-1, 0).gather(0, index), 0, count)
