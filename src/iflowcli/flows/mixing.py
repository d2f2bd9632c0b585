"""Frozen: the 1x1 convolution (section 2.3.2), kept as its LU factors."""

import torch
from torch import Tensor, nn

from iflowcli.flows.coder import Coder
from iflowcli.flows.fixed import exp, quantise
from iflowcli.flows.layer import Context, Layer
from iflowcli.flows.scale import scale_forward, scale_inverse

_BITS = 16


def factorise(matrix: list[list[float]]) -> dict[str, Tensor]:
    """The state of the Mixing that multiplies by `matrix`.

    Plain Python floats in a fixed order, so that every machine converts a checkpoint to the same file.
    """
    size = len(matrix)
    rows, order = [list(row) for row in matrix], list(range(size))
    for k in range(size):
        pivot = k + max(enumerate(rows[k:]), key=lambda pair: abs(pair[1][k]))[0]
        rows[k], rows[pivot], order[k], order[pivot] = rows[pivot], rows[k], order[pivot], order[k]
        if rows[k][k] == 0:
            raise ValueError("the matrix is singular")
        for row in rows[k + 1 :]:
            row[k] /= rows[k][k]
            for j in range(k + 1, size):
                row[j] -= row[k] * rows[k][j]
    factors = [[value / row[i] if j > i else value for j, value in enumerate(row)] for i, row in enumerate(rows)]
    return {"factors": torch.tensor(factors, dtype=torch.float64), "order": torch.tensor(order)}


class Mixing(Layer):
    """Multiplies each position's row of channels by P L D U.

    `factors` holds L below its diagonal, D on it and U above it. With `keep_volume` the diagonal holds
    logarithms instead, centred so that the determinant is 1.
    """

    order: Tensor

    def __init__(self, channels: int, keep_volume: bool = False) -> None:
        super().__init__()
        self.keep_volume = keep_volume
        self.factors = nn.Parameter(torch.eye(channels))
        self.register_buffer("order", torch.arange(channels))

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        diagonal = self.factors.diagonal()
        if self.keep_volume:
            diagonal = (diagonal - diagonal.mean()).exp()
        unit = torch.eye(len(diagonal), dtype=x.dtype, device=x.device)
        matrix = (self.factors.tril(-1) + unit) * diagonal @ (self.factors.triu(1) + unit)
        log_det = diagonal.abs().log().sum() * (x[0].numel() // len(diagonal))
        return x[..., self.order] @ matrix, log_det.expand(len(x))

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        factors, r = quantise(self.factors, _BITS), self._diagonal(coder)
        x = _shear(x[..., self.order], factors.tril(-1))
        return _shear(scale_forward(x * r.sign(), r.abs(), coder), factors.triu(1))

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        factors, r = quantise(self.factors, _BITS), self._diagonal(coder)
        channels = range(len(r))
        z = scale_inverse(_unshear(z, factors.triu(1), channels), r.abs(), coder) * r.sign()
        return _unshear(z, factors.tril(-1), channels[::-1])[..., self.order.argsort()]

    def _diagonal(self, coder: Coder) -> Tensor:
        """Each channel's R, signed and never zero."""
        if self.keep_volume:
            logs = quantise(self.factors.diagonal(), 16)
            r = exp(logs - logs.sum() // len(logs)) >> (32 - coder.precision.s)
        else:
            r = quantise(self.factors.diagonal(), coder.precision.s)
        return r + (r == 0)


def _shear(x: Tensor, triangle: Tensor) -> Tensor:
    """Adds to each channel a rounded mix of others, which `_unshear` can form again and take away."""
    return x + ((x.unsqueeze(-1) * triangle).sum(dim=-2) >> _BITS)


def _unshear(z: Tensor, triangle: Tensor, channels: range) -> Tensor:
    x = z.clone()
    for channel in channels:
        x[..., channel] -= (x * triangle[:, channel]).sum(dim=-1) >> _BITS
    return x
