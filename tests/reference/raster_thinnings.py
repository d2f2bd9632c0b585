"""rasters.md, "Thinnings"."""

import numpy as np

from .errors import require
from .fields import Fields
from .shape import Array


def read_thinnings(fields: Fields, planes: list[Array]) -> list[list[Array]]:
    """The planes of each thinning's picture, given those of the record's first frame."""
    pictures = [planes]
    pixels_left = planes[0][..., 0].size
    for _ in range(fields.varint(32)):
        source, width, height, step = (fields.varint(2**31 - 1) for _ in range(4))
        require(source < len(pictures), "a thinning's source does not come before it")
        require(width > 0 and height > 0, "a thinning is empty")
        pixels_left -= width * height
        require(pixels_left >= 0, "the thinnings are larger than the picture")
        source_height, source_width, _ = pictures[source][0].shape
        rows = _taken(source_height, height, step)
        columns = _taken(source_width, width, step)
        pictures.append([plane[rows][:, columns] for plane in pictures[source]])
    return pictures[1:]


def _taken(n: int, m: int, step: int) -> Array:
    i = np.arange(m)
    j = i * step if step else (i * n + m // 2) // m
    return np.minimum(j, n - 1)
