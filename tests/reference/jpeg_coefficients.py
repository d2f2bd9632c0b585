"""jpeg.md, "Steps" and "Coefficients"."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from .entropy import Counter, Mixer, RangeDecoder
from .errors import require
from .fixed_point import lg
from .model_files import ModelFile
from .notation import clamp, limit, quot, sign

USUAL_Y = [
    16, 11, 10, 16,  24,  40,  51,  61,
    12, 12, 14, 19,  26,  58,  60,  55,
    14, 13, 16, 24,  40,  57,  69,  56,
    14, 17, 22, 29,  51,  87,  80,  62,
    18, 22, 37, 56,  68, 109, 103,  77,
    24, 35, 55, 64,  81, 104, 113,  92,
    49, 64, 78, 87, 103, 121, 120, 101,
    72, 92, 95, 98, 112, 100, 103,  99,
]  # fmt: skip
USUAL_CHROMA = [
    17, 18, 24, 47, 99, 99, 99, 99,
    18, 21, 26, 66, 99, 99, 99, 99,
    24, 26, 56, 99, 99, 99, 99, 99,
    47, 66, 99, 99, 99, 99, 99, 99,
    *[99] * 32,
]  # fmt: skip

INNER, TOP_ROW, LEFT_COLUMN, DC = range(4)
ORDERS = (
    [
         9, 10, 17, 25, 18, 11, 12, 19, 26, 33, 41, 34, 27, 20, 13, 14, 21, 28, 35, 42, 49, 57, 50, 43, 36,
        29, 22, 15, 23, 30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
    ],
    [1, 2, 3, 4, 5, 6, 7],
    [8, 16, 24, 32, 40, 48, 56],
)  # fmt: skip
EDGE = 369, 383, 394, 384, 340, 257, 139

# Where each table starts in a row of the model file, and its shape.
TABLES = {
    "by_neighbours": (0, (64, 16, 7)),
    "by_remaining": (7168, (64, 10, 7)),
    "by_both_sizes": (11648, (4, 16, 16, 7)),
    "by_hint": (18816, (4, 16, 10, 7)),
    "signs": (23296, (64, 32, 3)),
    "second_bits": (29440, (4, 13, 16)),
    "count_bits": (30272, (3, 3, 20, 64)),
}
COUNTERS = 41792


def decode_steps(coder: RangeDecoder, tree: list[Counter], earlier: Sequence[list[int]]) -> list[int]:
    """A component's steps, given those of the components before it."""
    quality = min(coder.plain(7), 100)
    if quality:
        percent = 5000 // quality if quality < 50 else 200 - 2 * quality
        return [clamp((usual * percent + 50) // 100, 1, 255) for usual in (USUAL_CHROMA if earlier else USUAL_Y)]
    steps: list[int] = []
    for k in range(64):
        expected = earlier[1][k] if len(earlier) == 2 else steps[k - 8] if k >= 8 else steps[k - 1] if k else 1
        f = coder.number(tree) % 512
        steps.append(clamp(expected + ((f + 1) // 2 if f % 2 else -(f // 2)), 1, 255))
    return steps


def size_class(v: int) -> int:
    return min(lg(v + 1) >> 7, 15)


def few(n: int) -> int:
    return n - 1 if n < 5 else min(lg(n) >> 7, 9)


def many(n: int) -> int:
    return n if n < 8 else min((lg(n) >> 6) - 4, 19)


@dataclass
class Block:
    values: list[int] = field(default_factory=lambda: [0] * 64)
    counts: list[int] = field(default_factory=lambda: [0] * 3)

    def __getitem__(self, k: int) -> int:
        return self.values[k]

    def within(self, k: int) -> int:
        def o(dv: int, du: int) -> int:
            v, u = k // 8 + dv, k % 8 + du
            return abs(self[8 * v + u]) if 0 <= v < 8 and 0 <= u < 8 else 0

        return 3 * (o(0, -1) + o(0, 1) + o(-1, 0) + o(1, 0)) + o(-1, -1) + o(-1, 1) + o(1, -1) + o(1, 1)

    def join(self, other: "Block", k: int, d: int, step: Sequence[int]) -> int:
        total = 256 * other[k] * step[k]
        for i, edge in enumerate(EDGE, start=1):
            j = k + i * d
            total += edge * step[j] * ((-other[j] if i % 2 else other[j]) - self[j])
        return limit(quot(quot(total, 64), step[k]), 8188)


ZEROS = Block()
Blocks = dict[tuple[int, int], Block]  # by column and row


class Surroundings:
    """What a block looks at."""

    def __init__(self, blocks: Blocks, column: int, row: int, guides: Sequence[Block]) -> None:
        self.above, self.before = blocks.get((column, row - 1)), blocks.get((column - 1, row))
        self.A = self.above or self.before or ZEROS
        self.L = self.before or self.A
        self.C = blocks.get((column - 1, row - 1), self.A)
        self.D = blocks.get((column + 1, row - 1), self.A)
        self.guides = guides
        self.G = guides[-1] if guides else ZEROS

    def around(self, k: int) -> int:
        return 3 * abs(self.A[k]) + 3 * abs(self.L[k]) + abs(self.C[k]) + abs(self.D[k])

    def guided(self, k: int) -> int:
        return 4 // len(self.guides) * sum(abs(guide[k]) for guide in self.guides)

    def guide_count(self) -> int:
        return sum(64 - guide.values.count(0) for guide in self.guides) // len(self.guides)


class CoefficientModel:
    """The counters and mixers of one row of the model file."""

    def __init__(self, model: ModelFile, row: int, coder: RangeDecoder) -> None:
        self.coder = coder
        leans = model.array("leans", "I16", (2, COUNTERS), 32768)[row]
        counts = model.array("counts", "I16", (2, COUNTERS), 1023)[row]
        require(counts.min() >= 0, "a model's counts is out of range")

        @cache
        def counter(table: str, *index: int) -> Counter:
            start, shape = TABLES[table]
            at = start + int(np.ravel_multi_index(index, shape))
            return Counter(int(leans[at]) + 32768, int(counts[at]))

        self.counter = counter
        self.mixers = []
        for number, weights in enumerate(model.array("mixers", "I32", (2, 372), 2**19)[row].reshape(31, 12).tolist()):
            mixer = Mixer(4 if number < 28 else 3)
            mixer.w = weights[: len(mixer.w)]
            self.mixers.append(mixer)

    def component(
        self, columns: int, rows: int, step: Sequence[int], guides_of: Callable[[int, int], Sequence[Block]]
    ) -> Blocks:
        blocks: Blocks = {}
        for row in range(rows):
            for column in range(columns):
                own, seen = Block(), Surroundings(blocks, column, row, guides_of(column, row))
                for group in INNER, TOP_ROW, LEFT_COLUMN:
                    own.counts[group] = self.count(group, own, seen)
                    self.group(group, own, seen, step)
                own.values[0] = self.dc(own, seen, step)
                blocks[column, row] = own
        return blocks

    def count(self, group: int, own: Block, seen: Surroundings) -> int:
        na, nl, nd = seen.A.counts[group], seen.L.counts[group], seen.D.counts[group]
        if group == INNER:
            contexts = many((2 * na + 2 * nl + nd + 2) // 5), many(nl), many(seen.guide_count() if seen.guides else na)
        else:
            nearer = na if group == TOP_ROW else nl
            beside = sum(own[k] != 0 for k in ORDERS[INNER] if (k // 8 if group == TOP_ROW else k % 8) <= 2)
            contexts = many(own.counts[INNER]), nearer + na + nl - 2 * (na + nl > 12), beside
        bits = 6 if group == INNER else 3
        node = 1
        for _ in range(bits):
            counters = [self.counter("count_bits", group, i, context, node) for i, context in enumerate(contexts)]
            node = 2 * node + self.coder.mixed(self.mixers[28 + group], counters, 1023, 9)
        return min(node - (1 << bits), len(ORDERS[group]))

    def group(self, group: int, own: Block, seen: Surroundings, step: Sequence[int]) -> None:
        remaining = own.counts[group]
        for i, k in enumerate(ORDERS[group]):
            if remaining == 0:
                break
            around, within = seen.around(k), own.within(k)
            if group == INNER:
                hint = seen.guided(k) if seen.guides else (within + around) // 2
                above, before = seen.above or ZEROS, seen.before or ZEROS
                sign_context = 13 + sign(seen.G[k]) + 3 * sign(above[k]) + 9 * sign(before[k])
            else:
                other, d = (seen.above, 8) if group == TOP_ROW else (seen.before, 1)
                hint = own.join(other, k, d, step) if other else 0
                sign_context = 2 * size_class(abs(hint)) + (hint < 0)
            classes = size_class(around), size_class(within), size_class(abs(hint)), few(remaining)
            may_be_zero = remaining < len(ORDERS[group]) - i
            own.values[k] = limit(self.value(group, k, may_be_zero, classes, sign_context), 2047)
            remaining -= own[k] != 0

    def dc(self, own: Block, seen: Surroundings, step: Sequence[int]) -> int:
        joins = [own.join(other, 0, d, step) for other, d in ((seen.above, 8), (seen.before, 1)) if other] or [0]
        apart, both = abs(joins[0] - joins[-1]), joins[0] + joins[-1] + 4
        near = abs(own[1]) + abs(own[8])
        detail = 3 * near + abs(own[2]) + abs(own[16]) + abs(own[9])
        classes = size_class(apart), size_class(detail), size_class(apart + 2 * near), few(1 + sum(own.counts))
        return limit((both >> 3) + self.value(DC, 0, True, classes, both % 8), 2047)

    def value(self, group: int, k: int, may_be_zero: bool, classes: Sequence[int], sign_context: int) -> int:
        coder, counter = self.coder, self.counter
        length = 0 if may_be_zero else 1
        while length < 12:
            rung = min(length, 6)
            counters = (
                counter("by_neighbours", k, classes[0], rung),
                counter("by_remaining", k, classes[3], rung),
                counter("by_both_sizes", group, classes[0], classes[1], rung),
                counter("by_hint", group, classes[2], classes[3], rung),
            )
            if not coder.mixed(self.mixers[7 * group + rung], counters, 1023, 9):
                break
            length += 1
        if length == 0:
            return 0
        size = 1
        if length >= 2:
            second = coder.counted(counter("second_bits", group, length, classes[0 if group == INNER else 2]))
            size = ((2 + second) << (length - 2)) + coder.plain(length - 2)
        return -size if coder.counted(counter("signs", k, sign_context, min(length, 3) - 1)) else size
