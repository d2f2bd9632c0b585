"""blocks.md: "What a decoder is given", "Guides", and the functions at the page's top."""

from functools import cache

import numpy as np

from .. import network
from ..fixed_point import lg
from ..jpeg_files.geometry import Component
from ..notation import clamp, limit
from ..shape import Array

H = np.array(
    [
        [128, 0, 0, 0, 0, 0, 0, 0],
        [116, 52, -9, 2, 0, -2, 4, -10],
        [0, 126, 0, 0, 0, 0, 0, -25],
        [-41, 99, 61, -10, 0, 7, -25, -20],
        [0, 0, 118, 0, 0, 0, -49, 0],
        [27, -44, 91, 52, 0, -35, -38, 9],
        [0, 0, 0, 106, 0, -71, 0, 0],
        [-23, 35, -44, 92, 0, -62, 18, -7],
    ],
    np.int64,
)
# 1 where a + b is even, and -1 where it is odd.
PARITY = 1 - 2 * (np.indices((8, 8)).sum(axis=0) % 2)


def wrap(x: int) -> int:
    return (x + 32768) % 65536 - 32768


def signed(a: int, s: int) -> int:
    return -a if s < 0 else a


def alike(a: int, p: int, q: int) -> int:
    return -a if (p < 0) != (q < 0) else a


@cache
def size(a: int) -> int:
    return (lg(a + 8) >> 5) - 24


def faded(r: int, a: int) -> int:
    return ((3 * r) >> 2) + a


def halve(p: Array, q: Array) -> Array:
    """Of each row of p with the same row of q."""
    halved: Array = (128 + p @ H.T + q @ (H * PARITY).T) >> 8
    return halved


class Plane:
    def __init__(self, component: Component, rows: int, columns: int, earlier: list["Plane"]) -> None:
        self.across, self.down = component.across, component.down
        self.rows, self.columns = rows, columns
        self.step = [clamp(step, 1, 1023) for step in component.steps]
        self.number = len(earlier)
        self.first: Plane = earlier[0] if earlier else self
        self.guide_sources: list[Plane] = [self.first, earlier[-1]][: self.number] if earlier else []
        self.coefficients = np.zeros((self.rows, self.columns, 64), np.int64)

    def dequantised(self, c: int, f: int) -> int:
        return limit(c * self.step[f], 4095)

    def in_steps(self, a: int, f: int) -> int:
        return limit((limit(a, 32767) * (65536 // self.step[f])) >> 14, 32767)

    def guide(self, source: "Plane", x: int, y: int) -> list[int]:
        """G, by frequency."""

        def quarter(right: int, lower: int) -> Array:
            column = min((2 * x + right) * source.across // (2 * self.across), source.columns - 1)
            row = min((2 * y + lower) * source.down // (2 * self.down), source.rows - 1)
            return 4 * network.limit(source.coefficients[row, column] * source.step, 4095).reshape(8, 8)

        def half(lower: int) -> Array:
            if source.across < 2 * self.across:
                return quarter(0, lower)
            return halve(quarter(0, lower), quarter(1, lower))

        whole = half(0) if source.down < 2 * self.down else halve(half(0).T, half(1).T).T
        return list(whole.ravel().tolist())
