"""Frozen: the scale flow (section 2.2.1)."""

import torch
from torch import Tensor, nn

from iflowcli.flows.coder import Coder
from iflowcli.flows.fixed import quantise
from iflowcli.flows.layer import Context, Layer
from iflowcli.flows.mst import mst_forward, mst_inverse


def scale_forward(x: Tensor, r: Tensor, coder: Coder) -> Tensor:
    """x R / S for the model's S."""
    r = r.clamp(min=1)
    coder.require(x.abs() < (1 << 62) // r)  # the product must fit int64
    return mst_forward(x, r, 1 << coder.precision.s, coder)


def scale_inverse(z: Tensor, r: Tensor, coder: Coder) -> Tensor:
    """Undoes `scale_forward`."""
    return mst_inverse(z, r.clamp(min=1), 1 << coder.precision.s, coder)


class Scale(Layer):
    """x * scale + shift, with a positive scale for each element of `shape` (Alg. 1 with R = round(S * scale))."""

    def __init__(self, *shape: int, initial: float = 1.0) -> None:
        super().__init__()
        self.scale = nn.Parameter(torch.full(shape, initial))
        self.shift = nn.Parameter(torch.zeros(shape))

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        scale = self.scale.clamp(min=1e-10)
        return x * scale + self.shift, scale.log().expand_as(x[0]).sum().expand(len(x))

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        scaled = scale_forward(x, quantise(self.scale, coder.precision.s), coder)
        return scaled + quantise(self.shift, coder.precision.k)

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        scaled = z - quantise(self.shift, coder.precision.k)
        return scale_inverse(scaled, quantise(self.scale, coder.precision.s), coder)
