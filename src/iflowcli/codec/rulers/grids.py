"""Encoder's choice: finding the evenly spaced values that samples were rounded from, as scaled integers are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.codec.rulers.census import Census
from iflowcli.native.numbers import Values

FRACTION_BITS = 32
_FRACTION = (1 << FRACTION_BITS) - 1
_NEIGHBOURS = 1024  # keys from the middle, whose gaps suggest a step
_SPREAD = 1024  # and keys from all over, which settle it
_LEAST_KEYS = 8
_FIRST_REACH = 8  # in steps
_MOST_STEPS = 1 << 26
_MISS_BITS = 24  # with the two counts above and the most steps, the sums of a fit stay within an int64
_SINGLE_PRECISION = 24


class Grid(NamedTuple):
    """In the units of a census' `values`. The origin is one of its points, and the step is in Q32."""

    origin: int
    step: int

    @property
    def is_whole(self) -> bool:
        """Whether its step has no fraction, as one that needed no fitting."""
        return not self.step & _FRACTION

    def locate(self, values: Values) -> tuple[Values, Values]:
        """The nearest point to each, in steps from the origin; and how far each misses it."""
        whole, distances = self.step >> FRACTION_BITS, values - self.origin
        steps = (distances + whole // 2) // whole
        return steps, distances - steps * whole - (steps * (self.step & _FRACTION) >> FRACTION_BITS)


def find_grid(census: Census) -> Grid | None:
    """One that most samples lie on, up to their rounding."""
    reach = census.within_reach
    middle = census.place_of_share(1, 2)
    first = max(min(middle - _NEIGHBOURS // 2, reach.stop - _NEIGHBOURS), reach.start)
    end = min(first + _NEIGHBOURS, reach.stop)
    near, counts = census.keys[first:end], census.counts(first, end)
    if 2 * np.count_nonzero(counts > 1) > max(len(near), 2 * _LEAST_KEYS):
        near = near[counts > 1]  # what occurs once among keys that recur may be an exception
    if len(near) < _LEAST_KEYS:
        return None
    keys = np.concatenate([near, census.keys[reach][:: (reach.stop - reach.start) // _SPREAD + 1]])
    values = census.values(keys)
    roundings = np.abs(census.values(keys ^ keys.dtype.type(1)) - values)  # the distance to the next key, up or down
    for whole, guess in _guesses(values[: len(near)], int(roundings[len(near) // 2])):
        if _are_most(whole.locate(values)[1] == 0):
            return whole
        if fitted := _fit(guess, values):
            grids = [*_through_zero(fitted, values, census), fitted] if census.is_float else [fitted]
            grid = max(grids, key=lambda grid: np.count_nonzero(np.abs(grid.locate(values)[1]) <= roundings // 2))
            if _holds(grid, values, roundings, census.is_float):
                return grid
    return None


def _guesses(values: Values, rounding: int) -> Iterator[tuple[Grid, Grid]]:
    """A short gap between neighbours is one step: just that gap, or else the mean of those like it.

    Where most points are unused, only the very shortest gaps are.
    """
    gaps = np.diff(values)
    ascending = np.sort(gaps)
    last = 0
    for short in (int(ascending[len(gaps) // 4]), int(ascending[len(gaps) // 64])):
        if short < max(2 * rounding, 1 << FRACTION_BITS) or 2 * last // 3 < short <= last:
            continue
        last = short
        singles = np.flatnonzero((gaps >= short - short // 3) & (gaps <= short + short // 2))
        origin = int(values[singles[len(singles) // 2]])
        mean = (sum(gaps[singles].tolist()) << FRACTION_BITS) // len(singles)
        if _may_be_multiples(gaps, mean >> FRACTION_BITS, rounding):
            yield Grid(origin, short << FRACTION_BITS), Grid(origin, mean)


def _may_be_multiples(gaps: Values, step: int, rounding: int) -> bool:
    """Of the step, as far as the short gaps show. It spares most true floats a fit."""
    short = gaps[gaps // _FIRST_REACH < step // 2]
    misses = (short + step // 2) % step - step // 2
    return 2 * int(np.count_nonzero(np.abs(misses) <= step // 8 + rounding)) > len(short)


def _fit(grid: Grid, values: Values) -> Grid | None:
    """Each doubling of the reach makes the step exact enough to count the steps to values twice as far."""
    farthest = int(np.abs(grid.locate(values)[0]).max())
    if farthest > _MOST_STEPS:
        return None
    for doubling in range((farthest // _FIRST_REACH).bit_length() + 1):
        steps, misses = grid.locate(values)
        reached = np.abs(steps) <= _FIRST_REACH << doubling
        close = reached & (np.abs(misses) <= (grid.step >> FRACTION_BITS) // 3)
        if np.count_nonzero(close) >= _LEAST_KEYS:
            grid = _refit(grid, steps[close], misses[close])
    for _ in range(2):
        steps, misses = grid.locate(values)
        sizes = np.abs(misses)
        close = sizes // 4 <= np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]
        grid = _refit(grid, steps[close], misses[close])
    return grid


def _refit(grid: Grid, steps: Values, misses: Values, keeps_origin: bool = False) -> Grid:
    """By least squares. A change of the step by a quarter or more is no fit, and is not made."""
    shift = max(int(np.abs(misses).max()).bit_length() - _MISS_BITS, 0)
    misses = misses >> shift
    count, step_sum, miss_sum = (1, 0, 0) if keeps_origin else (len(steps), int(steps.sum()), int(misses.sum()))
    spread = count * int(steps @ steps) - step_sum**2
    slope = (count * int(steps @ misses) - step_sum * miss_sum << shift + FRACTION_BITS) // max(spread, 1)
    offset = ((miss_sum << shift) - (slope * step_sum >> FRACTION_BITS)) // count
    is_sound = 4 * abs(slope) < grid.step and abs(offset) << FRACTION_BITS < grid.step
    return Grid(grid.origin + offset, grid.step + slope) if is_sound else grid


def _through_zero(grid: Grid, values: Values, census: Census) -> Iterator[Grid]:
    """Most grids are integers over a whole number, or times a float. Knowing that gives each rounding exactly."""
    whole = grid.step >> FRACTION_BITS
    (count,), (miss,) = grid.locate(np.zeros(1, np.int64))
    if abs(miss) > whole // 8 or abs(count) > _MOST_STEPS // 2:
        return
    grid = Grid(0, grid.step)
    steps, misses = grid.locate(values)
    close = np.abs(misses) <= whole // 4
    step = _refit(grid, steps[close], misses[close], keeps_origin=True).step if close.any() else grid.step
    one = 1 << max(FRACTION_BITS - census.exponent, 0)
    if one > step:
        yield Grid(0, one // ((one + step // 2) // step))
    spare = step.bit_length() - _SINGLE_PRECISION
    yield Grid(0, (step >> spare - 1) + 1 >> 1 << spare)
    yield Grid(0, step)


def _holds(grid: Grid, values: Values, roundings: Values, is_float: bool) -> bool:
    """Whether far more values lie near its points than would by chance. A float may have been rounded twice."""
    slack = roundings // 2 + ((grid.step >> FRACTION_BITS) // 16 if is_float else roundings // 8)
    return _are_most(np.abs(grid.locate(values)[1]) <= slack)


def _are_most(fit: npt.NDArray[np.bool_]) -> bool:
    return 4 * int(np.count_nonzero(fit)) > 3 * len(fit)
