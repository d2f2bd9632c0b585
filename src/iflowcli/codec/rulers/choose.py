"""Encoder's choice: the ruler under which a trial comes out smallest, for the whole picture or for each plane."""

import numpy as np

from iflowcli.codec.numbers import Ruling, turn, type_of
from iflowcli.codec.rulers import tracts
from iflowcli.codec.rulers.census import Census
from iflowcli.codec.rulers.grids import find_grid
from iflowcli.container.numbers import MAX_LISTED
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples
from iflowcli.native.numbers import MadeRuler, SampleType, Tract
from iflowcli.picture import Picture

_FEW_KEYS = 16
_LEAST_PLANE_SAMPLES = 1 << 12
_MOST_RUN_SAMPLES = 1 << 24  # a census takes several times their memory
_LONGEST_ROW = 1 << 18
_MOST_COLUMNS = 32  # of a table
_SERIES_WRAP = 256
_PLANES_TRIED = 5
_OWN_RULERS_LEAD = 97  # in a hundred; with one ruler, a model gains more from the plane before


def choose_ruling(picture: Picture) -> Ruling:
    """A table is turned, so that each of its columns is a series, and may have a ruler of its own."""
    header, (_, samples) = picture.header, picture.frames[0]
    if header.height == 1 and header.width > _LONGEST_ROW:
        return Ruling(_runs(samples.reshape(-1, 1, 1), 1, type_of(header)), is_turned=True)  # for the sake of slabs
    if 1 < header.width <= _MOST_COLUMNS and header.plane_height >= _LEAST_PLANE_SAMPLES and _has_series(picture):
        return Ruling(_runs(turn(picture).frames[0][1], header.planes * header.width, type_of(header)), is_turned=True)
    return Ruling(_runs(samples, header.planes, type_of(header)))


def _has_series(picture: Picture) -> bool:
    """Whether the first rows take less column by column."""
    rows, sample_type = picture.frames[0][1][:_LEAST_PLANE_SAMPLES], type_of(picture.header)
    columns = (np.ascontiguousarray(rows[:, x]).reshape(-1, _SERIES_WRAP, 1) for x in range(rows.shape[1]))
    return sum(_cost(Census(column, sample_type)) for column in columns) < _cost(Census(rows, sample_type))


def _runs(samples: Samples, planes: int, sample_type: SampleType) -> list[tuple[int, MadeRuler]]:
    """One ruler, or one for each plane."""
    if samples.size > _MOST_RUN_SAMPLES and len(samples) > 1:
        upper = planes // 2
        cut = len(samples) // planes * upper or len(samples) // 2
        return _runs(samples[:cut], max(upper, 1), sample_type) + _runs(samples[cut:], planes - upper, sample_type)
    shared, is_full = _best(Census(samples, sample_type))
    if is_full or planes == 1 or samples.size < _LEAST_PLANE_SAMPLES * planes:
        return [(len(samples), shared)]
    each = np.split(samples, planes)
    alone = together = 0
    for number in {(planes - 1) * tried // (_PLANES_TRIED - 1) for tried in range(_PLANES_TRIED)}:
        census = Census(each[number], sample_type)
        alone += _cost(census)
        together += _estimate(shared, census) + len(shared.coded) // planes
    if 100 * alone >= _OWN_RULERS_LEAD * together:
        return [(len(samples), shared)]
    return [(len(plane), _best(Census(plane, sample_type))[0]) for plane in each]


def _cost(census: Census) -> int:
    ruler, _ = _best(census)
    return _estimate(ruler, census) + len(ruler.coded)


def _best(census: Census) -> tuple[MadeRuler, bool]:
    """And whether its points are just the values that the samples were drawn from."""
    candidates, is_full = _candidates(census)
    holes = tracts.for_holes(census)
    rulers = [MadeRuler(census.type, holes + ordinary) for ordinary in candidates]
    if len(rulers) == 1:
        return rulers[0], is_full
    return min(rulers, key=lambda ruler: _estimate(ruler, census) + len(ruler.coded)), is_full


def _candidates(census: Census) -> tuple[list[list[Tract]], bool]:
    if len(census.keys) <= _FEW_KEYS:
        return [tracts.by_rank(census)], True
    if not census.is_float and census.fills(tracts.common_step(census.keys)):
        return [tracts.by_whole_steps(census)], True
    grid = find_grid(census)
    candidates = [tracts.on_grid(census, grid)] if grid else []
    is_full = bool(grid and census.fills(tracts.exact_step(census, grid)))
    if grid and is_full and grid.is_whole:
        return candidates, True
    if not census.is_float:
        candidates.append(tracts.by_whole_steps(census))
    elif not is_full:
        candidates += [tracts.by_value(census), tracts.by_logarithm(census)]
    if 4 * len(census.keys) <= 3 * census.busy_samples and len(census.keys) < MAX_LISTED // 2:
        candidates.append(tracts.by_rank(census))
    return candidates, is_full


def _estimate(ruler: MadeRuler, census: Census) -> int:
    """The bytes that the census' samples would take, without the ruler's own."""
    if not len(census.keys):
        return 0
    levels = np.empty(census.trial.shape, np.uint16)
    rest = sum(map(len, ruler.encode(census.trial, levels)))
    (coded,) = shipped("fast").encode([Tile(levels, max(ruler.top, 1))], Runtime(), None)
    tried = max(int(np.count_nonzero(census.are_busy(census.trial_keys))), 1)
    return (len(coded.payload) + rest) * max(census.busy_samples, tried) // tried
