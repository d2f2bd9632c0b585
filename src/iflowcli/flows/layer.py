"""The interface of a flow layer, and composition."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from iflowcli.flows.coder import Coder

Context = Tensor | None


def any_weight(module: nn.Module) -> Tensor:
    """A tensor on the module's device and of its type. A module without weights counts as float32 on the CPU."""
    return next(module.parameters(), torch.empty(0, dtype=torch.float32, device="cpu"))


def total(x: Tensor) -> Tensor:
    """The sum over each patch of a batch."""
    return x.reshape(len(x), -1).sum(dim=1)


class Layer(nn.Module):
    """A bijection on batches shaped (patch, row, column, channel), in two forms.

    `forward` is the training form. `encode` and `decode` are the exact form, on int64 values with k fractional
    bits: `decode` undoes `encode`, stack included, and `encode` adds about -log2|det| bits to the stack.
    """

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        """The value, and each patch's natural log-determinant."""
        raise NotImplementedError

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        """The exact form. Raises OutOfRange for a patch outside its domain."""
        raise NotImplementedError

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        """Undoes `encode`."""
        raise NotImplementedError


class Chain(Layer):
    """Layers applied one after another (section 2.4)."""

    def __init__(self, layers: Iterable[Layer]) -> None:
        super().__init__()
        self.steps = list(layers)
        for index, layer in enumerate(self.steps):
            self.add_module(str(index), layer)

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        log_det = x.new_zeros(len(x))
        for layer in self.steps:
            x, change = layer(x, context)
            log_det = log_det + change
        return x, log_det

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        for layer in self.steps:
            x = layer.encode(x, coder, context)
        return x

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        for layer in reversed(self.steps):
            z = layer.decode(z, coder, context)
        return z
