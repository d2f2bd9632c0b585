"""blocks.md, "A segment of pixels"."""

import numpy as np

from ..entropy import counters
from ..jpeg import check_channels, decode_grid
from ..jpeg_coefficients import decode_steps
from ..jpeg_differences import Differences
from ..jpeg_files.geometry import Component
from ..jpeg_rendering import full_size, rendered_pixels
from ..model_files import ModelFile
from ..shape import Array, Task
from ..stack import Stack
from .decoding import decode_planes
from .repeats import pop_stream


def decode(model: ModelFile, task: Task) -> Array:
    check_channels(task)
    stack = Stack(task.payload)
    coder = pop_stream(stack)
    grid = decode_grid(coder, task)
    step_tree = counters(32)
    steps: list[list[int]] = []
    components, shapes = [], []
    for c in range(task.channels):
        steps.append(decode_steps(coder, step_tree, steps))
        across, down = (1, 1) if c > 0 else (grid.across, grid.down)
        components.append(Component(across, down, tuple(steps[c])))
        along_x, along_y = grid.axes(is_chroma=c > 0)
        shapes.append((along_y.blocks, along_x.blocks))
    planes = decode_planes(model, stack, components, shapes)
    enlarged = [full_size(plane, np.array(steps[c]), grid, is_chroma=c > 0) for c, plane in enumerate(planes)]
    return Differences(coder, grid, rendered_pixels(enlarged, grid.version_9), enlarged[1:]).decode()
