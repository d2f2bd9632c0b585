"""Frozen: the Modular Scale Transform (Alg. 1): multiplication by R/S, made a bijection by coding its remainders."""

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import IflowError
from iflowcli.flows.coder import Coder, on_each_stack
from iflowcli.native import flow
from iflowcli.native.stack import RANGE_LIMIT, Stack

Factor = Tensor | int


def mst_forward(x: Tensor, r: Factor, s: Factor, coder: Coder) -> Tensor:
    """About x R / S. R x must fit int64. Works in b parts, so that only 1/b of the remainders are out at once."""
    return _in_parts(x, r, s, coder, backwards=False)


def mst_inverse(z: Tensor, r: Factor, s: Factor, coder: Coder) -> Tensor:
    """Undoes `mst_forward`."""
    return _in_parts(z, s, r, coder, backwards=True)


def _in_parts(x: Tensor, times: Factor, over: Factor, coder: Coder, backwards: bool) -> Tensor:
    flat = x.reshape(len(x), -1)
    factors = [f if isinstance(f, int) else f.expand_as(x).reshape(flat.shape) for f in (times, over)]
    size = -(-flat.shape[1] // coder.precision.b)
    for factor in factors:  # before any bit moves, so that both forms refuse the same patches
        _check_range(factor, coder)
    if coder.compiled and x.is_cpu:
        return _in_c(flat, factors, size, coder, backwards).view(x.shape)
    starts = range(0, flat.shape[1], size)
    result = torch.empty_like(flat)
    for start in reversed(starts) if backwards else starts:
        part = slice(start, start + size)
        up, down = (f if isinstance(f, int) else f[:, part] for f in factors)
        product = flat[:, part] * up + coder.pop(up, like=flat[:, part])
        quotient = torch.div(product, down, rounding_mode="floor")
        coder.push(product - quotient * down, down)
        result[:, part] = quotient
    return result.view(x.shape)


def _check_range(factor: Factor, coder: Coder) -> None:
    """One number for all is a setting rather than data, so no patch is to blame for it."""
    if not isinstance(factor, int):
        coder.require((factor >= 1) & (factor < RANGE_LIMIT))
    elif not 0 < factor < RANGE_LIMIT:
        raise IflowError("a symbol or a range is outside what the coder takes")


def _in_c(x: Tensor, factors: list[Factor], size: int, coder: Coder, backwards: bool) -> Tensor:
    ranges = [f if isinstance(f, int) else np.ascontiguousarray(f.numpy(), np.int64) for f in factors]
    values = np.array(x.numpy(), np.int64, order="C")

    def scale(stack: Stack, rows: slice) -> None:
        times, over = (f if isinstance(f, int) else f[rows] for f in ranges)
        flow.scale(stack, values[rows], times, over, size, backwards)

    on_each_stack(coder, scale)
    return torch.from_numpy(values)
