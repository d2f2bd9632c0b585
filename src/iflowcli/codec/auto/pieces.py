"""Encoder's choice: cutting what copies leave of a picture into rectangles, each coded as if it were a picture."""

from typing import cast

import numpy as np
import numpy.typing as npt

from iflowcli.codec.auto.repeats import Repeats
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

# A cut must spare the models so many pixels. A photograph's model starts afresh at little cost, and is slow on flat
# areas. With graphics it is the other way round.
_WORTH_A_CUT_IN_A_PHOTOGRAPH = 1 << 14
WORTH_A_CUT_IN_GRAPHICS = 1 << 20
_MOST_DEPTH = 32  # of cuts within cuts, each of which goes over the cells again

_Cells = npt.NDArray[np.bool_]
_Edges = npt.NDArray[np.int64]


def cut_pieces(samples: Samples, repeats: Repeats) -> list[tuple[Rect, Samples]]:
    """They do not overlap. Where a copy lies within one, its samples there are flat."""
    area, taken = Rect(0, 0, samples.shape[1], samples.shape[0]), [copy.rect for copy in repeats.copies]
    xs = np.unique([x for rect in (area, *taken) for x in (rect.x, rect.right)])
    ys = np.unique([y for rect in (area, *taken) for y in (rect.y, rect.bottom)])
    is_left = np.ones((len(ys) - 1, len(xs) - 1), bool)
    for rect in taken:
        is_left[slice(*ys.searchsorted((rect.y, rect.bottom))), slice(*xs.searchsorted((rect.x, rect.right)))] = False
    worth = _WORTH_A_CUT_IN_A_PHOTOGRAPH if repeats.leave_photograph else WORTH_A_CUT_IN_GRAPHICS
    return [(rect, _flattened(samples, rect, taken)) for rect in cut_cells(is_left, xs, ys, worth)]


def _flattened(samples: Samples, piece: Rect, taken: list[Rect]) -> Samples:
    holes = [piece.overlap(rect) for rect in taken if piece.meets(rect)]
    own = samples[piece.slices].copy() if holes else np.ascontiguousarray(samples[piece.slices])
    for hole in holes:
        own[hole.slices] = own[hole.y, hole.x].copy()
    return cast(Samples, own)


def cut_cells(is_left: _Cells, xs: _Edges, ys: _Edges, worth: int, depth: int = 0) -> list[Rect]:
    """Takes a grid of cells between those edges, of which some are left to code."""
    rows, columns = np.flatnonzero(is_left.any(axis=1)), np.flatnonzero(is_left.any(axis=0))
    is_left = is_left[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    xs, ys = xs[columns[0] : columns[-1] + 2], ys[rows[0] : rows[-1] + 2]
    whole = Rect(int(xs[0]), int(ys[0]), int(xs[-1] - xs[0]), int(ys[-1] - ys[0]))
    if depth == _MOST_DEPTH or int(np.diff(ys) @ ~is_left @ np.diff(xs)) < worth:
        return [whole]
    (across, row), (down, column) = _best_seam(is_left, xs, ys), _best_seam(is_left.T, ys, xs)
    if across <= down:
        sides = (is_left[:row], xs, ys[: row + 1]), (is_left[row:], xs, ys[row:])
    else:
        sides = (is_left[:, :column], xs[: column + 1], ys), (is_left[:, column:], xs[column:], ys)
    pieces = [piece for side in sides for piece in cut_cells(*side, worth, depth + 1)]
    spared = whole.area - sum(piece.area for piece in pieces)
    return pieces if spared >= worth * (len(pieces) - 1) else [whole]


def _best_seam(is_left: _Cells, xs: _Edges, ys: _Edges) -> tuple[tuple[int, int], int]:
    """The row to cut above, after its score: the area around the two sides, then less the change that it follows."""
    if len(is_left) == 1:
        return (np.iinfo(np.int64).max, 0), 0
    above = _areas_so_far(is_left, xs, ys)[:-1]
    below = _areas_so_far(is_left[::-1], xs, -ys[::-1])[-2::-1]
    change = (is_left[1:] != is_left[:-1]) @ np.diff(xs)
    best = int(np.lexsort((-change, above + below))[0])
    return (int(above[best] + below[best]), -int(change[best])), best + 1


def _areas_so_far(is_left: _Cells, xs: _Edges, ys: _Edges) -> _Edges:
    """Of the least rectangle around what is left in the first row, in the first two, and so on."""
    has_any = is_left.any(axis=1)
    left = np.minimum.accumulate(np.where(has_any, xs[is_left.argmax(axis=1)], xs[-1]))
    right = np.maximum.accumulate(np.where(has_any, xs[::-1][is_left[:, ::-1].argmax(axis=1)], xs[0]))
    bottom = np.maximum.accumulate(np.where(has_any, ys[1:], ys[0]))
    return cast(_Edges, (right - left) * (bottom - ys[0]))
