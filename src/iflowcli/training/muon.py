"""The Muon optimiser (Jordan et al., 2024). torch's own insists on bfloat16, even where that is slow."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from iflowcli.training.bfloat16 import has_fast_bfloat16

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.775, 2.0315)
_ADAM_RMS = 0.2  # steps are scaled to the size of Adam's, so the two share a range of learning rates


def orthogonalised(matrix: Tensor) -> Tensor:
    """Five Newton-Schulz steps, which bring the singular values near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    x: Tensor = matrix / matrix.norm().clamp(min=1e-7)
    if has_fast_bfloat16(matrix.device):
        x = x.bfloat16()
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), x, beta=linear)
    return x.to(matrix.dtype)


class Muon(torch.optim.Optimizer):
    """Momentum, with each step made orthogonal."""

    def __init__(self, matrices: Iterable[Tensor], rate: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is not None:
                average = self.state[matrix].setdefault("average", torch.zeros_like(matrix))
                direction = orthogonalised(matrix.grad.lerp(average.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM))
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(direction, alpha=group["lr"] * _ADAM_RMS * max(matrix.shape) ** 0.5)
