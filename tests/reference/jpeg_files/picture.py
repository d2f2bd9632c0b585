"""jpeg-files.md, "The picture"."""

import numpy as np

from ..shape import Array
from .geometry import Component, Geometry

WAVES = np.array(
    [
        [8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192],
        [11363, 9633, 6437, 2260, -2260, -6437, -9633, -11363],
        [10703, 4433, -4433, -10703, -10703, -4433, 4433, 10703],
        [9633, -2259, -11362, -6436, 6436, 11362, 2259, -9633],
        [8192, -8192, -8192, 8192, 8192, -8192, -8192, 8192],
        [6437, -11362, 2261, 9633, -9633, -2261, 11362, -6437],
        [4433, -10704, 10704, -4433, -4433, 10704, -10704, 4433],
        [2260, -6436, 9633, -11363, 11363, -9633, 6436, -2260],
    ],
    np.int64,
)
LARGEST = 24575


def picture_of(geometry: Geometry, planes: list[Array]) -> Array:
    """By row, column and channel, before any orientation."""
    values = [
        _full_size(_samples(plane, component), component, geometry)
        for plane, component in zip(planes, geometry.components, strict=True)
    ]
    if len(values) < 3:
        return values[0][..., None]
    a, b, c = values[:3]
    colours = [a, b, c]
    if geometry.ycc:
        red = a + ((32768 + 91881 * (c - 128)) >> 16)
        green = a + ((32768 - 22554 * (b - 128) - 46802 * (c - 128)) >> 16)
        blue = a + ((32768 + 116130 * (b - 128)) >> 16)
        colours = [v.clip(0, 255) for v in (red, green, blue)]
    if len(values) == 4:
        colours = [((255 - v if geometry.ycc else v) * values[3] + 127) // 255 for v in colours]
    return np.stack(colours, axis=-1)


def _samples(plane: Array, component: Component) -> Array:
    rows, columns, _ = plane.shape
    scaled = (plane * np.array(component.steps)).clip(-LARGEST, LARGEST).reshape(rows, columns, 8, 8)
    half = ((1024 + WAVES.T @ scaled) >> 11).clip(-LARGEST, LARGEST)
    fine = (half @ WAVES) >> 10
    samples: Array = (((fine + 128) >> 8) + 128).clip(0, 255)
    return samples.transpose(0, 2, 1, 3).reshape(8 * rows, 8 * columns)


def _full_size(s: Array, component: Component, geometry: Geometry) -> Array:
    """`s` is indexed by row and then column."""
    width, height = geometry.width, geometry.height
    y, x = np.indices((height, width))
    i, j = x >> 1, y >> 1
    i2 = (i - 1 + 2 * (x % 2)).clip(0, (width - 1) >> 1)
    j2 = (j - 1 + 2 * (y % 2)).clip(0, (height - 1) >> 1)
    across, down, _ = component
    most = geometry.most_across, geometry.most_down
    value: Array
    if most == (2 * across, 2 * down) and width > 4:
        value = (9 * s[j, i] + 3 * s[j, i2] + 3 * s[j2, i] + s[j2, i2] + 8 - x % 2) >> 4
    elif most == (2 * across, down) and width > 4:
        value = (3 * s[y, i] + s[y, i2] + 1 + x % 2) >> 2
    elif most == (across, 2 * down):
        value = (3 * s[j, x] + s[j2, x] + 1 + y % 2) >> 2
    else:
        value = s[y * down // geometry.most_down, x * across // geometry.most_across]
    return value
