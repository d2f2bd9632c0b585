"""numbers.md, "A ruler"."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..entropy import Counter, RangeDecoder, counters
from ..errors import require
from ..kind import Number, Sample
from ..notation import bits
from .keys import as_signed, nearest, unfold, wrapped
from .section import Run

BY_KEY, BY_VALUE, LISTED = range(3)
LEVELS, WIDTH, FIRST, STEP, FRACTION, PHASE = range(6)


@dataclass
class Tract:
    spacing: int
    levels: int
    width: int
    first: int = 0
    step: int = 0
    fraction: int = 0
    phase: int = 0
    exponent: int = 0
    keys: list[int] = field(default_factory=list)  # the page's `list`
    first_point: int = 0
    first_level: int = 0

    @property
    def count(self) -> int:
        """Without wrapping."""
        return self.width * max(self.levels, 1)

    def along(self, i: int) -> int:
        return wrapped(self.first + i * self.step + ((i % 2**32 * self.fraction + self.phase) >> 32))

    def key(self, i: int, depth: int) -> int:
        if self.spacing == BY_VALUE:
            return nearest(as_signed(self.along(i)), self.exponent, depth)
        return (self.keys[i] if self.spacing == LISTED else self.along(i)) % 2**depth


def length(coder: RangeDecoder, tree: Sequence[Counter], expected: int) -> int:
    return min((expected + coder.symbol(tree, 7)) % 128, 64)


class RulerReader:
    def __init__(self, run: Run, sample: Sample) -> None:
        self.coder = RangeDecoder(run.ruler)
        self.sample = sample
        self.listed_left = run.listed
        self.end = 0
        self.lengths = [counters(128) for _ in range(6)]
        self.zeros = [counters(64) for _ in range(6)]
        self.last = [0] * 6
        self.spacings = counters(4)
        self.is_backward = Counter()
        self.has_fractions = Counter()
        self.is_near = counters(2)
        self.changes = counters(128)
        self.gaps = counters(128)

    def under(self, n: int) -> int:
        return 0 if n == 0 else 2 ** (n - 1) + self.coder.plain(n - 1)

    def field(self, f: int) -> int:
        n = self.last[f] = length(self.coder, self.lengths[f], self.last[f])
        if n <= 1:
            return n
        span = min(self.coder.symbol(self.zeros[f], 6), n - 1)
        return wrapped((2 * self.under(span) + 1) << (n - 1 - span))

    def tract(self) -> Tract:
        coder = self.coder
        tract = Tract(coder.symbol(self.spacings, 2), self.field(LEVELS), self.field(WIDTH))
        require(tract.spacing <= LISTED, "a tract's spacing is unknown")
        require(tract.spacing != BY_VALUE or self.sample.number == Number.FLOATING, "integers are spaced by value")
        require(tract.width > 0, "a tract has no width")
        origin = 0 if tract.spacing == BY_VALUE else self.end
        direction = -1 if coder.counted(self.is_backward) else 1
        tract.first = wrapped(origin + direction * self.field(FIRST))
        tract.step = self.field(STEP)
        if coder.counted(self.has_fractions):
            tract.fraction = self.field(FRACTION) % 2**32
            tract.phase = self.field(PHASE) % 2**32
        if tract.spacing == BY_KEY:
            self.end = tract.along(tract.count)
        elif tract.spacing == BY_VALUE:
            tract.exponent = coder.plain(12) - 2048
        else:
            self.read_list(tract)
            self.end = wrapped(tract.keys[-1] + tract.step)
        return tract

    def read_list(self, tract: Tract) -> None:
        self.listed_left -= tract.count
        require(self.listed_left >= 0, "a ruler lists more keys than its run states")
        tract.keys.append(tract.first)
        gap = 0
        near = 0
        for _ in range(1, tract.count):
            near = self.coder.counted(self.is_near[near])
            if near:
                gap = wrapped(gap + unfold(self.under(length(self.coder, self.changes, 0))))
            else:
                gap = self.under(length(self.coder, self.gaps, bits(gap)))
            tract.keys.append(wrapped(tract.keys[-1] + gap * tract.step))


def read_ruler(run: Run, sample: Sample) -> list[Tract]:
    reader = RulerReader(run, sample)
    tracts = []
    points = 0
    levels = 0
    for _ in range(run.tracts):
        tract = reader.tract()
        tract.first_point = points
        tract.first_level = levels if tract.levels else levels - 1
        points = wrapped(points + tract.count)
        levels += tract.levels
        require(levels > 0, "the first tract has no levels")
        require(levels <= 65536, "a ruler has too many levels")
        tracts.append(tract)
    require(reader.listed_left == 0, "a ruler lists fewer keys than its run states")
    return tracts
