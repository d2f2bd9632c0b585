"""Frozen: the Modular Scale Transform (Alg. 1): multiplication by R/S, made a bijection by coding its remainders."""

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import IflowError
from iflowcli.flows.coder import Coder, checked_ranges, on_each_stack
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
    ranges = [_checked(factor) for factor in factors]  # before any bit moves, so both forms refuse the same patches
    if coder.compiled and x.is_cpu:
        return _in_c(flat, ranges, size, coder, backwards).view(x.shape)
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


def _checked(factor: Factor) -> flow.Wide | int:
    """On the host. One number for all is a setting rather than data, so no patch is to blame for it."""
    if not isinstance(factor, int):
        return checked_ranges(np.ascontiguousarray(factor.cpu().numpy(), np.int64))
    if not 0 < factor < RANGE_LIMIT:
        raise IflowError("a symbol or a range is outside what the coder takes")
    return factor


def _in_c(x: Tensor, ranges: list[flow.Wide | int], size: int, coder: Coder, backwards: bool) -> Tensor:
    values = np.array(x.numpy(), np.int64, order="C")

    def scale(stack: Stack, rows: slice) -> None:
        times, over = (f if isinstance(f, int) else f[rows] for f in ranges)
        flow.scale(stack, values[rows], times, over, size, backwards)

    on_each_stack(coder, scale)
    return torch.from_numpy(values)
