"""What the container tells its parts, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Pictures are indexed by row, column and channel. 64 bits hold every sum on the pages, so nothing wraps unasked.
# A sample is its bits, so one of 64 bits may look negative here.
Array = NDArray[np.int64]

# A red, green, blue and alpha for each sample, or for each level.
Colour = tuple[int, int, int, int]
Palette = Sequence[Colour]


class Shape(NamedTuple):
    width: int
    height: int
    channels: int
    depth: int


@dataclass(frozen=True)
class Task:
    """All that a model is told of a segment."""

    payload: bytes
    width: int
    height: int
    channels: int
    top: int
    palette: Palette | None = None
    before: Array | None = None
