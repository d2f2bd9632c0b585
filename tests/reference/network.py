"""network.md: the pixel network and the mixture. An array's first axis runs over pixels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import fixed_point, notation
from .errors import require
from .model_files import ModelFile
from .shape import Array
from .stack import Stack

Doubles = NDArray[np.float64]

FEATURES = 96
SIDE_INPUTS = 8
OUTPUTS = 16
TOTAL = 2**22

# Beyond these arguments the two functions no longer change.
LOGISTIC_REACH = 8704
COMPAND_REACH = 4096
LOGISTIC = np.array([fixed_point.logistic(t) for t in range(-LOGISTIC_REACH, LOGISTIC_REACH + 1)])
COMPAND = np.array([fixed_point.compand(d) for d in range(-COMPAND_REACH, COMPAND_REACH + 1)])


def clamp(x: Array, low: int, high: int) -> Array:
    return np.minimum(np.maximum(x, low), high)


def limit(x: Array, r: int) -> Array:
    return clamp(x, -r, r)


def bits(x: Array) -> Array:
    exponent: Array = np.frexp(x)[1].astype(np.int64)
    return exponent


def lg(x: Array) -> Array:
    e = bits(x) - 1
    return 256 * e + ((x << 8) >> e) - 256


def compand(d: Array) -> Array:
    return COMPAND.take(d + COMPAND_REACH, mode="clip")


def halving(f: Array) -> Array:
    return 65536 - ((f * (44032 - 22 * f)) >> 9)


def logistic(t: Array) -> Array:
    return LOGISTIC.take(t + LOGISTIC_REACH, mode="clip")


def stick(o: Array) -> Array:
    return logistic(limit(o >> 3, 4096)) >> 2


def product(a: Array | Doubles, b: Array | Doubles) -> Array:
    """The matrix product. Doubles are much faster, and exact, since every sum stays far below 2⁵³."""
    return (np.asarray(a, np.float64) @ np.asarray(b, np.float64)).astype(np.int64)


@dataclass
class Layer:
    weights: Doubles  # whole numbers, by output and then by input
    biases: Array

    def sums(self, inputs: Array) -> Array:
        return self.biases + product(inputs, self.weights.T)

    def outputs(self, inputs: Array) -> Array:
        return clamp((self.sums(inputs) + 64) >> 7, 0, 127)


@dataclass(frozen=True)
class HeadRun:
    """What went into a channel's head, and what came out of it and of its output layer."""

    inputs: Array
    hidden: Array
    o: Array


class Network:
    """A fresh copy of a model file's network."""

    def __init__(self, model: ModelFile, channels: int) -> None:
        widths, head = model.config["widths"], model.config["head"]
        require(model.config["channels"] == channels, "a network has the wrong number of channels")
        shapes = list(zip(widths, [FEATURES, *widths], strict=False))
        shapes += [(head, widths[-1] + SIDE_INPUTS)] * channels + [(OUTPUTS, head)] * channels
        weights = model.array("weights", "I8", (sum(outputs * inputs for outputs, inputs in shapes),), 127)
        biases = model.array("biases", "I32", (sum(outputs for outputs, _ in shapes),), 2**20)
        layers = []
        for outputs, inputs in shapes:
            layers.append(
                Layer(weights[: outputs * inputs].reshape(outputs, inputs).astype(np.float64), biases[:outputs])
            )
            weights, biases = weights[outputs * inputs :], biases[outputs:]
        self.trunk = layers[: len(widths)]
        self.heads = layers[len(widths) : -channels]
        self.output_layers = layers[-channels:]

    def run_trunk(self, features: Array) -> list[Array]:
        """The features, and then each trunk layer's outputs."""
        run = [features]
        for layer in self.trunk:
            run.append(layer.outputs(run[-1]))
        return run

    def run_head(self, c: int, trunk_outputs: Array, side_inputs: Array) -> HeadRun:
        inputs = np.concatenate([trunk_outputs, side_inputs], axis=1)
        hidden = self.heads[c].outputs(inputs)
        return HeadRun(inputs, hidden, self.output_layers[c].sums(hidden))


def knots_of_one(o: list[int], anchor: int, unit: int, taps: list[int], top: int) -> Callable[[int], int]:
    """F for one pixel, where plain integers are faster than a Mixture's arrays."""
    first, second = (fixed_point.logistic(notation.limit(output >> 3, 4096)) >> 2 for output in o[:2])
    second = ((16384 - first) * second) >> 14
    pull = sum([notation.limit(output >> 2, 4095) * tap for output, tap in zip(o[8:], taps, strict=True)])
    components = []
    for k, w in enumerate((first, second, 16384 - first - second)):
        offset = notation.limit(o[5 + k] >> 2, 16383) * unit
        mean = notation.clamp(anchor + ((pull + offset + 256) >> 9), -16384, 64 * top + 16384)
        log_scale = notation.clamp(2 * fixed_point.lg(unit) - 2048 + (o[2 + k] >> 3), -2560, 4095)
        components.append((w, mean, fixed_point.halving(log_scale % 512) >> 8, 5 + (log_scale >> 9)))

    def knot(i: int) -> int:
        if not 0 < i <= top:
            return 0 if i <= 0 else TOTAL
        m = 0
        for w, mean, slope, shift in components:
            m += w * fixed_point.logistic(((64 * i - 32 - mean) * slope) >> shift)
        m >>= 8
        return m - (m >> (22 - top.bit_length())) + i

    return knot


class Mixture:
    """The CDFs of several pixels. `w`, `mean`, `slope` and `shift` are indexed by pixel and then by component."""

    def __init__(self, o: Array, anchor: Array, unit: Array, taps: Array, top: int) -> None:
        self.o, self.unit, self.taps, self.top = o, unit, taps, top
        first, second = stick(o[:, :2]).T
        second = ((16384 - first) * second) >> 14
        self.w = np.array([first, second, 16384 - first - second]).T

        pull = (limit(o[:, 8:] >> 2, 4095) * taps).sum(axis=1, keepdims=True)
        offset = limit(o[:, 5:8] >> 2, 16383) * unit[:, None]
        self.mean = clamp(anchor[:, None] + ((pull + offset + 256) >> 9), -16384, 64 * top + 16384)
        log_scale = clamp(2 * lg(unit)[:, None] - 2048 + (o[:, 2:5] >> 3), -2560, 4095)
        self.slope = halving(log_scale % 512) >> 8
        self.shift = 5 + (log_scale >> 9)

    def t(self, i: Array) -> Array:
        """For a row of levels for each pixel, t by pixel, component and level."""
        edges: Array = 64 * i[:, None, :] - 32
        scaled: Array = (edges - self.mean[..., None]) * self.slope[..., None]
        t: Array = np.right_shift(scaled, self.shift[..., None])
        return t

    def knots(self, i: Array) -> Array:
        """F, for a row of levels for each pixel."""
        m = (self.w[..., None] * logistic(self.t(i))).sum(axis=1) >> 8
        inner = m - (m >> (22 - self.top.bit_length())) + i
        return np.where(i <= 0, 0, np.where(i > self.top, TOTAL, inner))

    def find(self, z: Array) -> Array:
        """For each pixel the level that owns its z, found four bits at a time."""
        level = np.zeros_like(z)
        for shift in reversed(range(0, self.top.bit_length(), 4)):
            candidates = level[:, None] + (np.arange(1, 16) << shift)
            level += (self.knots(candidates) <= z[:, None]).sum(axis=1) << shift
        return level

    def decode_part(self, stack: Stack) -> Array:
        z = stack.pop_list([TOTAL] * len(self.o))
        levels = self.find(np.array(z))
        edges = self.knots(levels[:, None] + np.arange(2)).tolist()
        for own_z, (below, above) in zip(z, edges, strict=True):
            stack.push(own_z - below, above - below)
        return levels
