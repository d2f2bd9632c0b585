"""sensor.md: the regression, and "Solving the regression". Entries with j < i are worked out too, and never used."""

import numpy as np

from .. import network
from ..notation import limit, quot

MOST_TERMS = 42
WIDE = 2**31 - 1


class Regression:
    def __init__(self) -> None:
        self.coefficient = [0] * MOST_TERMS
        self.restart()

    def restart(self) -> None:
        self.sums = np.zeros((MOST_TERMS, MOST_TERMS + 1), np.int64)
        self.seen = 0
        self.pending = 0

    def sum(self, t: list[int], p: int, q: int) -> int:
        return sum([self.coefficient[i] * t[i] for i in range(p, q)])

    def add_equation(self, t: list[int], target: int) -> None:
        self.sums[: len(t), : len(t) + 1] += np.outer(t, [*t, target])
        self.pending += 1

    def solve_if_due(self, n: int) -> None:
        if self.pending < max(self.seen // 2, 32):
            return
        sums = self.sums[:n, : n + 1]
        M = network.limit((sums >> 6) + 512 * np.eye(n, n + 1, dtype=np.int64), WIDE)
        if self.seen == 96 * n:
            sums -= sums >> 2

        for k in range(n):
            M[k, k] = max(M[k, k], 512)
            ahead = M[k, k + 1 : n]
            factors = network.limit(np.sign(ahead) * (np.abs(ahead) * 2**24 // M[k, k]), WIDE)
            M[k + 1 :] = network.limit(M[k + 1 :] - (np.outer(factors, M[k]) >> 24), WIDE)

        for i in reversed(range(n)):
            row = M[i].tolist()
            rest = row[n] * 2**12 - self.sum(row, i + 1, n)
            self.coefficient[i] = limit(quot(rest, row[i]), 16383)
        self.seen = min(self.seen + self.pending, 96 * n)
        self.pending = 0
