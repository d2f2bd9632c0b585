"""Encoder's choice: a tiling with something drawn on top is coded as the clean tiling, and patches that look at it."""

from typing import NamedTuple, cast

import numpy as np
import numpy.typing as npt

from iflowcli.codec.auto.pieces import WORTH_A_CUT_IN_GRAPHICS, cut_cells
from iflowcli.codec.auto.repeats import Copy, Repeats
from iflowcli.native.library import Samples
from iflowcli.picture import Offset, Rect

_LEAST_WITNESSES, _MOST_WITNESSES = 3, 9  # the places of the tile whose median is taken for the clean one
_CELL = 16  # patches are made of squares with this side
_MOST_DRAWN = 4  # one pixel in so many
_LEAST_SPARED = 16  # of the pixels that copies leave, one in so many must be wallpaper after all


class Wallpaper(NamedTuple):
    """The tile at the top left, the copies that spread it, and the rectangles in which the picture differs."""

    tile: tuple[Rect, Samples]
    copies: list[Copy]
    patches: list[tuple[Rect, Samples]]


def tiled(tile: Samples, rect: Rect) -> Samples:
    """That area of an endless tiling."""
    rows = tile.take(np.arange(rect.y, rect.bottom) % len(tile), axis=0)
    return cast(Samples, rows.take(np.arange(rect.x, rect.right) % tile.shape[1], axis=1))


def find_wallpaper(samples: Samples, repeats: Repeats) -> Wallpaper | None:
    """None where the ground is flat, or exact copies leave little besides what was drawn."""
    area = Rect(0, 0, samples.shape[1], samples.shape[0])
    place = Rect(0, 0, _period(repeats, 0) or area.width, _period(repeats, 1) or area.height)
    columns, rows = area.width // place.width, area.height // place.height
    excess = area.area - place.area - sum(copy.rect.area for copy in repeats.copies)
    if columns * rows < _LEAST_WITNESSES or excess <= 0:
        return None
    count = min(columns * rows, _MOST_WITNESSES)
    witnesses = (divmod(number * (columns * rows - 1) // (count - 1), columns) for number in range(count))
    seen = np.stack([samples[place.moved(Offset(x * place.width, y * place.height)).slices] for y, x in witnesses])
    tile = cast(Samples, np.partition(seen, count // 2, axis=0)[count // 2].copy())
    patterned = int(np.count_nonzero((tile != tile[0, 0]).any(axis=2))) * columns * rows
    most = min(area.area // _MOST_DRAWN, patterned, excess - excess // _LEAST_SPARED)
    if (cells := _drawn_cells(samples, tile, most)) is None:
        return None
    xs, ys = (np.append(np.arange(0, length, _CELL), length) for length in (area.width, area.height))
    down = Copy(Rect(0, place.height, place.width, area.height - place.height), Offset(0, -place.height))
    across = Copy(Rect(place.width, 0, area.width - place.width, area.height), Offset(-place.width, 0))
    rects = cut_cells(cells, xs, ys, WORTH_A_CUT_IN_GRAPHICS) if cells.any() else []
    patches = [(rect, cast(Samples, np.ascontiguousarray(samples[rect.slices]))) for rect in rects]
    return Wallpaper((place, tile), [copy for copy in (down, across) if copy.rect.area], patches)


def _period(repeats: Repeats, axis: int) -> int:
    """What divides the steps of the larger copies that move along only that axis, or 0."""
    along = [copy for copy in repeats.copies if not copy.offset[1 - axis]]
    most = max((copy.landmarks for copy in along), default=0)
    return int(np.gcd.reduce([-copy.offset[axis] for copy in along if 4 * copy.landmarks >= most] or [0]))


def _drawn_cells(samples: Samples, tile: Samples, most: int) -> npt.NDArray[np.bool_] | None:
    """Which squares differ from the tiling; None if more than `most` pixels do."""
    (height, width, _), cells = samples.shape, []
    for top in range(0, height, _CELL):
        band = Rect(0, top, width, min(_CELL, height - top))
        differs = (samples[band.slices] != tiled(tile, band)).any(axis=2)
        most -= int(np.count_nonzero(differs))
        if most < 0:
            return None
        cells.append(np.logical_or.reduceat(differs.any(axis=0), np.arange(0, width, _CELL)))
    return np.array(cells)
