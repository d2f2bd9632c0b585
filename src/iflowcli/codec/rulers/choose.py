"""Encoder's choice: the ruler under which a trial comes out smallest, for the whole picture or for each plane."""

import numpy as np

from iflowcli.codec.numbers import type_of
from iflowcli.codec.rulers import tracts
from iflowcli.codec.rulers.census import Census
from iflowcli.codec.rulers.grids import find_grid
from iflowcli.container.numbers import MAX_LISTED
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.registry import shipped
from iflowcli.native.numbers import MadeRuler, Tract
from iflowcli.picture import Picture

_FEW_KEYS = 16
_LEAST_PLANE_SAMPLES = 1 << 12
_PLANES_TRIED = 3
_OWN_RULERS_LEAD = 97  # in a hundred; with one ruler, a model gains more from the plane before


def choose_rulers(picture: Picture) -> list[MadeRuler]:
    """One, or one for each plane."""
    header, (_, samples) = picture.header, picture.frames[0]
    shared, is_full = _best(Census(samples, type_of(header)))
    if is_full or header.planes == 1 or samples.size < _LEAST_PLANE_SAMPLES * header.planes:
        return [shared]
    planes = np.split(samples, header.planes)
    alone = together = 0
    for number in {(header.planes - 1) * tried // (_PLANES_TRIED - 1) for tried in range(_PLANES_TRIED)}:
        census = Census(planes[number], type_of(header))
        if len(census.keys):
            own, _ = _best(census)
            alone += _estimate(own, census) + len(own.coded)
            together += _estimate(shared, census) + len(shared.coded) // header.planes
    if 100 * alone >= _OWN_RULERS_LEAD * together:
        return [shared]
    return [_best(Census(plane, type_of(header)))[0] for plane in planes]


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
    if not census.is_float:
        candidates.append(tracts.by_whole_steps(census))
    elif not is_full:
        candidates += [tracts.by_value(census), tracts.by_logarithm(census)]
    if 4 * len(census.keys) <= 3 * census.busy_samples and len(census.keys) < MAX_LISTED // 2:
        candidates.append(tracts.by_rank(census))
    return candidates, is_full


def _estimate(ruler: MadeRuler, census: Census) -> int:
    """The bytes that the census' samples would take, without the ruler's own."""
    levels = np.empty(census.trial.shape, np.uint16)
    rest = sum(map(len, ruler.encode(census.trial, levels)))
    (coded,) = shipped("fast").encode([Tile(levels, max(ruler.top, 1))], Runtime(), None)
    tried = max(int(np.count_nonzero(census.are_busy(census.trial_keys))), 1)
    return (len(coded.payload) + rest) * max(census.busy_samples, tried) // tried
