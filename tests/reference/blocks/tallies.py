"""blocks.md, "Tallies"."""

from ..fixed_point import lg
from ..notation import clamp
from .planes import Plane

END = 2048
LARGER, ENDS = 128, 129


def unmoved(m: int) -> int:
    return 256 * m - 128


def ratio(a: int, b: int) -> int:
    return clamp(64 + ((lg(a) - lg(b)) >> 5), 0, 127)


def odds(a: int, b: int) -> int:
    return ratio(a + 4, b + 4)


class Tally:
    def __init__(self) -> None:
        self.count = [0] * 130
        self.total = 0
        self.due = 0
        self.moved: dict[int, int] = {}
        self.statistics: list[int] = []

    def add(self, s: int) -> None:
        self.count[ENDS if s == END else min(abs(s), LARGER)] += 1
        self.total += 1

    def bound(self, m: int) -> int:
        return self.moved.get(m, unmoved(m))

    def review(self, plane: Plane, f: int, dc_total: int) -> None:
        self.due = self.total + self.total // 8 + 8
        self.move_bounds()
        count, step, first = self.count, plane.step, plane.first
        left, top = f - 1 if f % 8 else f, f - 8 if f >= 8 else f
        self.statistics = [
            ratio(step[f], 8),
            ratio(step[f] * step[f], step[left] * step[top]),
            ratio(step[f], step[0]),
            ratio(step[f], step[63]),
            ratio(step[f], first.step[f]),
            80 if plane.number >= 2 else 64,
            ratio(first.across * first.down, plane.across * plane.down),
            odds(min(self.total, 1024), 256),
            odds(self.total, dc_total),
            odds(count[ENDS], count[1]),
            *[odds(count[m + 1], count[m]) for m in range(3)],
            odds(sum(count[4:ENDS]), count[3]),
            ratio(self.bound(1), 128),
            ratio(self.bound(2) - self.bound(1), 256),
        ]

    def is_gap(self, m: int, strictness: int) -> bool:
        own, highest = self.count[m], max(self.count[m + 1 : LARGER], default=0)
        return m > 0 and highest > own and (highest - own) ** 2 > strictness * (highest + own)

    def move_bounds(self) -> None:
        self.moved = {}
        last = max((m for m in range(LARGER) if self.count[m] > 0), default=0)
        if not any(self.is_gap(m, 16) for m in range(1, last + 1)):
            return
        start = peak = 0
        for m in range(1, last + 1):
            if not self.is_gap(m, 2):
                end = (peak + m - 1) // 2 if peak == 0 or self.is_gap(peak - 1, 2) else peak
                self.share(start, end)
                start, peak = end + 1, m
        self.share(start, last)

    def share(self, first: int, last: int) -> None:
        origin = max(unmoved(first), 0)
        spare = unmoved(last + 1) - origin - (last + 1 - first)
        whole = sum(2 * count + 1 for count in self.count[first : last + 1])
        below = 0
        for m in range(first, last):
            below += 2 * self.count[m] + 1
            self.moved[m + 1] = origin + (m + 1 - first) + spare * below // whole
