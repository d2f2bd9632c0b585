"""Planes of quantised coefficients, for the blocks model."""

import numpy as np
from images import astronaut

from iflowcli.native.blocks import BlockPlane

_ANGLES = np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16
DCT = np.cos(_ANGLES) / np.where(np.arange(8) == 0, 8**0.5, 2)[:, None]
_TO_YCC = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]])


def steps(base):
    """A table that grows from `base` at DC to about four times that."""
    return (base * (1 + np.add.outer(np.arange(8), np.arange(8)) / 5)).round().astype(np.uint16).ravel()


def quantised(samples, table, across=1, down=1):
    rows, columns = samples.shape[0] // 8, samples.shape[1] // 8
    cut = samples[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8).swapaxes(1, 2)
    coefficients = (DCT @ cut @ DCT.T).reshape(rows, columns, 64) / table
    return BlockPlane(np.ascontiguousarray(coefficients.round(), np.int16), across, down, table)


def photograph(height=512, width=512, base=4):
    """The sample picture's top left corner, as 4:2:0."""
    ycc = astronaut()[:height, :width] @ _TO_YCC.T - [128, 0, 0]
    chroma = ycc[..., 1:].reshape(height // 2, 2, width // 2, 2, 2).mean(axis=(1, 3))
    return [quantised(ycc[..., 0], steps(base), 2, 2), *(quantised(chroma[..., c], steps(base)) for c in range(2))]


def saved_again(plane, table):
    """As decoding to whole samples and encoding once more leaves it."""
    rows, columns, _ = plane.coefficients.shape
    cut = DCT.T @ (plane.coefficients * plane.steps.astype(float)).reshape(rows, columns, 8, 8) @ DCT
    return quantised(cut.round().swapaxes(1, 2).reshape(8 * rows, 8 * columns), table, plane.across, plane.down)


def noise(rng, rows, columns, across=1, down=1, reach=1 << 15, density=1.0):
    """Coefficients and steps of every size."""
    shape = rows, columns, 64
    values = rng.integers(-reach, reach, shape) >> rng.integers(reach.bit_length(), size=shape)
    table = (rng.integers(1 << 16, size=64) >> rng.integers(17, size=64)).astype(np.uint16)
    return BlockPlane((values * (rng.random(shape) < density)).astype(np.int16), across, down, table)


def blank(planes):
    return [plane._replace(coefficients=np.zeros_like(plane.coefficients)) for plane in planes]
