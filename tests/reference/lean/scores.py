"""lean.md: "The network's scores" and "Widths". An array's first axis runs over pixels, and its last over values."""

import numpy as np

from ..network import Mixture, bits, clamp, halving
from ..shape import Array
from .cells import TOTAL
from .histograms import VALUES


def short(x: Array) -> Array:
    return (x + 2**15) % 2**16 - 2**15


def high(a: Array, b: Array) -> Array:
    return (a * b) >> 16


def rounded(a: Array, b: Array | int) -> Array:
    return (a * b + 2**14) >> 15


def add(a: Array, b: Array | int) -> Array:
    near = np.maximum(576 - np.abs(a - b), 0)
    return np.maximum(a, b) + high(near, 25 * near)


def LG(x: Array) -> Array:
    e = bits(x) - 1
    f = ((x << 9) >> e) - 512
    return 512 * e + f + ((11 * f * (512 - f)) >> 14)


def log(x: Array) -> Array:
    return (LG(np.maximum(x, 1)) >> 2) - 2048


def log_gap(gap: Array) -> Array:
    size = np.minimum(gap >> 7, 8704)
    return log(np.where(gap < 4096, (177 * gap) >> 8, 65536 - (halving(size % 512) >> (size >> 9))))


def network_scores(mixture: Mixture, level: Array, step: int) -> Array:
    """Until the last lines, an array's middle axis runs over the components."""
    top = mixture.top
    w, mean, slope, shift = (array[..., None] for array in (mixture.w, mixture.mean, mixture.slope, mixture.shift))
    early = np.maximum(8 - shift, 0)
    centre = clamp(mean + 32, -8192, 24576)
    edge = level[:, None, None] + step * np.arange(VALUES + 1)
    reach = 32767 >> early
    x = high(np.minimum(np.maximum(64 * edge - centre, -reach), reach) << early, slope << (14 - shift - early))
    x = np.maximum(x, np.where(edge > top, 6144, -6144))
    x[level == 0, :, 0] = -6144

    softened = add(x, 0)
    own = log(4 * w) + x[..., 1:] - softened[..., 1:] - softened[..., :-1]
    is_inner = (edge[..., :-1] > 0) & (edge[..., 1:] <= top)
    own += is_inner * log_gap(((slope << 13) >> shift) * step)
    return np.maximum(add(add(own[:, 0], own[:, 1]), own[:, 2]), -2816)


def rarity_of(score: Array) -> Array:
    return 16 * np.minimum(score.max(axis=1, keepdims=True) - score, 2047)


def widths_of(score: Array) -> Array:
    lack = np.minimum(score.max(axis=1, keepdims=True) - score, 2048) + 1
    whole = (lack + 127) >> 7
    share = ((128 + 128 * whole - lack) << 9) >> whole
    scale = np.minimum((65520 << 16) // share.sum(axis=1, keepdims=True), 65535)
    width = ((share * scale) >> 16) + 1
    width[np.arange(len(score)), score.argmax(axis=1)] += TOTAL - width.sum(axis=1)
    return width
