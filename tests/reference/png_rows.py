"""png.md, "Rows" and "Filters"."""

from collections.abc import Sequence

import numpy as np

from .errors import require
from .notation import ceiling
from .shape import Array

# The first column and its step, and the first row and its step.
ADAM7 = (0, 8, 0, 8), (4, 8, 0, 8), (0, 4, 4, 8), (2, 4, 0, 4), (0, 2, 2, 4), (1, 2, 0, 2), (0, 1, 1, 2)

LIBPNG, PILLOW, GO, JAVA, LODEPNG = range(5)
TIE_ORDERS = {PILLOW: (0, 2, 1, 3, 4), GO: (2, 4, 0, 1, 3)}


def passes_of(samples: Array, interlaced: bool) -> list[Array]:
    passes = [samples[y::down, x::across] for x, across, y, down in ADAM7] if interlaced else [samples]
    return [pixels for pixels in passes if pixels.size]


def sample_bytes(samples: Array, depth: int) -> Array:
    """Rows of samples as rows of bytes, highest bits first. Unused bits are 0."""
    rows = len(samples)
    if depth == 16:
        return np.stack([samples >> 8, samples & 255], axis=-1).reshape(rows, -1)
    sharing = 8 // depth
    filled = np.pad(samples, ((0, 0), (0, -samples.shape[1] % sharing))).reshape(rows, -1, sharing)
    shifted = filled << np.arange(8 - depth, -1, -depth)
    shared: Array = np.bitwise_or.reduce(shifted, axis=-1) % 256
    return shared


class Rows:
    """A frame's rows, pass after pass. Each is kept as byte - prediction, under each of the five filters."""

    def __init__(self, passes: list[Array], depth: int, padding: bytes) -> None:
        self.errors: list[Array] = []
        for pixels in passes:
            height, width, channels = pixels.shape
            rows = sample_bytes(pixels.reshape(height, -1), depth)
            unused = -width * channels * depth % 8
            rows[:, -1] |= np.array(list(padding[len(self.errors) :][:height])) % (1 << unused)
            self.errors += list(rows[:, None] - _predictions(rows, ceiling(channels * depth, 8)))

    def guesses(self, rule: int) -> list[int]:
        habit = rule >> 5
        allowed = [f for f in TIE_ORDERS.get(habit, range(5)) if (rule >> f) & 1]
        require(allowed and habit <= LODEPNG, "a rule for filters is unknown")
        return [allowed[_costs(errors, habit).sum(axis=1)[allowed].argmin()] for errors in self.errors]

    def filtered(self, filters: Sequence[int]) -> bytes:
        return b"".join(
            bytes([f]) + (errors[min(f, 4)] % 256).astype(np.uint8).tobytes()
            for f, errors in zip(filters, self.errors, strict=True)
        )


def _predictions(rows: Array, step: int) -> Array:
    """By row, filter and byte."""
    framed = np.pad(rows, ((1, 0), (step, 0)))
    left, up, corner = framed[1:, :-step], framed[:-1, step:], framed[:-1, :-step]
    neighbours = np.stack([left, up, corner])
    nearest = np.choose(np.abs(neighbours - (left + up - corner)).argmin(axis=0), neighbours)
    return np.stack([np.zeros_like(rows), left, up, (left + up) >> 1, nearest], axis=1)


def _costs(errors: Array, habit: int) -> Array:
    """By filter and byte."""
    if habit == JAVA:
        return np.abs(errors)
    d = errors % 256
    if habit == LODEPNG:
        return np.vstack([d[:1], np.where(d < 128, d, 255 - d)[1:]])
    return np.minimum(d, 256 - d)
