"""photo.md: a segment. The pixels' contexts are in photo_context.py, and learning is in adaptation.py."""

import numpy as np

from .adaptation import Adapter, Lesson, output_errors
from .errors import require
from .model_files import ModelFile
from .network import Mixture, Network
from .photo_context import Context, History, steps
from .shape import Array, Task
from .stack import Stack

# The segment's channel for each c.
CODED_ORDER = {1: [0], 3: [1, 0, 2]}


def pop_shift(stack: Stack, top: int) -> int:
    return stack.pop(top.bit_length()) if top > 255 else 0


def pop_predictor(stack: Stack, model: ModelFile, channels: int, fitted: bool) -> Array:
    usual = model.array("predictor", "I32", (3, 42), 1023)
    if not fitted:
        return usual
    n = 126 if channels == 3 else 20
    longest = stack.pop(13)
    lengths = stack.pop_list([longest + 1] * n)
    rests = stack.pop_list([1 << length for length in lengths])
    predictor = np.zeros_like(usual)
    for i, (length, rest) in enumerate(zip(lengths, rests, strict=True)):
        folded = (1 << length) + rest
        predictor.flat[i] = usual.flat[i] + (-(folded >> 1) if folded % 2 else folded >> 1)
    require(np.abs(predictor).max() <= 1023, "a predictor is out of range")
    return predictor


def decode(model: ModelFile, task: Task) -> Array:
    require(task.channels in CODED_ORDER, "a photo segment has one channel or three")
    stack = Stack(task.payload)
    shift = pop_shift(stack, task.top)
    fitted = task.width * task.height >= 16384 and min(task.width, task.height) >= 8
    history = History(task, task.top >> shift, pop_predictor(stack, model, task.channels, fitted), fitted)
    network = Network(model, channels=3)
    adapter = Adapter(network, model.config["rate"]) if model.config["rate"] else None

    levels = np.zeros((task.height, task.width, task.channels), np.int64)
    for x, y in steps(task.width, task.height):
        context = Context(history, x, y)
        lesson = Lesson(network.run_trunk(context.features()))
        for c, channel in enumerate(CODED_ORDER[task.channels]):
            prediction = context.predict(c)
            run = network.run_head(c, lesson.trunk[-1], prediction.side_inputs)
            mixture = Mixture(run.o, prediction.anchor, context.unit[:, c], prediction.taps, history.coarse_top)
            levels[y, x, channel] = coarse = mixture.decode_part(stack)
            context.take_in(c, coarse, prediction)
            if adapter:
                lesson.heads.append((run, output_errors(mixture, coarse)))
        context.leave_behind()
        if adapter:
            adapter.join(lesson, y)
            adapter.end_step()

    if shift > 0:
        levels = (levels << shift) + np.reshape(stack.pop_list([1 << shift] * levels.size), levels.shape)
    stack.finish()
    return levels
