"""blocks.md, "Repeats". A block is known by its number."""

from collections import defaultdict

from ..entropy import Counter, RangeDecoder, counters
from ..errors import require
from ..stack import Stack

NO_BLOCK = -1
FAR, NO_REPEAT = 5, 6


def pop_stream(stack: Stack) -> RangeDecoder:
    return RangeDecoder(bytes(stack.pop(256) for _ in range(stack.pop(2**26))))


def read_origins(stack: Stack, shapes: list[tuple[int, int]]) -> list[list[int]]:
    """For each plane of so many rows and columns, the origin of each block."""
    coder = pop_stream(stack) if stack.pop(2) else None
    return [
        OriginDecoder(coder, columns).decode(rows * columns) if coder and coder.plain(1) else [*range(rows * columns)]
        for rows, columns in shapes
    ]


class OriginDecoder:
    def __init__(self, coder: RangeDecoder, columns: int) -> None:
        self.coder, self.columns = coder, columns
        self.is_candidate: defaultdict[tuple[int, int, int], Counter] = defaultdict(Counter)
        self.is_far: defaultdict[tuple[int, int], Counter] = defaultdict(Counter)
        self.distances = counters(32)
        self.outcome = 0
        self.origin: list[int] = []

    def sooner(self, a: int, b: int) -> bool:
        return sum(divmod(a, self.columns)) < sum(divmod(b, self.columns))

    def decode(self, count: int) -> list[int]:
        origin, columns = self.origin, self.columns
        by_pair, right_of, under = [NO_BLOCK] * 2**14, [NO_BLOCK] * count, [NO_BLOCK] * count
        for b in range(count):
            left = origin[b - 1] if b % columns > 0 else NO_BLOCK
            above = origin[b - columns] if b >= columns else NO_BLOCK
            pair = (((left + 1) * 0x9E3779B1 + (above + 1) * 0x85EBCA6B) % 2**32) >> 18
            fresh = (left == b - 1) + 2 * (above == b - columns)
            c = [by_pair[pair], above, left]
            c += [right_of[left] if left >= 0 else NO_BLOCK, under[above] if above >= 0 else NO_BLOCK]
            chosen, self.outcome = self.choose(b, c, fresh)
            origin.append(chosen)
            by_pair[pair] = chosen
            if left >= 0:
                right_of[left] = chosen
            if above >= 0:
                under[above] = chosen
        return origin

    def choose(self, b: int, c: list[int], fresh: int) -> tuple[int, int]:
        for i, candidate in enumerate(c):
            if candidate >= 0 and candidate not in c[:i] and self.sooner(candidate, b):
                same = sum(1 << j for j, other in enumerate(c) if other == candidate)
                if self.coder.counted(self.is_candidate[self.outcome, fresh, same]):
                    return candidate, i
        if not self.coder.counted(self.is_far[self.outcome, fresh]):
            return b, NO_REPEAT
        skipped = self.coder.number(self.distances)
        require(skipped < b and self.sooner(self.origin[b - 1 - skipped], b), "a block repeats none before it")
        return self.origin[b - 1 - skipped], FAR
