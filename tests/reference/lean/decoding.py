"""lean.md: a segment, the order of decoding, and the course of a channel and of a digit."""

import numpy as np

from ..errors import require
from ..model_files import ModelFile
from ..network import Mixture, Network, clamp
from ..photo import CODED_ORDER, pop_predictor
from ..photo_context import BLOCK, LANES, MARGIN, Context, History, steps
from ..shape import Array, Task
from ..stack import Stack
from .candidates import Candidates, Recalls
from .cells import TOTAL, Cells, Pixel, level_of
from .histograms import VALUES, Histograms, histogram_hashes, histogram_keys
from .scores import network_scores, rarity_of, widths_of
from .weights import Weights, evidence_of

SETTLED_MOODS = [0] * 8 + [3072] * 2
LEAST_UNTAUGHT_WIDTH = 65024


class Decoder:
    def __init__(self, model: ModelFile, task: Task) -> None:
        require(model.config["rate"] == 0, "a lean model adapts")
        self.task = task
        self.stack = Stack(task.payload)
        fitted = bool(self.stack.pop(2))
        self.history = History(task, task.top, pop_predictor(self.stack, model, task.channels, fitted), fitted)
        self.network = Network(model, channels=3)
        self.weights = Weights(model)
        self.cells = Cells(task)
        self.recalls = Recalls(self.cells.M)
        self.histograms = Histograms(task)
        self.levels = np.zeros((task.height, task.width, task.channels), np.int64)

    def block(self, x: Array, y: Array) -> None:
        pixels = [self.cells.begin(*place) for place in zip(x.tolist(), y.tolist(), strict=True)]
        self.cells.decode_short_cuts(self.stack, pixels)
        if any(pixel.is_open for pixel in pixels):
            self.open_block(pixels, Context(self.history, x, y))
        else:
            self.settled_block(pixels, x, y)
        for pixel in pixels:
            self.cells.store(pixel)
        for c, channel in enumerate(CODED_ORDER[self.task.channels]):
            self.levels[y, x, channel] = self.levels_of(pixels, c)

    def levels_of(self, pixels: list[Pixel], c: int) -> Array:
        """As the segment and the photo family have them."""
        return np.array([min(level_of(pixel.colour, c), self.task.top) for pixel in pixels])

    def settled_block(self, pixels: list[Pixel], x: Array, y: Array) -> None:
        """The residuals are 0 already."""
        v = np.zeros((len(pixels), 3), np.int64)
        for c in range(self.task.channels):
            v[:, c] = self.levels_of(pixels, c) - v[:, 0]
        self.history.v[y + MARGIN, x + MARGIN] = v
        self.history.moods[y + MARGIN, x + MARGIN] = SETTLED_MOODS

    def open_block(self, pixels: list[Pixel], context: Context) -> None:
        top = self.task.top
        is_open = np.array([pixel.is_open for pixel in pixels])
        open_pixels = [pixel for pixel in pixels if pixel.is_open]
        trunk = self.network.run_trunk(context.features()[is_open])
        for c in range(self.task.channels):
            prediction = context.predict(c)
            anchor = prediction.anchor[is_open]
            run = self.network.run_head(c, trunk[-1], prediction.side_inputs[is_open])
            mixture = Mixture(run.o, anchor, context.unit[is_open, c], prediction.taps[is_open], top)
            self.channel(c, open_pixels, mixture, predicted=clamp((anchor + 32) >> 6, 0, top))
            context.take_in(c, self.levels_of(pixels, c), prediction)
        context.leave_behind()

    def channel(self, c: int, pixels: list[Pixel], mixture: Mixture, predicted: Array) -> None:
        candidates = []
        keys = []
        for pixel, unit, own_predicted in zip(pixels, mixture.unit.tolist(), predicted.tolist(), strict=True):
            candidates.append(self.recalls.candidates(c, pixel, unit))
            keys.append(histogram_keys(c, pixel, own_predicted))
        level = np.zeros(len(pixels), np.int64)
        for d in (0, 1) if self.task.top >= VALUES else (1,):
            hashes = [histogram_hashes(own, so_far, d) for own, so_far in zip(keys, level.tolist(), strict=True)]
            level = self.digit(c, d, level, mixture, candidates, hashes)
        self.recalls.take_in(c, pixels, candidates, level.tolist())

    def digit(
        self, c: int, d: int, level: Array, mixture: Mixture, candidates: list[Candidates], hashes: list[list[int]]
    ) -> Array:
        """The levels, grown by this digit."""
        step = VALUES if d == 0 else 1
        score = network_scores(mixture, level, step)
        heights = np.array([[self.histograms.heights(hashed) for hashed in own] for own in hashes])
        votes = (np.array([own.levels for own in candidates]) - level[:, None]) // step
        classes = np.array([own.classes for own in candidates])
        evidence = evidence_of(2 * c + d, rarity_of(score), heights, votes, classes)
        widths = widths_of(self.weights.corrected(score, evidence))
        digits = self.decode_part(widths)

        is_taught = widths[np.arange(len(digits)), digits] < LEAST_UNTAUGHT_WIDTH
        self.weights.teach(evidence, widths, digits, is_taught)
        for i in np.flatnonzero(is_taught):
            self.histograms.teach(hashes[i], int(digits[i]))
        return level + digits * step

    def decode_part(self, widths: Array) -> Array:
        digits = []
        for z, width in zip(self.stack.pop_list([TOTAL] * len(widths)), widths.tolist(), strict=True):
            digit = 0
            low = 0
            while z >= low + width[digit]:
                low += width[digit]
                digit += 1
            self.stack.push(z - low, width[digit])
            digits.append(digit)
        return np.array(digits)


def decode(model: ModelFile, task: Task) -> Array:
    require(task.channels in CODED_ORDER, "a lean segment has one channel or three")
    require(task.top <= 255, "a lean segment has levels above 255")
    decoder = Decoder(model, task)
    for x, y in steps(task.width, task.height):
        is_first = y % LANES < BLOCK
        for block in is_first, ~is_first:
            if block.any():
                decoder.block(x[block], y[block])
    decoder.stack.finish()
    return decoder.levels
