"""Frozen: exact exp, log, sigmoid and square root on int64 tensors.

"Qn" means an integer that stands for itself times 2^-n. Every table is built from Python integers, so no
bit depends on libm. `log` and `sigmoid` never decrease, which the knot searches rely on.
"""

from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor

WIDE = 96  # fractional bits of the Python integers that tables are built from
ONE = 1 << WIDE
SIGMOID_REACH = 27  # sigmoid(-27) is the last value that Q40 tells from zero


def wide_exp(x: int) -> int:
    """exp(x) by its series, for |x| <= 1; both in Q`WIDE`."""
    total, term = 0, ONE
    for n in range(1, 32):
        total += term
        term = (term * x >> WIDE) // n
    return total


def wide_log_ratio(high: int, low: int) -> int:
    """log(high / low) in Q`WIDE` by the series of atanh, for low <= high <= 2 low."""
    power = ((high - low) << WIDE) // (high + low)
    square, total, n = power * power >> WIDE, 0, 1
    while power:
        total += power // n
        power, n = power * square >> WIDE, n + 2
    return 2 * total


def decay(step_bits: int, reach: int) -> list[int]:
    """exp(-x) in Q`WIDE` for x from 0 to `reach` inclusive, in steps of 2^-step_bits."""
    ratio, values = wide_exp(-(ONE >> step_bits)), [ONE]
    for _ in range(reach << step_bits):
        values.append(values[-1] * ratio >> WIDE)
    return values


def sigmoid_values(step_bits: int, reach: int, bits: int) -> list[int]:
    """sigmoid(x) in Q`bits` for x from -reach to reach inclusive."""
    lower = [(e << bits) // (ONE + e) for e in decay(step_bits, reach)]
    return lower[::-1] + [(1 << bits) - value for value in lower[1:]]


def log_values(step_bits: int, count: int, bits: int) -> list[int]:
    """log(1 + i 2^-step_bits) in Q`bits` for i from 0 to `count` inclusive."""
    total, values = 0, [0]
    for n in range(1 << step_bits, (1 << step_bits) + count):
        total += wide_log_ratio(n + 1, n)
        values.append(total >> (WIDE - bits))
    return values


@cache
def table(build: Callable[[], list[int]], device: torch.device, dtype: torch.dtype = torch.int64) -> Tensor:
    """What `build` gives, made once for each device."""
    return torch.tensor(build(), dtype=dtype, device=device)


def lookup(values: Tensor, index: Tensor) -> Tensor:
    """values[index], by the quickest route."""
    return values.index_select(0, index.reshape(-1)).view(index.shape)


def _interpolate(build: Callable[[], list[int]], position: Tensor, fraction_bits: int) -> Tensor:
    values, index = table(build, position.device), position >> fraction_bits
    low = lookup(values, index)
    rise = lookup(values[1:], index).sub_(low)
    return rise.mul_(position & ((1 << fraction_bits) - 1)).bitwise_right_shift_(fraction_bits).add_(low)


def _exp_table() -> list[int]:
    falling = decay(7, 24)
    return [e >> (WIDE - 32) for e in falling[::-1]] + [(ONE << 32) // e for e in falling[1 : 11 * 128 + 2]]


def _sigmoid_table() -> list[int]:
    return sigmoid_values(7, SIGMOID_REACH, 40)


def _log_table() -> list[int]:
    return log_values(10, 1 << 10, 32)


TABLES = {"exp": _exp_table, "sigmoid": _sigmoid_table, "log": _log_table}
LOG_2 = wide_log_ratio(2, 1) >> (WIDE - 32)


def exp(x: Tensor) -> Tensor:
    """Q16 to Q32; x is clamped to [-24, 11]."""
    return _interpolate(_exp_table, x.clamp(-24 << 16, 11 << 16) + (24 << 16), 9)


def sigmoid(x: Tensor) -> Tensor:
    """Q20 to Q40."""
    reach = SIGMOID_REACH << 20
    return _interpolate(_sigmoid_table, x.clamp(-reach, reach - 1).add_(reach), 13)


def tanh(x: Tensor) -> Tensor:
    """Q16 to Q16."""
    return (sigmoid(x << 5) >> 23) - (1 << 16)


def log(x: Tensor) -> Tensor:
    """The natural logarithm, in Q32, of an integer in [1, 2^53)."""
    bits = x.double().view(torch.int64)  # such an integer converts exactly, which finds its leading one
    return ((bits >> 52) - 1023) * LOG_2 + _interpolate(_log_table, (bits >> 20) & 0xFFFFFFFF, 22)


def isqrt(x: Tensor) -> Tensor:
    """floor(sqrt(x)) for x in [0, 2^62). The float root only guesses; it is off by one at most."""
    root = x.double().sqrt().long()
    root = root - (root * root > x).long()
    return root + ((root + 1) * (root + 1) <= x).long()


def rescale(x: Tensor, bits: int, new_bits: int) -> Tensor:
    """Q`bits` to Q`new_bits`, rounding down."""
    return x << (new_bits - bits) if new_bits >= bits else x >> (bits - new_bits)


def quantise(x: Tensor, bits: int) -> Tensor:
    """A stored weight in Q`bits`. Scaling by a power of two and rounding are exact on every device."""
    return (x.detach().double() * 2.0**bits).round().long()
