"""photo.md, "Adaptation"."""

from dataclasses import dataclass, field

import numpy as np

from .network import HeadRun, Layer, Mixture, Network, bits, limit, logistic, product, stick
from .photo_context import BLOCK, LANES
from .shape import Array

BLOCKS_IN_A_BATCH = 7


@dataclass
class Lesson:
    """What is kept of some pixels for the next update: the trunk's run, and each channel's run and errors."""

    trunk: list[Array]
    heads: list[tuple[HeadRun, Array]] = field(default_factory=list)


def output_errors(mixture: Mixture, levels: Array) -> Array:
    w = mixture.w
    t = limit(mixture.t(levels[:, None] + np.arange(2)), 8704)
    a, b = t[..., 0], t[..., 1]
    a[levels == 0] = -8704
    b[levels == mixture.top] = 8704

    def density(t: Array) -> Array:
        return (logistic(t) * (65536 - logistic(t))) >> 16

    mass = (w * (logistic(b) - logistic(a))) >> 8
    tilt = (w * (density(b) - density(a))) >> 8
    stretch = ((w >> 2) * ((density(b) * b - density(a) * a) >> 9)) >> 6

    total = 64 + mass.sum(axis=1, keepdims=True)
    s = np.maximum(bits(total) - 10, 0)
    reciprocal = 2**20 // (total >> s)
    share = ((mass >> s) * reciprocal) >> 10
    lean = (limit(tilt >> s, 2047) * reciprocal) >> 10
    drift = limit(((lean * mixture.slope) >> mixture.shift) >> 3, 16383)

    error = np.empty_like(mixture.o)
    error[:, 0] = ((w[:, 0] * share.sum(axis=1)) >> 14) - share[:, 0]
    error[:, 1] = ((stick(mixture.o[:, 1]) * (share[:, 1] + share[:, 2])) >> 14) - share[:, 1]
    error[:, 2:5] = (limit(stretch >> s, 32767) * reciprocal) >> 11
    error[:, 5:8] = (drift * mixture.unit[:, None]) >> 5
    error[:, 8:] = (drift.sum(axis=1, keepdims=True) * mixture.taps) >> 5
    return limit(error, 8191)


def hidden_errors(back: Array, outputs: Array, n: int) -> Array:
    return np.where((outputs == 0) | (outputs == 127), 0, limit((back + (1 << (n - 1))) >> n, 8191))


class Moving:
    """The three numbers of each of some weights or biases."""

    def __init__(self, master: Array, bound: int) -> None:
        self.master = master
        self.bound = bound
        self.momentum = np.zeros_like(master)
        self.spread = np.zeros_like(master)

    def move(self, gradient: Array, pace: int, memory: int) -> Array:
        self.momentum += (gradient - self.momentum) >> 1
        self.spread += (np.abs(gradient) - self.spread) >> memory
        divisor = (self.spread >> 5) + 1024
        s = bits(divisor) - 11
        ratio = (limit(self.momentum >> (5 + s), 8191) * (3072 - (divisor >> s))) >> 11
        self.master = limit(self.master - ((ratio * pace + 2048) >> 12), self.bound)
        return self.master


class Pupil:
    """A layer that learns."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self.weights = Moving(layer.weights.astype(np.int64) << 12, 127 << 12)
        self.biases = Moving(layer.biases << 8, 2**28)

    def learn(self, inputs: Array, errors: Array, pace: int, memory: int) -> Array:
        """Moves the weights, and gives what the layer passed back before they moved."""
        back = product(errors, self.layer.weights)
        self.layer.weights[:] = (self.weights.move(product(errors.T, inputs), pace, memory) + 2048) >> 12
        self.layer.biases = self.biases.move(16 * errors.sum(axis=0), pace, memory) >> 8
        return back


class Adapter:
    def __init__(self, network: Network, rate: int) -> None:
        self.rate = rate
        self.trunk = [Pupil(layer) for layer in network.trunk]
        self.heads = [Pupil(layer) for layer in network.heads]
        self.output_layers = [Pupil(layer) for layer in network.output_layers]
        self.batch: list[Lesson] = []
        self.count = 0
        self.updates = 0

    def join(self, lesson: Lesson, y: Array) -> None:
        """Takes the lesson of some whole blocks of a step, whose pixels lie in the rows y."""
        self.batch.append(lesson)
        self.count += len(set((y % LANES // BLOCK).tolist()))

    def end_step(self) -> None:
        if self.count >= BLOCKS_IN_A_BATCH:
            self.update()
            self.batch, self.count = [], 0

    def update(self) -> None:
        pace = self.rate // 4 + (192 * self.rate) // (256 + self.updates)
        memory = min((self.updates + 1).bit_length() - 1, 6)
        self.updates += 1

        trunk = [np.vstack(runs) for runs in zip(*(lesson.trunk for lesson in self.batch), strict=True)]
        back = np.zeros_like(trunk[-1])
        for c, runs in enumerate(zip(*(lesson.heads for lesson in self.batch), strict=True)):
            inputs = np.vstack([run.inputs for run, _ in runs])
            hidden = np.vstack([run.hidden for run, _ in runs])
            errors = np.vstack([errors for _, errors in runs])
            errors = hidden_errors(self.output_layers[c].learn(hidden, errors, pace, memory), hidden, 8)
            back += self.heads[c].learn(inputs, errors, pace, memory)[:, : back.shape[1]]
        for i in reversed(range(len(self.trunk))):
            back = self.trunk[i].learn(trunk[i], hidden_errors(back, trunk[i + 1], 7), pace, memory)
