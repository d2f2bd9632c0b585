"""corrected.md: a segment, the order of decoding, and the walk of a block."""

import numpy as np

from .adaptation import Adapter, Lesson, output_errors
from .corrected_cells import Cells, Pixel
from .corrected_colours import ColoursTier
from .corrected_full import FullTier
from .corrected_slots import WALK_TOTAL, Walk
from .errors import require
from .model_files import ModelFile
from .network import Mixture, Network, clamp
from .photo import CODED_ORDER, pop_predictor, pop_shift
from .photo_context import BLOCK, LANES, Context, History, N, W, steps
from .shape import Array, Task
from .stack import Stack


class Decoder:
    def __init__(self, model: ModelFile, task: Task) -> None:
        require(model.config["tier"] in ("colours", "full"), "a model's tier is unknown")
        is_full = model.config["tier"] == "full"
        self.task = task
        self.stack = stack = Stack(task.payload)
        self.hole_level = stack.pop(task.top + 1) if is_full and task.channels == 1 and stack.pop(2) else None
        self.shift = pop_shift(stack, task.top)
        fitted = bool(stack.pop(2))
        self.history = History(task, task.top >> self.shift, pop_predictor(stack, model, task.channels, fitted), fitted)
        self.network = Network(model, channels=3)
        self.adapter = Adapter(self.network, model.config["rate"]) if model.config["rate"] else None
        mixer = model.array("mixer", "I16", (160, 48), 10000)
        self.tier = FullTier(task, mixer) if is_full else ColoursTier(task, mixer)
        self.cells = Cells(task, stack, self.hole_level is not None) if is_full else None
        self.levels = np.zeros((task.height, task.width, task.channels), np.int64)

    def step(self, x: Array, y: Array) -> None:
        pixels = [Pixel(*place) for place in zip(x.tolist(), y.tolist(), strict=True)]
        if self.cells:
            for pixel in pixels:
                self.cells.begin(pixel)

        # No pixel of a step is a neighbour of another, so a block may leave its moods behind before the next begins.
        second = np.count_nonzero(y % LANES < BLOCK)
        for block in slice(None, second), slice(second, None):
            if pixels[block]:
                self.block(pixels[block], Context(self.history, x[block], y[block]))

        for pixel in pixels:
            if self.cells:
                self.cells.store(pixel)
            levels = [self.hole_level or 0] if pixel.is_hole else pixel.levels[: self.task.channels]
            self.levels[pixel.y, pixel.x, CODED_ORDER[self.task.channels]] = levels
        if self.adapter:
            self.adapter.end_step()

    def block(self, pixels: list[Pixel], context: Context) -> None:
        coarse_top = self.history.coarse_top
        is_open = np.array([pixel.is_open for pixel in pixels])
        open_pixels = [pixel for pixel in pixels if pixel.is_open]
        lesson = Lesson(self.network.run_trunk(context.features()[is_open]))
        for c in range(self.task.channels):
            prediction = context.predict(c)
            if open_pixels:
                anchor, unit = prediction.anchor[is_open], context.unit[is_open, c]
                run = self.network.run_head(c, lesson.trunk[-1], prediction.side_inputs[is_open])
                mixture = Mixture(run.o, anchor, unit, prediction.taps[is_open], coarse_top)
                predicted = clamp((anchor + 32) >> 6, 0, coarse_top) << self.shift
                for pixel, own_predicted, own_unit in zip(open_pixels, predicted.tolist(), unit.tolist(), strict=True):
                    self.tier.prepare(c, pixel, own_predicted, own_unit)
                self.walk(c, open_pixels, mixture)
            coarse = np.array([min(pixel.levels[c], self.task.top) >> self.shift for pixel in pixels])
            context.take_in(c, coarse, prediction)
            if open_pixels and self.adapter:
                lesson.heads.append((run, output_errors(mixture, coarse[is_open])))

        holes = np.array([pixel.is_hole for pixel in pixels])
        context.e[holes, 0] = (np.abs(context.around_e[holes, 0, W]) + np.abs(context.around_e[holes, 0, N]) + 1) >> 1
        context.leave_behind()
        if open_pixels and self.adapter:
            self.adapter.join(lesson, context.y[is_open])

    def walk(self, c: int, pixels: list[Pixel], mixture: Mixture) -> None:
        top = self.task.top
        walks = [Walk(z, top) for z in self.stack.pop_list([WALK_TOTAL] * len(pixels))]
        for b in reversed(range(top.bit_length())):
            edges = np.array([walk.value for walk in walks])[:, None] + (np.arange(3) << b)
            splitting = []
            for pixel, walk, knots in zip(pixels, walks, mixture.knots(edges >> self.shift).tolist(), strict=True):
                if walk.value + (1 << b) <= top:
                    walk.begin_halving(b, knots if b >= self.shift else None)
                    splitting.append((pixel, walk))
            for (_, walk), chance in zip(splitting, self.tier.chances(c, b, splitting), strict=True):
                walk.end_halving(chance)
        for pixel, walk in zip(pixels, walks, strict=True):
            self.stack.push(walk.z - walk.low, walk.span)
            pixel.set_level(c, walk.value)


def decode(model: ModelFile, task: Task) -> Array:
    require(task.channels in CODED_ORDER, "a corrected segment has one channel or three")
    decoder = Decoder(model, task)
    for x, y in steps(task.width, task.height):
        decoder.step(x, y)
    decoder.stack.finish()
    return np.minimum(decoder.levels, task.top)
