"""network.md, "Fixed-point functions". They remember their answers, only to save time."""

from functools import cache

from .notation import bits


@cache
def lg(x: int) -> int:
    e = bits(x) - 1
    return 256 * e + ((x << 8) >> e) - 256


def LG(x: int) -> int:
    e = bits(x) - 1
    f = ((x << 9) >> e) - 512
    return 512 * e + f + ((11 * f * (512 - f)) >> 14)


@cache
def compand(d: int) -> int:
    size = min((lg(abs(d) + 16) >> 5) - 32, 63)
    return -size if d < 0 else size


def halving(f: int) -> int:
    return 65536 - ((f * (44032 - 22 * f)) >> 9)


@cache
def logistic(t: int) -> int:
    a = min(abs(t), 8704)
    e = halving(a % 512) >> (a >> 9)
    h = e >> 1
    p = 16384 - (e >> 4)
    p = 28672 - ((h * p) >> 15)
    p = 32768 - ((h * p) >> 15)
    tail = (e * p) >> 15
    return tail if t < 0 else 65536 - tail
