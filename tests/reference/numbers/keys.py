"""numbers.md, "Keys"."""

from fractions import Fraction

from ..kind import Number, Sample
from ..notation import bits

# For each depth of a float, the bits of its mantissa and its bias.
FLOATS = {16: (10, 15), 32: (23, 127), 64: (52, 1023)}


def bits_of_key(key: int, sample: Sample) -> int:
    sign = 1 << (sample.depth - 1)
    if sample.number == Number.UNSIGNED:
        return key
    if sample.number == Number.SIGNED or key >= sign:
        return key ^ sign
    return 2**sample.depth - 1 - key


def nearest(v: int, e: int, depth: int) -> int:
    m, bias = FLOATS[depth]
    sign = 1 << (depth - 1)
    if v == 0:
        return sign
    power = max(bits(abs(v)) - 1 + e, 1 - bias)
    if power > bias:
        size = (2 * bias + 1) << m
    else:
        mantissa = round(abs(v) * Fraction(2) ** (e + m - power))  # Python rounds a tie to even
        size = ((power + bias - 1) << m) + mantissa
    return sign + size if v > 0 else sign - 1 - size


def wrapped(x: int) -> int:
    return x % 2**64


def as_signed(x: int) -> int:
    return wrapped(x + 2**63) - 2**63


def fold(x: int) -> int:
    s = as_signed(x)
    return 2 * s if s >= 0 else -2 * s - 1


def unfold(x: int) -> int:
    return x // 2 if x % 2 == 0 else -(x + 1) // 2
