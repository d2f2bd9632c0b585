"""numbers.md, "A slab"."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..entropy import Counter, RangeDecoder, counters
from ..notation import bits
from .keys import fold, unfold, wrapped
from .ruler import Tract, length

LEAST_WIDTH_OF_A_REPEAT = 32


@dataclass
class Left:
    """What a sample leaves: its tract's number, its point and its trace."""

    tract: int | None = None
    point: int = 0
    miss: tuple[int, ...] = (64, 64)
    is_repeat: bool = False
    is_surprise: bool = False


OUTSIDE = Left()


class Slab:
    def __init__(self, ruler: list[Tract], depth: int, decisions: bytes, raw_bits: bytes, samples: int) -> None:
        self.ruler = ruler
        self.top = sum(tract.levels for tract in ruler) - 1
        self.depth = depth
        self.coder = RangeDecoder(decisions)
        self.raw_bits = int.from_bytes(raw_bits, "little")
        self.slots = 1 << min(bits(samples) + 1, 16)
        self.last_points = [0] * self.slots
        self.nudges: dict[int, tuple[int, int]] = {}
        self.is_tract: defaultdict[tuple[int, int], Counter] = defaultdict(Counter)
        self.is_candidate = [counters(4) for _ in range(3)]
        self.miss_lengths = [counters(128) for _ in range(3)]
        self.is_exact = [counters(4) for _ in range(3)]
        self.is_as_before = Counter()
        self.nudge_lengths = counters(128)
        self.has_nudges = not self.coder.decide(32768)
        self.left: dict[tuple[int, int], Left] = {}
        self.x = 0
        self.y = 0

    def key(self, x: int, y: int, level: int) -> int:
        """Of the next sample in reading order."""
        self.x, self.y = x, y
        level = min(level, self.top)
        t = self.choose_tract(level)
        tract = self.ruler[t]
        own = self.left[x, y] = Left(t)
        start = wrapped(tract.first_point + (level - tract.first_level) * tract.width)
        self.choose_point(own, level, start, tract.width)
        key = tract.key(wrapped(own.point - tract.first_point), self.depth)
        if self.has_nudges:
            key = (key + self.nudge(own)) % 2**self.depth
        return key

    def neighbour(self, left: int, up: int, stand_in: Left = OUTSIDE) -> Left:
        return self.left.get((self.x - left, self.y - up), stand_in)

    def traces(self) -> tuple[Left, Left, Left, Left]:
        """W, N, NW and NE."""
        west = self.neighbour(1, 0, self.neighbour(0, 1))
        north = self.neighbour(0, 1, west)
        return west, north, self.neighbour(1, 1, north), self.neighbour(-1, 1, north)

    def P(self, left: int, up: int) -> int:
        return self.neighbour(left, up).point

    def raw(self, n: int) -> int:
        self.raw_bits, taken = divmod(self.raw_bits, 1 << n)
        return taken

    def choose_tract(self, level: int) -> int:
        own = [t for t, tract in enumerate(self.ruler) if 0 <= level - tract.first_level < max(tract.levels, 1)]
        for t in own[:-1]:
            history = (self.neighbour(1, 0).tract == t) + 2 * (self.neighbour(0, 1).tract == t)
            if self.coder.counted(self.is_tract[t, history]):
                return t
        return own[-1]

    def choose_point(self, own: Left, level: int, start: int, width: int) -> None:
        if width == 1:
            own.point = start
            return
        P = self.P
        guesses = (
            P(1, 0) + P(0, 1) - P(1, 1),
            2 * (P(1, 0) + P(0, 1) + P(2, 1) + P(1, 2)) - 4 * P(1, 1) - P(2, 0) - P(0, 2) - P(2, 2),
        )
        point = self.repeat(level, start, width) if width >= LEAST_WIDTH_OF_A_REPEAT else None
        own.is_repeat = point is not None
        own.point = wrapped(start + self.offset(guesses, start, width)) if point is None else point
        own.miss = tuple(bits(fold(own.point - guess)) for guess in guesses)
        self.last_points[level % self.slots] = own.point

    def repeat(self, level: int, start: int, width: int) -> int | None:
        west, north, _, _ = self.traces()
        candidates = self.P(1, 0), self.P(0, 1), self.last_points[level % self.slots]
        for i, candidate in enumerate(candidates):
            is_asked = wrapped(candidate - start) < width and candidate not in candidates[:i]
            if is_asked and self.coder.counted(self.is_candidate[i][west.is_repeat + 2 * north.is_repeat]):
                return candidate
        return None

    def offset(self, guesses: tuple[int, int], start: int, width: int) -> int:
        sums = [sum(trace.miss[k] for trace in self.traces()) for k in range(2)]
        k = int(sums[1] < sums[0])
        if sums[k] > 0 and sums[k] > 4 * (bits(width - 1) - 3):
            return self.uniform(width)
        near = wrapped(guesses[k] - start)
        if near >= width:
            near = 0 if near >= 2**63 else width - 1
        expected = sums[k] // 4
        tree = self.miss_lengths[(sums[k] > 0) + (expected > 1)]
        return min(wrapped(near + unfold(self.sized(tree, expected))), width - 1)

    def sized(self, tree: Sequence[Counter], expected: int) -> int:
        n = length(self.coder, tree, expected)
        return 0 if n == 0 else 2 ** (n - 1) + self.raw(n - 1)

    def uniform(self, count: int) -> int:
        passed = 0
        while True:
            n = bits(count) - 1
            cut = max(n - 16, 0)
            if count == 2**n or self.coder.decide(min(2 ** (n - cut + 16) // (count >> cut), 65535)):
                return passed + self.raw(n)
            passed += 2**n
            count -= 2**n

    def nudge(self, own: Left) -> int:
        west, north, _, _ = self.traces()
        slot = own.point % self.slots
        point, last = self.nudges.get(slot, (None, 0))
        known = 0 if point != own.point else 1 if last == 0 else 2
        if self.coder.counted(self.is_exact[known][west.is_surprise + 2 * north.is_surprise]):
            found = 0
        elif known == 2 and self.coder.counted(self.is_as_before):
            found = last
        else:
            found = unfold(wrapped(self.sized(self.nudge_lengths, 0) + 1))
            own.is_surprise = True
        self.nudges[slot] = own.point, found
        return found
