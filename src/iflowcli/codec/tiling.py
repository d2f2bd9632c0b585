"""Encoder's choice: cutting an area into segments. Only its size decides, never the number of threads."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from iflowcli.container.record import MAX_SEGMENT_PIXELS, MAX_SEGMENT_SIDE
from iflowcli.models.base import Tiling
from iflowcli.picture import Rect

_GOLDEN_PRIME = 2654435761  # next to 2^32 / 1.618, so its multiples fall in step with no grid


def scattered(count: int, length: int) -> npt.NDArray[np.int64]:
    """So many places from all over that length."""
    return np.arange(count, dtype=np.int64) * _GOLDEN_PRIME % length


def cuts(length: int, unit: int, count: int) -> list[int]:
    """The ends of `count` stretches of about equal length, at multiples of the unit, from 0 to `length`."""
    units = -(-length // unit)
    return [min(units * index // count * unit, length) for index in range(count + 1)]


@lru_cache(maxsize=16)
def tile(area: Rect, tiling: Tiling) -> tuple[Rect, ...]:
    """Rectangles of about equal size, in reading order."""
    columns = -(-area.width // tiling.max_width)
    width = -(-area.width // (columns * tiling.column_unit)) * tiling.column_unit
    strips = -(-area.height // tiling.row_unit)
    tallest = min(MAX_SEGMENT_SIDE, MAX_SEGMENT_PIXELS // width) // tiling.row_unit
    bands = max((width * area.height + tiling.pixels // 2) // tiling.pixels, -(-strips // tallest))
    if columns * bands % 2 and area.area >= tiling.pair_from:
        bands += 1
    return tuple(
        Rect(area.x + left, area.y + top, right - left, bottom - top)
        for top, bottom in pairwise(cuts(area.height, tiling.row_unit, min(bands, strips)))
        for left, right in pairwise(cuts(area.width, tiling.column_unit, columns))
    )
