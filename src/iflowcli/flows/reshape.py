"""Frozen: layers that only move elements: squeezing, splitting into halves, and sending channels to the prior early."""

import torch
from torch import Tensor

from iflowcli.flows.coder import Coder
from iflowcli.flows.layer import Context, Layer
from iflowcli.flows.prior import Prior

COLUMNS = ((0, 0), (0, 1))  # the cells of a Fold of each two pixels side by side


class Rearrangement(Layer):
    """A permutation of elements, which is its own exact form."""

    def move(self, x: Tensor) -> Tensor:
        """The permutation."""
        raise NotImplementedError

    def move_back(self, z: Tensor) -> Tensor:
        """Its inverse."""
        raise NotImplementedError

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        return self.move(x), x.new_zeros(len(x))

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        return self.move(x)

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        return self.move_back(z)


class Fold(Rearrangement):
    """Moves each block of pixels into the channels, in the order of `cells`, which are (row, column) pairs."""

    def __init__(self, *cells: tuple[int, int]) -> None:
        super().__init__()
        self.cells = cells
        self.rows, self.columns = (max(axis) + 1 for axis in zip(*cells, strict=True))

    def move(self, x: Tensor) -> Tensor:
        return torch.cat([x[:, i :: self.rows, j :: self.columns] for i, j in self.cells], dim=-1)

    def move_back(self, z: Tensor) -> Tensor:
        n, height, width, channels = z.shape
        x = z.new_empty(n, height * self.rows, width * self.columns, channels // len(self.cells))
        for (i, j), part in zip(self.cells, z.chunk(len(self.cells), dim=-1), strict=True):
            x[:, i :: self.rows, j :: self.columns] = part
        return x


class Unfold(Fold):
    """The inverse of Fold."""

    def move(self, x: Tensor) -> Tensor:
        return super().move_back(x)

    def move_back(self, z: Tensor) -> Tensor:
        return super().move(z)


class Swap(Rearrangement):
    """Exchanges the two halves of the channels."""

    def move(self, x: Tensor) -> Tensor:
        return x.roll(x.shape[-1] // 2, dims=-1)

    def move_back(self, z: Tensor) -> Tensor:
        return z.roll(-(z.shape[-1] // 2), dims=-1)


class Halves(Layer):
    """One layer on each half of the channels."""

    def __init__(self, first: Layer, second: Layer) -> None:
        super().__init__()
        self.first, self.second = first, second

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        a, b = x.chunk(2, dim=-1)
        (a, log_det_a), (b, log_det_b) = self.first(a, context), self.second(b, context)
        return torch.cat([a, b], dim=-1), log_det_a + log_det_b

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        a, b = x.chunk(2, dim=-1)
        return torch.cat([self.first.encode(a, coder, context), self.second.encode(b, coder, context)], dim=-1)

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        a, b = z.chunk(2, dim=-1)
        b = self.second.decode(b, coder, context)
        return torch.cat([self.first.decode(a, coder, context), b], dim=-1)


class FactorOut(Layer):
    """Codes the last channels with the prior and passes the rest on. Their density joins the log-determinant."""

    def __init__(self, channels: int, prior: Prior) -> None:
        super().__init__()
        self.channels, self.prior = channels, prior

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        return x[..., : -self.channels], self.prior.log_prob(x[..., -self.channels :])

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        self.prior.push(x[..., -self.channels :], coder)
        return x[..., : -self.channels]

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        return torch.cat([z, self.prior.pop(z.new_empty(*z.shape[:-1], self.channels), coder)], dim=-1)
