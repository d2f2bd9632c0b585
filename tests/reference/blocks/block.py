"""blocks.md: "Starting a block" and "The network's inputs"."""

from collections.abc import Callable, Mapping

import numpy as np

from ..fixed_point import lg
from ..notation import clamp, limit
from .planes import Plane, alike, faded, signed, size

EDGE = (64, 89, 84, 75, 64, 50, 35, 18), (64, 96, 108, 122, 128, 120, 94, 52)

# NEARBY[i][j] is the weight of row or column j in the surround of i.
NEARBY = np.array([[[max(i - 1, 0), i, i, min(i + 1, 7)].count(j) for j in range(8)] for i in range(8)])


def surround(values: list[int]) -> list[int]:
    return list(((NEARBY @ np.abs(values).reshape(8, 8) @ NEARBY.T) >> 4).ravel().tolist())


class Neighbour:
    """What later blocks see of a block. As it is made, it stands for a missing one."""

    def __init__(self) -> None:
        self.symbol = [0] * 64
        self.dc = 0
        self.guide_dc = [0, 0]
        self.product = [0, 0]
        self.square = [0, 0]
        self.agreement = [0] * 6


MISSING = Neighbour()


class Block(Neighbour):
    def __init__(self, plane: Plane, x: int, y: int, deck: Mapping[tuple[int, int], Neighbour]) -> None:
        super().__init__()
        self.plane, self.x, self.y = plane, x, y
        places = (x, y - 1), (x - 1, y), (x - 1, y - 1), (x - 2, y)
        neighbours = [deck.get(place, MISSING) for place in places]
        self.above, self.left = above, left = neighbours[:2]
        self.anchor, self.dc_rise = self.base_and_rise(lambda block: block.dc)

        self.peers = [[16 * s for s in neighbour.symbol] for neighbour in neighbours]
        self.sloped_peers = self.peers[:2]
        self.guide_rises: list[int] = []
        for g, source in enumerate(plane.guide_sources):
            self.add_guide(g, plane.guide(source, x, y))
        self.surrounds = [surround(peer) for peer in self.peers]

        self.top_lack = [[self.edge(above, weights, range(u, 64, 8)) for u in range(8)] for weights in EDGE]
        self.left_lack = [[self.edge(left, weights, range(8 * v, 8 * v + 8)) for v in range(8)] for weights in EDGE]
        for lack in self.top_lack:
            lack[0] += 64 * plane.dequantised(self.dc_rise, 0)

        for g in range(2):
            self.product[g] = (3 * (above.product[g] + left.product[g])) >> 3
            self.square[g] = (3 * (above.square[g] + left.square[g])) >> 3
            self.agreement[g] = (3 * (above.agreement[g] + left.agreement[g])) >> 3
        self.rest = [sum(map(abs, peer)) for peer in self.peers]
        self.miss = [0, 0, 0]
        self.peers_recent = self.own_total = self.own_recent = self.zeros = 0
        self.column_amount, self.row_amount = [0] * 8, [0] * 8

    def base_and_rise(self, number: Callable[[Neighbour], int]) -> tuple[int, int]:
        base = number(self.above if self.left is MISSING else self.left)
        return base, 0 if self.above is MISSING else number(self.above) - base

    def add_guide(self, g: int, guide: list[int]) -> None:
        self.guide_dc[g] = guide[0]
        base, rise = self.base_and_rise(lambda block: block.guide_dc[g])
        values = [self.plane.in_steps(a, f) for f, a in enumerate([guide[0] - base, *guide[1:]])]
        self.peers[2 + g] = self.sloped_peers[g] = values
        self.guide_rises.append(self.plane.in_steps(rise, 0))

    def edge(self, neighbour: Neighbour, weights: tuple[int, ...], line: range) -> int:
        """A neighbour's edge in one view, from the frequencies of a column or of a row."""
        total = 0
        for i, f in enumerate(line):
            if f > 0 and neighbour.symbol[f]:
                total += (-1) ** i * weights[i] * self.plane.dequantised(neighbour.symbol[f], f)
        return total

    @property
    def may_end(self) -> bool:
        return self.f > 0 and self.zeros == 0

    def move_to(self, f: int) -> None:
        """Looks at the frequency that is decoded next."""
        self.f = f
        self.v, self.u = v, u = divmod(f, 8)
        self.peer = [peer[f] for peer in self.peers]
        self.around = [values[f] for values in self.surrounds]
        self.sloped = [peer[f] for peer in self.sloped_peers]
        places = [(u - 1, v), (u, v - 1), (u - 2, v), (u, v - 2), (u - 1, v - 1)]
        places.append((u + 1, v - 1) if (u + v) % 2 else (u - 1, v + 1))
        frequencies = [8 * row + column if 0 <= row < 8 and 0 <= column < 8 else None for column, row in places]
        self.kin = [0 if other is None else self.symbol[other] for other in frequencies]

        self.tap = [self.along(self.sloped[g], g) for g in range(2)]
        self.tap += [self.kin_tap(other) for other in frequencies[:4]] if f > 0 else self.dc_taps()
        self.tap += [self.plane.in_steps(lack[u] >> 4, f) for lack in self.top_lack]
        self.tap += [self.plane.in_steps(lack[v] >> 4, f) for lack in self.left_lack]
        self.tap_size = [size(abs(tap)) for tap in self.tap]

    def along(self, a: int, g: int) -> int:
        r = abs(self.product[g]) >> 3
        if r == 0:
            return 0
        h = clamp(lg((self.square[g] >> 3) + 4) - lg(r + 1), -512, 2304)
        slope = (2 * (512 - h % 256)) >> (2 + (h >> 8))
        return limit((signed(slope, self.product[g]) * a) >> 8, 32767)

    def kin_tap(self, other: int | None) -> int:
        if other is None:
            return 0
        ratio = (self.plane.step[other] * (65536 // self.plane.step[self.f])) >> 8
        return limit((self.symbol[other] * ratio) >> 4, 32767)

    def dc_taps(self) -> list[int]:
        taps = [limit(16 * self.dc_rise, 32767), self.peer[1], self.peer[0], self.peer[3]]
        for g, rise in enumerate(self.guide_rises):
            taps[2 + g] = self.along(rise, g)
        return taps

    def features(self) -> list[int]:
        place = 64 - 16 * (self.x == 0) - 32 * (self.above is MISSING)
        place += 8 * (self.x == self.plane.columns - 1) + 24 * (self.y == self.plane.rows - 1)
        return [
            *self.tap_size,
            *[size(16 * abs(kin)) for kin in self.kin[4:]],
            *[64 + signed(min(size(abs(agreement)), 63), agreement) for agreement in self.agreement],
            64 + alike(min(self.tap_size[7], self.tap_size[9], 63), self.tap[7], self.tap[9]),
            place,
            *[size(2 * around) for around in self.around],
            *[min(size(rest), 127) for rest in self.rest],
            *[size(abs(peer)) for peer in self.peer[:3]],
            size(self.peers_recent),
            min(size(self.own_total), 127),
            size(self.own_recent),
            size(self.column_amount[self.u]),
            size(self.row_amount[self.v]),
            *[size(miss) for miss in self.miss],
            size(32 * self.zeros),
        ]

    def absorb(self, s: int) -> None:
        f, u, v, tap = self.f, self.u, self.v, self.tap
        self.symbol[f] = s
        a = 16 * s
        self.own_total += abs(a)
        self.column_amount[u] += abs(a)
        self.row_amount[v] += abs(a)
        self.own_recent = faded(self.own_recent, abs(a))
        self.peers_recent = faded(self.peers_recent, abs(self.peer[0]) + abs(self.peer[1]))
        self.zeros = self.zeros + 1 if s == 0 and f > 0 else 0
        self.miss[2] = faded(self.miss[2], abs(a - ((tap[7] + tap[9]) >> 2)))
        for p in range(4):
            self.rest[p] -= abs(self.peer[p])
        for e in range(2):
            self.top_lack[e][u] -= EDGE[e][v] * self.plane.dequantised(s, f)
            self.left_lack[e][v] -= EDGE[e][u] * self.plane.dequantised(s, f)
        for g in range(2):
            self.miss[g] = faded(self.miss[g], abs(a - tap[g]))
            b = limit(self.sloped[g] >> 2, 511)
            self.product[g] += b * limit(4 * s, 511)
            self.square[g] += b * b
        for t in range(6 if f > 0 else 2):
            self.agreement[t] += alike(min(size(abs(a)), self.tap_size[t]), a, tap[t])

    def absorb_end(self) -> None:
        for g in range(2):
            self.square[g] += limit(self.sloped[g] >> 2, 511) ** 2
