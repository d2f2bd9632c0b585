"""jpeg.md, "The grid" and "Rendering"."""

from dataclasses import dataclass

import numpy as np

from .shape import Array

SMOOTH, BOX, WIDE = range(3)

WAVES_8 = np.array([
    [ 8192,   8192,   8192,   8192,   8192,   8192,   8192,   8192],
    [11363,   9633,   6437,   2260,  -2260,  -6437,  -9633, -11363],
    [10703,   4433,  -4433, -10703, -10703,  -4433,   4433,  10703],
    [ 9633,  -2259, -11362,  -6436,   6436,  11362,   2259,  -9633],
    [ 8192,  -8192,  -8192,   8192,   8192,  -8192,  -8192,   8192],
    [ 6437, -11362,   2261,   9633,  -9633,  -2261,  11362,  -6437],
    [ 4433, -10704,  10704,  -4433,  -4433,  10704, -10704,   4433],
    [ 2260,  -6436,   9633, -11363,  11363,  -9633,   6436,  -2260],
])  # fmt: skip

# The first 8 of 16 samples. The others mirror them, with the other sign at odd frequencies.
HALF_WAVES_16 = np.array([
    [ 8192,   8192,   8192,   8192,   8192,   8192,   8192,   8192],
    [11529,  11086,  10217,   8956,   7350,   5461,   3363,   1136],
    [11363,   9633,   6437,   2260,  -2260,  -6437,  -9633, -11363],
    [11086,   7350,   1136,  -5461, -10217, -11529,  -8955,  -3363],
    [10703,   4433,  -4433, -10703, -10703,  -4433,   4433,  10703],
    [10217,   1136,  -8955, -11086,  -3363,   7349,  11529,   5461],
    [ 9632,  -2260, -11363,  -6436,   6436,  11363,   2260,  -9632],
    [ 8956,  -5461, -11086,   1137,  11529,   3363, -10217,  -7350],
])  # fmt: skip
WAVES = {8: WAVES_8, 16: np.hstack([HALF_WAVES_16, HALF_WAVES_16[:, ::-1] * (-1) ** np.arange(8)[:, None]])}


@dataclass(frozen=True)
class Axis:
    """A component's layout in one direction."""

    pixels: int
    unit: int
    cut: int

    @property
    def blocks(self) -> int:
        return (self.cut + self.pixels - 1) // self.unit + 1

    def places(self, span: int) -> tuple[Array, Array, Array]:
        """For each pixel: its sample, the next nearest sample, and whether it is at an odd place."""
        p = np.arange(self.pixels) + self.cut
        own = p // span
        return own, own if span == 1 else np.clip(own + 2 * (p % 2) - 1, 0, own[-1]), p % 2


@dataclass(frozen=True)
class Grid:
    width: int
    height: int
    across: int = 1
    down: int = 1
    left: int = 0
    top_cut: int = 0
    enlarging: int = SMOOTH
    version_9: int = 0

    def axes(self, is_chroma: bool) -> tuple[Axis, Axis]:
        """A component's layout along x and along y."""
        unit_x, unit_y = (8 * self.across, 8 * self.down) if is_chroma else (8, 8)
        return Axis(self.width, unit_x, self.left % unit_x), Axis(self.height, unit_y, self.top_cut % unit_y)


def plane_of(coefficients: Array, steps: Array, size_x: int, size_y: int) -> Array:
    """From coefficients by row of blocks, column of blocks and k."""
    rows, columns, _ = coefficients.shape
    c = np.clip(coefficients * steps, -24575, 24575).reshape(rows, columns, 8, 8)
    half = np.clip((1024 + WAVES[size_y].T @ c) >> 11, -24575, 24575)
    fine = (half @ WAVES[size_x]) >> 10
    samples: Array = np.clip(((fine + 128) >> 8) + 128, 0, 255)
    return samples.transpose(0, 2, 1, 3).reshape(rows * size_y, columns * size_x)


def full_size(coefficients: Array, steps: Array, grid: Grid, is_chroma: bool) -> Array:
    """A component at each of the segment's pixels."""
    along_x, along_y = grid.axes(is_chroma)
    size_x, size_y = (along_x.unit, along_y.unit) if grid.enlarging == WIDE else (8, 8)
    plane = plane_of(coefficients, steps, size_x, size_y)
    span_x, span_y = along_x.unit // size_x, along_y.unit // size_y
    column, other_column, odd_x = along_x.places(span_x)
    row, other_row, odd_y = along_y.places(span_y)
    if grid.enlarging != SMOOTH or span_x == span_y == 1:
        return plane[row][:, column]
    s = 3 * plane[row] + plane[other_row]
    if span_x == 1:
        return (s[:, column] + 1 + odd_y[:, None]) >> 2
    rounding = 8 - odd_x if span_y == 2 else 4 + 4 * odd_x
    smoothed: Array = (3 * s[:, column] + s[:, other_column] + rounding) >> 4
    return smoothed


def rendered_pixels(components: list[Array], version_9: int) -> Array:
    if len(components) == 1:
        return components[0][..., None]
    y, cb, cr = components[0], components[1] - 128, components[2] - 128
    red = y + ((91881 * cr + 32768) >> 16)
    green = y + ((32768 - (22554 - version_9) * cb - 46802 * cr) >> 16)
    blue = y + ((116130 * cb + 32768) >> 16)
    pixels: Array = np.clip(np.stack([red, green, blue], axis=-1), 0, 255)
    return pixels
