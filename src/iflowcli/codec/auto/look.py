"""Encoder's choice: the cheap look by which `auto` tells photographs from graphics."""

from enum import Enum

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Samples
from iflowcli.native.survey import BLOCK, Blocks
from iflowcli.picture import Rect

_LEAST_INSET_BLOCKS = 12
_MOST_INSETS = 16
_BEYOND_DOUBT = 2


class Verdict(Enum):
    """What an image looks like."""

    PHOTO = "photo"
    GRAPHICS = "graphics"
    UNSURE = "unsure"


class Look:
    """What the counts of flat, new and repeated pixels in each block (csrc/survey) come to."""

    def __init__(self, samples: Samples, coloured: bool) -> None:
        self._area, self._coloured = Rect(0, 0, samples.shape[1], samples.shape[0]), coloured
        self._blocks = blocks = Blocks(samples)
        # Smooth areas match each other by chance, so only an image with detail counts as repetitive.
        detailed = 10 * blocks.fresh > 3 * (blocks.seen - blocks.flat)
        self.is_plain = not detailed
        self.repetitive = detailed and 2 * blocks.repeats > blocks.landmarks
        self.repeated = 50 * blocks.repeats // max(blocks.landmarks, 1)  # in a hundred patches; a repeat counts twice
        self.changing = 4 * (blocks.seen - blocks.flat)  # pixels, from every fourth row
        self.mostly_flat = 100 * blocks.flat >= 65 * blocks.seen
        self.verdict = self._judge()

    def _judge(self) -> Verdict:
        """By the share of the changing pixels that lie in blocks like a photograph's."""
        natural, seen = self._blocks.natural, self._blocks.seen
        total = seen - self._blocks.flat
        if (100 * natural >= 88 * total and 2 * total > seen) or (2 * natural >= total and 3 * total > 2 * seen):
            return Verdict.PHOTO
        if self.mostly_flat:
            return Verdict.UNSURE if 100 * natural >= (88 if self._coloured else 50) * total > 0 else Verdict.GRAPHICS
        return Verdict.GRAPHICS if self.repetitive and 2 * natural <= total else Verdict.UNSURE

    def samples(self) -> tuple[list[Rect], int]:
        """Some squares of one height, placed mostly where the changing pixels are; and the whole over them, in Q8."""
        count = min(max(self._area.area >> 17, 2), 12)
        seen = self._blocks.each("seen")
        weights = 32 * (seen - self._blocks.each("flat")) + seen
        running = np.cumsum(weights)
        blocks = np.searchsorted(running, (2 * np.arange(count) + 1) * running[-1] // (2 * count))
        last = [max(length // BLOCK - 2, 0) for length in (self._area.height, self._area.width)]
        places = (divmod(int(block), weights.shape[1]) for block in blocks)
        corners = sorted({(min(row, last[0]), min(column, last[1])) for row, column in places})
        squares = [
            self._area.overlap(Rect(BLOCK * column, BLOCK * row, 2 * BLOCK, 2 * BLOCK)) for row, column in corners
        ]
        sampled = sum(int(weights[row : row + 2, column : column + 2].sum()) for row, column in corners)
        return squares, 256 * int(running[-1]) // sampled

    def insets(self) -> list[Rect]:
        """Disjoint rectangles that hold photographs, largest first."""
        left, found = self._blocks.each("likeness") == _BEYOND_DOUBT, list[Rect]()
        while len(found) < _MOST_INSETS and (blocks := _largest_rectangle(left)).area >= _LEAST_INSET_BLOCKS:
            left[blocks.slices] = False
            found.append(self._area.overlap(Rect(*(BLOCK * number for number in blocks))))
        return found


def _largest_rectangle(mask: npt.NDArray[np.bool_]) -> Rect:
    """The largest all-true rectangle that is at least three blocks each way."""
    best, rows, columns = Rect(0, 0, 0, 0), mask, np.arange(mask.shape[1])
    for height in range(2, len(mask) + 1):
        rows = rows[:-1] & rows[1:]
        if not rows.any():
            break
        runs = columns - np.maximum.accumulate(np.where(rows, -1, columns), axis=1)
        top, right = divmod(int(runs.argmax()), mask.shape[1])
        width = int(runs[top, right])
        if width < 3:
            break
        if height >= 3 and width * height > best.area:
            best = Rect(right + 1 - width, top, width, height)
    return best
