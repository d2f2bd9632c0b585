"""Encoder's choice: the ways of laying tracts over the ordinary keys of a census, and over its holes."""

import numpy as np

from iflowcli.codec.rulers.census import Census
from iflowcli.codec.rulers.grids import FRACTION_BITS, Grid
from iflowcli.native.numbers import Patterns, Spacing, Tract, Values

_MIDDLE_LEVELS = 56000  # that leaves room for the holes, for both tails, and for a part cell in each tract
_TAIL_LEVELS = 4096
_HOLE_MARGIN = 64  # unused levels, so that a model sees a jump at a hole's edge
_MOST_HOLES = 4  # at each end, with a tract of their own
_NEAR_ZERO = 8  # keys on each side, most of which signed numbers use
_STEP_WITNESSES = 4096
_QUIET_SHARE = 8  # one sample in so many is quiet
_CELLS_IN_QUIET_ERROR = 8  # before rounding the cell up to a power of two; a model errs less than a plane does
_MOST_SHARERS = 12  # of the level next to zero
_LEAST_SHARER_SAMPLES = 16
_RARE_ZERO = 256  # zero has no level of its own if fewer than one sample in so many are zero


def for_holes(census: Census) -> list[Tract]:
    """They all share level 0."""
    groups = [np.split(keys, len(keys)) if len(keys) <= _MOST_HOLES else [keys] for keys in census.holes if len(keys)]
    sharers = _sharing([_one_cell(keys) for group in groups for keys in group])
    has_margin = sharers and len(census.keys) > _HOLE_MARGIN
    return [*sharers, Tract(Spacing.BY_KEY, _HOLE_MARGIN, 1, 0, 0, None)] if has_margin else sharers


def by_rank(census: Census) -> list[Tract]:
    """Every key is listed. The two signs are apart, since a step that divides all gaps seldom divides that one."""
    width = -(-len(census.keys) // _MIDDLE_LEVELS)
    sides = np.split(census.keys, [census.place_of(census.zero)]) if census.is_float else [census.keys]
    return [_listed(keys, width) for keys in sides if len(keys)]


def by_whole_steps(census: Census) -> list[Tract]:
    """For integers: the least key, and the greatest step that divides the gaps."""
    step = common_step(census.keys)
    width = _cell_width(census, step)
    first, end = _middle(census, step * width)
    return _between_tails(census, first, end, [_by_key(census.keys[first:end], step, width)])


def wraps_around(census: Census) -> bool:
    """Whether unsigned keys run on from the highest to 0 and leave the middle empty, as signed numbers do."""
    keys, half = _with_holes(census), census.zero
    ends = np.count_nonzero(keys < _NEAR_ZERO), np.count_nonzero(keys >= 2 * half - _NEAR_ZERO)
    in_middle = np.count_nonzero((keys > half - half // 4) & (keys < half + half // 4))
    return bool(2 * min(ends) > _NEAR_ZERO and in_middle <= _MOST_HOLES)


def around_zero(census: Census) -> list[Tract]:
    """For keys that wrap around: the upper half, and then the lower."""
    keys = _with_holes(census)
    return [_by_key(keys[keys >= census.zero], 1, 1), _by_key(keys[keys < census.zero], 1, 1)]


def _with_holes(census: Census) -> Patterns:
    return np.concatenate([census.holes[0], census.keys, census.holes[1]])


def exact_step(census: Census, grid: Grid) -> int:
    """In the units of exact values, rounded down."""
    return max(_shifted(grid.step, census.shift - FRACTION_BITS), 1)


def on_grid(census: Census, grid: Grid) -> list[Tract]:
    """Each point is one of the grid's."""
    width = _cell_width(census, exact_step(census, grid))
    first, end = _middle(census, exact_step(census, grid) * width)
    first, end = max(first, census.within_reach.start), min(end, census.within_reach.stop)
    low, high = grid.locate(census.values(census.keys[[first, end - 1]]))[0].tolist()
    start, step = (grid.origin << FRACTION_BITS) + low * grid.step, grid.step
    if not census.is_float:
        start = _shifted(start, census.shift) + (2 * census.base + 1 << FRACTION_BITS - 1)  # so that cutting off rounds
        step = _shifted(step, census.shift)
        if start < 0:  # no key lies there
            start, low = start + step, low + 1
    (start, phase), (step, fraction) = divmod(start, 1 << FRACTION_BITS), divmod(step, 1 << FRACTION_BITS)
    spacing, exponent = (Spacing.BY_VALUE, census.exponent) if census.is_float else (Spacing.BY_KEY, 0)
    levels, claim = max(high - low, 0) // width + 1, int(census.keys[first])
    middle = Tract(spacing, levels, width, start, step, claim, fraction, phase if fraction else 0, exponent)
    return _between_tails(census, first, end, [middle])


def by_value(census: Census) -> list[Tract]:
    """For floats of any value: cells of equal size, so a tract for each power of two."""
    cell_bits = (_cell_width(census, 1) - 1).bit_length()
    first, end = _middle(census, 1 << cell_bits)
    bounds = (census.place_of(key) for key in (census.zero - 1, census.zero + 1))
    negative_end, positive_first = (min(max(place, first), end) for place in bounds)
    negatives, small_negatives = _from_outside(census, first, negative_end, cell_bits)
    positives, small_positives = _from_outside(census, positive_first, end, cell_bits)
    zeros = [_one_cell(census.keys[negative_end:positive_first])] if negative_end < positive_first else []
    if _RARE_ZERO * census.count_in(negative_end, positive_first) < census.samples.size:
        zeros = _sharing(zeros + small_positives[::-1])
    else:
        zeros += _sharing(small_positives[::-1])
    return _between_tails(census, first, end, negatives + _sharing(small_negatives) + zeros + positives[::-1])


def by_logarithm(census: Census) -> list[Tract]:
    """For floats whose errors grow with their size: cells of equally many keys."""
    bounds = [census.place_of(key) for key in (census.zero - 1, census.zero + 1)]
    sides = [keys for keys in np.split(census.keys, bounds) if len(keys)]
    span = sum(int(keys[-1]) - int(keys[0]) for keys in sides)
    quiet = 2 * _quiet_error(census, (census.trial_keys >> 1).astype(np.int64))
    cell = 1 << max(quiet // _CELLS_IN_QUIET_ERROR, span // _MIDDLE_LEVELS).bit_length()
    return [_in_cells(keys, cell) for keys in sides]


def _shifted(number: int, shift: int) -> int:
    return number << shift if shift >= 0 else number >> -shift


def _quiet_error(census: Census, values: Values) -> int:
    """How far the trial's better predicted values are from a plane through their neighbours."""
    errors, busy = values[..., 0] >> 2, census.are_busy(census.trial_keys)[..., 0]
    for _ in range(2):
        if len(errors) > 1:
            errors, busy = errors[1:] - errors[:-1], busy[1:] & busy[:-1]
        errors, busy = errors.T, busy.T
    sizes = np.abs(errors[busy & (errors != 0)])
    return 4 * int(np.partition(sizes, len(sizes) // _QUIET_SHARE)[len(sizes) // _QUIET_SHARE]) if len(sizes) else 0


def _cell_width(census: Census, step: int) -> int:
    """In points that are `step` apart in exact value. Within the noise, a model would gain nothing by finer levels."""
    if census.value_at(-1) - census.value_at(0) < _MIDDLE_LEVELS * step:
        return 1
    quiet = _shifted(_quiet_error(census, census.values(census.trial_keys)), census.shift)
    low, high = census.bulk
    return 1 << max(quiet // (_CELLS_IN_QUIET_ERROR * step), (high - low) // (_MIDDLE_LEVELS * step)).bit_length()


def _middle(census: Census, cell: int) -> tuple[int, int]:
    """The places of the bulk's keys, and of as many around them as cells of that exact size can hold."""
    low, high = census.bulk
    spare = _MIDDLE_LEVELS * cell - (high - low)
    low -= min(low - census.value_at(0), max(spare // 2, spare - (census.value_at(-1) - high)))
    return census.place_of_value(low), census.place_of_value(low + _MIDDLE_LEVELS * cell + 1)


def _between_tails(census: Census, first: int, end: int, middle: list[Tract]) -> list[Tract]:
    return _tail(census.keys[:first]) + middle + _tail(census.keys[end:])


def _tail(keys: Patterns) -> list[Tract]:
    if len(keys) <= _TAIL_LEVELS:
        return [_listed(keys, 1)] if len(keys) else []
    return [_in_cells(keys, 1 << ((int(keys[-1]) - int(keys[0])) // _TAIL_LEVELS).bit_length())]


def _from_outside(census: Census, first: int, end: int, cell_bits: int) -> tuple[list[Tract], list[Tract]]:
    """For keys of one sign, from the greatest size down: the tracts of a cell or more, and then the smaller ones."""
    large, small, binade = list[Tract](), list[Tract](), 1 << census.mantissa_bits
    while first < end:
        is_negative = int(census.keys[first]) < census.zero
        outermost = first if is_negative else end - 1
        size_bits = abs(census.value_at(outermost)).bit_length()
        start = int(census.keys[outermost]) // binade * binade
        own = max(census.place_of(start), first), min(census.place_of(start + binade), end)
        if size_bits > cell_bits:
            key_bits = max(size_bits - census.mantissa_bits - 1, 0)  # of the distance between two keys
            large.append(_in_cells(census.keys[slice(*own)], 1 << max(cell_bits - key_bits, 0)))
        else:
            if len(small) + 1 == _MOST_SHARERS or census.count_in(first, end) < _LEAST_SHARER_SAMPLES:
                own = first, end
            small.append(_one_cell(census.keys[slice(*own)]))
        first, end = (own[1], end) if is_negative else (first, own[0])
    return large, small


def _sharing(tracts: list[Tract]) -> list[Tract]:
    return tracts[:1] + [tract._replace(levels=0) for tract in tracts[1:]]


def common_step(keys: Patterns) -> int:
    """Some of the gaps tell it, since the odd key that lies between steps only costs a nudge."""
    starts = np.arange(0, len(keys) - 1, len(keys) // _STEP_WITNESSES + 1)
    return max(int(np.gcd.reduce(np.concatenate([keys[starts + 1] - keys[starts], keys[starts] - keys[0]]))), 1)


def _binary_step(keys: Patterns) -> int:
    """The greatest power of two that divides every gap."""
    differences = int(np.bitwise_or.reduce(keys)) ^ int(np.bitwise_and.reduce(keys))
    return max(differences & -differences, 1)


def _by_key(keys: Patterns, step: int, width: int) -> Tract:
    first = int(keys[0])
    return Tract(Spacing.BY_KEY, (int(keys[-1]) - first) // (step * width) + 1, width, first, step, first)


def _in_cells(keys: Patterns, cell: int) -> Tract:
    """Of that many keys each, a power of two. They start at a round key, which is short to describe."""
    step = _binary_step(keys)
    cell = max(cell, step)
    first = int(keys[0]) - int(keys[0]) % cell // step * step
    return Tract(Spacing.BY_KEY, (int(keys[-1]) - first) // cell + 1, cell // step, first, step, int(keys[0]))


def _one_cell(keys: Patterns) -> Tract:
    step = _binary_step(keys)
    return _by_key(keys, step, (int(keys[-1]) - int(keys[0])) // step + 1)


def _listed(keys: Patterns, width: int) -> Tract:
    padded = np.concatenate([keys, np.full(-len(keys) % width, keys[-1])]) if len(keys) % width else keys
    first = int(keys[0])
    return Tract(Spacing.LISTED, len(padded) // width, width, first, _binary_step(keys), first, listed=padded)
