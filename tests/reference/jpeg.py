"""jpeg.md: a segment, which is pixels that were once a JPEG."""

from functools import partial

import numpy as np

from .entropy import RangeDecoder, counters
from .errors import require
from .jpeg_coefficients import Block, Blocks, CoefficientModel, decode_steps
from .jpeg_differences import Differences
from .jpeg_rendering import Grid, full_size, rendered_pixels
from .model_files import ModelFile
from .notation import clamp
from .shape import Array, Task


def check_channels(task: Task) -> None:
    require(task.channels in (1, 3) and task.top == 255, "a former JPEG has one channel or three, of 256 levels")


def decode_grid(coder: RangeDecoder, task: Task) -> Grid:
    if task.channels == 1:
        return Grid(task.width, task.height, left=coder.plain(3), top_cut=coder.plain(3))
    across, down = 1 + coder.plain(1), 1 + coder.plain(1)
    left, top_cut = coder.plain(2 + across), coder.plain(2 + down)
    return Grid(task.width, task.height, across, down, left, top_cut, min(coder.plain(2), 2), coder.plain(1))


def guides_of(grid: Grid, earlier: list[Blocks], column: int, row: int) -> list[Block]:
    """The guides of a block, in the component that follows the earlier ones."""
    if not earlier:
        return []
    if len(earlier) == 2:
        return [earlier[1][column, row]]
    along_x, along_y = grid.axes(is_chroma=False)
    columns = [clamp(column * grid.across - grid.left // 8 + i, 0, along_x.blocks - 1) for i in range(grid.across)]
    rows = [clamp(row * grid.down - grid.top_cut // 8 + j, 0, along_y.blocks - 1) for j in range(grid.down)]
    return [earlier[0][guide_column, guide_row] for guide_row in rows for guide_column in columns]


def decode(model: ModelFile, task: Task) -> Array:
    check_channels(task)
    coder = RangeDecoder(task.payload)
    grid = decode_grid(coder, task)
    step_tree = counters(32)
    models = CoefficientModel(model, 0, coder), CoefficientModel(model, 1, coder)
    steps: list[list[int]] = []
    blocks: list[Blocks] = []
    components = []
    for c in range(task.channels):
        is_chroma = c > 0
        columns, rows = (axis.blocks for axis in grid.axes(is_chroma))
        steps.append(decode_steps(coder, step_tree, steps))
        blocks.append(models[is_chroma].component(columns, rows, steps[c], partial(guides_of, grid, blocks)))
        coefficients = np.reshape([block.values for block in blocks[c].values()], (rows, columns, 64))
        components.append(full_size(coefficients, np.array(steps[c]), grid, is_chroma))
    return Differences(coder, grid, rendered_pixels(components, grid.version_9), components[1:]).decode()
