"""sensor.md: "What lasts from sheet to sheet", "Beginning a sheet" and "What a pixel leaves behind"."""

from collections import defaultdict
from dataclasses import dataclass, field

from .regression import Regression

Place = tuple[int, int]

FIRST_TERMS = 23, 32, 37
TERMS_WITH_LAST_GUIDE = 32, 37, 42
TERMS_WITH_NO_GUIDE = 23
TRAIL_GUIDE = 2


@dataclass
class Left:
    """What a pixel leaves behind."""

    v: int = 0
    guide: dict[int, int] = field(default_factory=dict)
    e: int = 0
    column: int = 0
    column_shape: int = 0
    row: int = 0
    near_mean: int = 0
    far_mean: int = 0
    size: int = 0
    wide_size: int = 0
    shape: int = 0
    trail_ratio: int = 0
    as_west: int = 0
    as_north: int = 0


@dataclass
class Shade:
    size: int = 0
    bias: int = 0
    count: int = 0


@dataclass
class Trail:
    mean: int = 0
    size: int = 0
    count: int = 0


@dataclass
class Sheet:
    # For each guide that it has, what that has at each place where it is not missing.
    guides: dict[int, dict[Place, int]]
    trails: defaultdict[Place, Trail] | None
    left: dict[Place, Left] = field(default_factory=dict)

    @property
    def terms(self) -> int:
        return TERMS_WITH_LAST_GUIDE[max(self.guides)] if self.guides else TERMS_WITH_NO_GUIDE


class State:
    def __init__(self, lag: tuple[int, int], are_alike: bool, span: int, hole_value: int | None) -> None:
        self.lag = lag
        self.are_alike = are_alike
        self.span = span
        self.hole_value = hole_value
        self.regression = Regression()
        self.shades = [Shade() for _ in range(128)]
        self.trails: list[defaultdict[Place, Trail]] = [defaultdict(Trail) for _ in range(lag[0])]
        self.latest = Left(v=8 * span, size=16 * span)
        self.sheets: list[Sheet] = []

    def begin_sheet(self) -> Sheet:
        s = len(self.sheets)
        distances = *self.lag, 2 * self.lag[0]
        sheet = Sheet({}, self.trails[s % self.lag[0]] if self.lag[0] else None)
        for g, distance in enumerate(distances):
            if 0 < distance <= s:
                sheet.guides[g] = self.guide(g, s - distance, sheet)
        if s == 0 or not self.are_alike or s in distances:
            self.regression.restart()
        self.sheets.append(sheet)
        return sheet

    def guide(self, g: int, earlier: int, sheet: Sheet) -> dict[Place, int]:
        if g == TRAIL_GUIDE:
            assert sheet.trails is not None
            return {place: trail.mean >> 4 for place, trail in sheet.trails.items() if trail.count}
        return {place: left.v for place, left in self.sheets[earlier].left.items() if left.v // 16 != self.hole_value}
