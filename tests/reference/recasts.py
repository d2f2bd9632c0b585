"""README.md, "Recasts"."""

from dataclasses import dataclass

import numpy as np

from .errors import require
from .fields import Fields
from .notation import ceiling
from .shape import Array, Shape


@dataclass(frozen=True)
class Enlarged:
    across: int
    left: int
    down: int
    top: int

    def coded_shape(self, shape: Shape) -> Shape:
        require(self.left < self.across <= shape.width, "an enlargement does not fit the width")
        require(self.top < self.down <= shape.height, "an enlargement does not fit the height")
        width = ceiling(shape.width + self.left, self.across)
        height = ceiling(shape.height + self.top, self.down)
        return shape._replace(width=width, height=height)

    def picture(self, coded: Array, shape: Shape) -> Array:
        rows = (np.arange(shape.height) + self.top) // self.down
        columns = (np.arange(shape.width) + self.left) // self.across
        return coded[rows][:, columns]


@dataclass(frozen=True)
class Unwrapped:
    w: int

    def coded_shape(self, shape: Shape) -> Shape:
        require(1 <= self.w <= shape.width * shape.height, "an unwrapping does not fit the picture")
        return shape._replace(width=self.w, height=ceiling(shape.width * shape.height, self.w))

    def picture(self, coded: Array, shape: Shape) -> Array:
        pixels = coded.reshape(-1, shape.channels)[: shape.width * shape.height]
        return pixels.reshape(shape.height, shape.width, shape.channels)


@dataclass(frozen=True)
class Spread:
    blue_first: int
    least: int
    step: int
    low_bits: int
    alpha: int

    def coded_shape(self, shape: Shape) -> Shape:
        require(shape.channels >= 3 and shape.depth == 8, "spread numbers need colour of depth 8")
        require(self.least < 2**24 and self.step < 2**24, "spread numbers are out of range")
        require(self.blue_first <= 1 and self.low_bits <= 8 and self.alpha <= 255, "spread numbers are out of range")
        return shape._replace(channels=2 if self.low_bits else 1, depth=16)

    def picture(self, coded: Array, shape: Shape) -> Array:
        steps = (coded[..., 0] << self.low_bits) | coded[..., 1] if self.low_bits else coded[..., 0]
        number = (self.least + self.step * steps) % 2**24
        channels = [number >> 16, (number >> 8) % 256, number % 256]
        if self.blue_first:
            channels.reverse()
        if shape.channels == 4:
            channels.append(np.full_like(number, self.alpha))
        return np.stack(channels, axis=-1)


Recast = Enlarged | Unwrapped | Spread


def read_recast(contents: bytes, shape: Shape) -> Recast:
    fields = Fields(contents)
    kind, count = ((Enlarged, 4), (Unwrapped, 1), (Spread, 5))[fields.varint(2)]
    recast: Recast = kind(*(fields.varint(2**31 - 1) for _ in range(count)))
    require(fields.left == 0, "bytes are left over in a recast")
    recast.coded_shape(shape)
    return recast
