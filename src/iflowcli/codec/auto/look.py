"""Encoder's choice: the cheap look by which `auto` tells photographs from graphics."""

from enum import Enum

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Samples
from iflowcli.native.survey import BLOCK, Blocks
from iflowcli.picture import Rect

WEIGHT_BITS = 8  # the fraction's, in how many times more there is in the whole than in some squares

_ROW_STEP = 4  # the survey sees one row in so many
_DETAILED = 30  # new pixels, in a hundred that change
_MOSTLY_FLAT = 65  # in a hundred pixels
_NEARLY_ALL, _HALF = 88, 50  # pixels in blocks like a photograph's, in a hundred that change
_PIXELS_FOR_A_SQUARE, _LEAST_SQUARES, _MOST_SQUARES = 1 << 17, 2, 12
_SQUARE_BLOCKS = 2  # on a side
_CHANGING_WEIGHT = 32  # what a pixel that changes weighs more than a flat one, which weighs 1
_LEAST_INSET_SIDE, _LEAST_INSET_AREA = 3, 12  # blocks
_MOST_INSETS = 16
_BEYOND_DOUBT = 2  # a block's likeness to a photograph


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
        detailed = 100 * blocks.fresh > _DETAILED * (blocks.seen - blocks.flat)
        self.is_plain = not detailed
        self.repetitive = detailed and 2 * blocks.repeats > blocks.landmarks
        self.repeated = 50 * blocks.repeats // max(blocks.landmarks, 1)  # in a hundred patches; a repeat counts twice
        self.changing = _ROW_STEP * (blocks.seen - blocks.flat)  # pixels
        self.verdict = self._judge()

    def _judge(self) -> Verdict:
        """By the share of the changing pixels that lie in blocks like a photograph's."""
        seen, flat = self._blocks.seen, self._blocks.flat
        changing, natural = seen - flat, 100 * self._blocks.natural
        if natural >= _NEARLY_ALL * changing and changing > flat:
            return Verdict.PHOTO
        if natural >= _HALF * changing and changing > 2 * flat:
            return Verdict.PHOTO
        if 100 * flat >= _MOSTLY_FLAT * seen:
            is_natural = changing > 0 and natural >= (_NEARLY_ALL if self._coloured else _HALF) * changing
            return Verdict.UNSURE if is_natural else Verdict.GRAPHICS
        return Verdict.GRAPHICS if self.repetitive and natural <= _HALF * changing else Verdict.UNSURE

    def squares(self) -> tuple[list[Rect], int]:
        """Some of one height, placed mostly where the changing pixels are; and the whole's weight over theirs."""
        count = min(max(self._area.area // _PIXELS_FOR_A_SQUARE, _LEAST_SQUARES), _MOST_SQUARES)
        seen = self._blocks.each("seen")
        weights = _CHANGING_WEIGHT * (seen - self._blocks.each("flat")) + seen
        running = np.cumsum(weights)
        blocks = np.searchsorted(running, (2 * np.arange(count) + 1) * running[-1] // (2 * count))
        last = [max(length // BLOCK - _SQUARE_BLOCKS, 0) for length in (self._area.height, self._area.width)]
        places = (divmod(int(block), weights.shape[1]) for block in blocks)
        corners = sorted({(min(row, last[0]), min(column, last[1])) for row, column in places})
        squares = [Rect(column, row, _SQUARE_BLOCKS, _SQUARE_BLOCKS) for row, column in corners]
        sampled = sum(int(weights[square.slices].sum()) for square in squares)
        return [self._in_pixels(square) for square in squares], (int(running[-1]) << WEIGHT_BITS) // sampled

    def insets(self) -> list[Rect]:
        """Disjoint rectangles that hold photographs, largest first."""
        left, found = self._blocks.each("likeness") == _BEYOND_DOUBT, list[Rect]()
        while len(found) < _MOST_INSETS and (blocks := _largest_rectangle(left)).area >= _LEAST_INSET_AREA:
            left[blocks.slices] = False
            found.append(self._in_pixels(blocks))
        return found

    def _in_pixels(self, blocks: Rect) -> Rect:
        return self._area.overlap(Rect(*(BLOCK * number for number in blocks)))


def _largest_rectangle(mask: npt.NDArray[np.bool_]) -> Rect:
    """The largest all-true rectangle that is not too thin for an inset."""
    best, rows, columns = Rect(0, 0, 0, 0), mask, np.arange(mask.shape[1])
    for height in range(2, len(mask) + 1):
        rows = rows[:-1] & rows[1:]
        if not rows.any():
            break
        runs = columns - np.maximum.accumulate(np.where(rows, -1, columns), axis=1)
        top, right = divmod(int(runs.argmax()), mask.shape[1])
        width = int(runs[top, right])
        if width < _LEAST_INSET_SIDE:
            break
        if height >= _LEAST_INSET_SIDE and width * height > best.area:
            best = Rect(right + 1 - width, top, width, height)
    return best
