"""sensor.md: "Gathering a pixel's context" and "Predicting"."""

from collections.abc import Callable

from .. import photo_context
from ..fixed_point import LG, compand, halving, lg
from ..notation import bits, clamp, limit
from ..photo_context import NE, N, W
from .regression import MOST_TERMS
from .state import FIRST_TERMS, Left, Sheet, State, Trail

NEIGHBOURS = photo_context.NEIGHBOURS.tolist()
STAND_INS = None, 0, 1, 1, 0, 1, 2, 3, 2, 3, 2, 4, 5, 6, 7, 8, 9, 9, 10, 10
SHARED_MOODS = "near_mean", "far_mean", "size", "wide_size", "shape", "trail_ratio", "as_west", "as_north"
ABSENT = Left()


class Context:
    """One pixel during its step. `own` has its moods, and becomes what it leaves behind."""

    def __init__(self, state: State, sheet: Sheet, x: int, y: int) -> None:
        self.x, self.y = x, y
        self.around = [sheet.left.get((x + dx, y + dy), ABSENT) for dx, dy in NEIGHBOURS]
        self.is_lone = all(self.around[i] is ABSENT for i in (W, N, NE))
        self.start = sheet.guides.get(0, {}).get((x, y), state.latest.v)
        self.a = self.standing_in(lambda left: left.v, self.start)
        self.base = (self.a[0] + self.a[1]) >> 1
        self.own = self.inherit(state.latest)
        self.find_unit(state.span)
        self.t = self.own_terms()
        for g, guide in sheet.guides.items():
            self.add_guide(g, guide)
        trail = sheet.trails[x, y] if 0 in sheet.guides and sheet.trails is not None else Trail()
        self.trail_size, self.trail_count = trail.size, trail.count
        self.predict(state, sheet.terms)

    def standing_in(self, take: Callable[[Left], int], start: int) -> list[int]:
        """The page's at(i), for each neighbour."""
        first = next((self.around[i] for i in (W, N, NE) if self.around[i] is not ABSENT), None)
        at = [take(first) if first else start]
        for left, j in zip(self.around[1:], STAND_INS[1:], strict=True):
            at.append(at[j] if left is ABSENT else take(left))
        return at

    def inherit(self, latest: Left) -> Left:
        west, north, north_east = (self.around[i] for i in (W, N, NE))
        own = Left(column=north.column, column_shape=north.column_shape, row=west.row)
        parents = [left for left in (west, north_east) if left is not ABSENT] or [latest if self.is_lone else north]
        for mood in SHARED_MOODS:
            setattr(own, mood, sum([getattr(parent, mood) for parent in parents]) // len(parents))
        if self.is_lone:
            own.near_mean = own.far_mean = 16 * self.start
        return own

    def find_unit(self, span: int) -> None:
        size = self.own.size
        r = [size >> 4 if left is ABSENT else abs(left.e) for left in self.around]
        self.near = 2 * r[0] + 2 * r[1] + sum(r[2:6])
        self.far = sum(r[6:])
        reach = max([abs(a - self.base) for a in self.a])
        found = 2 * span if self.is_lone else max((7 * (2 * self.near + self.far + (size >> 1))) >> 8, reach >> 6)
        self.unit = min(found + 4, 2**18 - 1)
        self.exponent = max(bits(self.unit) - 5, 0)
        L = LG(self.unit) - 512 * self.exponent
        self.reciprocal = halving(L % 512) >> (L >> 9)

    def term(self, d: int) -> int:
        return limit((((2 * d) >> self.exponent) + 1) >> 1, 2047)

    def scaled(self, t: int) -> int:
        return compand((t * self.reciprocal + 1024) >> 11)

    def own_terms(self) -> list[int]:
        """With 0 for those of the guides."""
        own = self.own
        differences = [v - self.base for v in (self.a[0], *self.a[2:], own.near_mean >> 4, own.far_mean >> 4)]
        differences += own.column >> 2, own.row >> 2
        return [self.term(d) for d in differences] + [0] * (MOST_TERMS - len(differences))

    def add_guide(self, g: int, guide: dict[tuple[int, int], int]) -> None:
        x, y = self.x, self.y
        b = self.standing_in(lambda left: left.guide[g], guide.get((x, y), self.start))
        middle = (b[0] + b[1]) >> 1
        here = self.own.guide[g] = guide.get((x, y), middle)
        differences = [here - middle, b[0] - middle, b[2] - middle, b[3] - middle, middle - self.base]
        if g == 0:
            east, south = guide.get((x + 1, y), here), guide.get((x, y + 1), here)
            differences += east - middle, south - middle, b[4] - middle, b[5] - middle
        for i, d in enumerate(differences, start=FIRST_TERMS[g]):
            self.t[i] = self.term(d)

    def predict(self, state: State, terms: int) -> None:
        regression = state.regression
        fine = limit((regression.sum(self.t, 0, terms) + 128) >> 8, 32752)
        self.prediction = clamp(4 * self.base + ((fine << self.exponent) >> 2), 0, 64 * state.span)
        self.predicted = self.prediction >> 2
        self.lead = self.term(self.predicted - self.base)
        self.pattern = (regression.sum(self.t, 21, 23) >> 12) << self.exponent
        self.guided = limit(regression.sum(self.t, 23, terms) >> 12, 2047)
        self.shade = state.shades[(lg((self.prediction >> 6) + 4) >> 5) - 16]
