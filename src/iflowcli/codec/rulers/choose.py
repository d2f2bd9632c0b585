"""Encoder's choice: the ruler under which a trial comes out smallest, for the whole picture or for each plane."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from iflowcli.codec.layout import choose_layout
from iflowcli.codec.numbers import Ruling, turn, type_of
from iflowcli.codec.reduction import reduction_of
from iflowcli.codec.rulers import tracts
from iflowcli.codec.rulers.census import FEW_KEYS, Census
from iflowcli.codec.rulers.grids import find_grid
from iflowcli.container.numbers import MAX_LISTED
from iflowcli.container.record import Groups
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.registry import shipped
from iflowcli.native.numbers import MadeRuler, Patterns, SampleType, Tract
from iflowcli.picture import Picture

_LEAST_PLANE_SAMPLES = 1 << 12
_MOST_RUN_SAMPLES = 1 << 24  # a census takes several times their memory
_GLANCE_SAMPLES = 1 << 18
_LONGEST_ROW = 1 << 18
_MOST_COLUMNS = 32  # of a table
_SERIES_WRAP = 256
_PLANES_TRIED = 5
_OWN_RULERS_LEAD = 97  # in a hundred; with one ruler, a model gains more from the plane before


class _Choice(NamedTuple):
    ruler: MadeRuler
    is_like_a_layout: bool  # its points are integers, a whole step apart


def choose_ruling(picture: Picture) -> Ruling:
    """A table is turned, so that each of its columns is a series, and may have a ruler of its own."""
    header, (_, samples) = picture.header, picture.frames[0]
    if header.height == 1 and header.width > _LONGEST_ROW:  # for the sake of slabs
        return _ruling(_runs(samples.reshape(-1, 1, 1), 1, type_of(header)), is_turned=True)
    if 1 < header.width <= _MOST_COLUMNS and header.plane_height >= _LEAST_PLANE_SAMPLES and _has_series(picture):
        columns = turn(picture).frames[0][1]
        return _ruling(_runs(columns, len(columns), type_of(header)), is_turned=True)
    return _ruling(_runs(samples, header.planes, type_of(header)))


def ruling_for_plain(picture: Picture) -> Ruling | None:
    """Plain samples need none. But they may be signed in disguise, or scaled in a way that no layout has."""
    header, (_, samples) = picture.header, picture.frames[0]
    is_deep_grey = header.depth == 16 and header.channels == 1 and len(picture.frames) == 1
    if not is_deep_grey or samples.size < _LEAST_PLANE_SAMPLES:
        return None
    middle = _middle_plane(samples, header.planes) if _has_large_planes(samples, header.planes) else samples
    glance = _glance_at(middle, type_of(header))
    if tracts.wraps_around(glance) and tracts.wraps_around(census := Census(samples, type_of(header))):
        return Ruling([(header.height, MadeRuler(census.type, tracts.around_zero(census)))])
    if _has_no_gaps(glance):
        return None
    reduction = reduction_of(header, choose_layout(picture, False, False), None)
    if _has_no_gaps(_glance_at(reduction.reduce(middle, Groups.ALL), type_of(header))):
        return None
    runs = _runs(samples, header.planes, type_of(header))
    return None if all(choice.is_like_a_layout for _, choice in runs) else _ruling(runs)


def _glance_at(samples: Patterns, sample_type: SampleType) -> Census:
    return Census(np.ascontiguousarray(samples[:: samples.size // _GLANCE_SAMPLES | 1]), sample_type)


def _has_no_gaps(census: Census) -> bool:
    return len(census.keys) <= FEW_KEYS or census.fills(1)


def _ruling(runs: list[tuple[int, _Choice]], is_turned: bool = False) -> Ruling:
    return Ruling([(rows, choice.ruler) for rows, choice in runs], is_turned)


def _has_series(picture: Picture) -> bool:
    """Whether the first rows take less column by column."""
    rows: Patterns = picture.frames[0][1][:_LEAST_PLANE_SAMPLES]
    sample_type = type_of(picture.header)
    columns = (np.ascontiguousarray(rows[:, x]).reshape(-1, _SERIES_WRAP, 1) for x in range(rows.shape[1]))
    return sum(_cost(Census(column, sample_type)) for column in columns) < _cost(Census(rows, sample_type))


def _has_large_planes(samples: Patterns, planes: int) -> bool:
    return planes > 1 and samples.size >= _LEAST_PLANE_SAMPLES * planes


def _middle_plane(samples: Patterns, planes: int) -> Patterns:
    return cast(Patterns, samples.reshape(planes, -1, *samples.shape[1:])[planes // 2])


def _runs(samples: Patterns, planes: int, sample_type: SampleType) -> list[tuple[int, _Choice]]:
    """One ruler, or one for each plane, with its count of rows."""
    if samples.size > _MOST_RUN_SAMPLES and len(samples) > 1:
        upper = planes // 2
        cut = len(samples) // planes * upper or len(samples) // 2
        return _runs(samples[:cut], max(upper, 1), sample_type) + _runs(samples[cut:], planes - upper, sample_type)
    shared = _best(Census(samples, sample_type))
    if _has_large_planes(samples, planes) and _planes_differ(samples, planes, shared, sample_type):
        return [(len(plane), _best(Census(plane, sample_type))) for plane in np.split(samples, planes)]
    return [(len(samples), shared)]


def _planes_differ(samples: Patterns, planes: int, shared: _Choice, sample_type: SampleType) -> bool:
    """Whether a few of them take clearly less with rulers of their own."""
    if shared.is_like_a_layout and _has_no_gaps(_glance_at(_middle_plane(samples, planes), sample_type)):
        return False
    alone = together = 0
    each = np.split(samples, planes)
    for number in {(planes - 1) * tried // (_PLANES_TRIED - 1) for tried in range(_PLANES_TRIED)}:
        census = Census(each[number], sample_type)
        alone += _cost(census)
        together += _estimate(shared.ruler, census) + len(shared.ruler.coded) // planes
    return 100 * alone < _OWN_RULERS_LEAD * together


def _cost(census: Census) -> int:
    return _cost_with(_best(census).ruler, census)


def _cost_with(ruler: MadeRuler, census: Census) -> int:
    return _estimate(ruler, census) + len(ruler.coded)


def _best(census: Census) -> _Choice:
    holes = tracts.for_holes(census)
    choices = [
        _Choice(MadeRuler(census.type, holes + ordinary), is_like_a_layout)
        for ordinary, is_like_a_layout in _candidates(census)
    ]
    return min(choices, key=lambda choice: _cost_with(choice.ruler, census)) if choices[1:] else choices[0]


def _candidates(census: Census) -> Iterator[tuple[list[Tract], bool]]:
    """Where the samples use every point of one, no other can beat it."""
    if len(census.keys) <= FEW_KEYS:
        yield tracts.by_rank(census), not census.is_float
        return
    if not census.is_float:
        yield tracts.by_whole_steps(census), True
        if census.fills(tracts.common_step(census.keys)):
            return
    if grid := find_grid(census):
        yield tracts.on_grid(census, grid), False
    is_full = grid is not None and census.fills(tracts.exact_step(census, grid))
    if grid and is_full and grid.is_whole:
        return
    if census.is_float and not is_full:
        yield tracts.by_value(census), False
        yield tracts.by_logarithm(census), False
    if 4 * len(census.keys) <= 3 * census.busy_samples and len(census.keys) < MAX_LISTED // 2:
        yield tracts.by_rank(census), False


def _estimate(ruler: MadeRuler, census: Census) -> int:
    """The bytes that the census' samples would take, without the ruler's own."""
    if not len(census.keys):
        return 0
    levels = np.empty(census.trial.shape, np.uint16)
    rest = sum(map(len, ruler.encode(census.trial, levels)))
    (coded,) = shipped("fast").encode([Tile(levels, max(ruler.top, 1))], Runtime(), None)
    tried = max(int(np.count_nonzero(census.are_busy(census.trial_keys))), 1)
    return (len(coded.payload) + rest) * max(census.busy_samples, tried) // tried
