"""blocks.md: "The model file", "The network" and "The CDF"."""

from bisect import bisect_right

import numpy as np

from ..errors import require
from ..fixed_point import halving, lg, logistic
from ..model_files import ModelFile
from ..network import Layer
from ..notation import clamp, limit
from ..stack import Stack
from .block import Block
from .tallies import END, Tally

TOTAL = 2**22
LARGEST = 2047
FEATURES, STATISTICS, OUTPUTS = 40, 16, 16


class Experts:
    def __init__(self, model: ModelFile) -> None:
        widths = model.config.get("widths", [])
        require(len(widths) == 2 and set(widths) <= {16, 32, 48, 64}, "a blocks model has no proper widths")
        self.w1, self.w2 = w1, w2 = widths
        self.experts = model.array("experts", "U8", (2, 64), 31)
        count = int(self.experts.max()) + 1
        self.weights = model.array("weights", "I8", (count, FEATURES * w1 + w1 * w2 + OUTPUTS * w2), 127)
        self.statistics_weights = model.array("statistics_weights", "I8", (count, w1, STATISTICS), 127)
        self.biases = model.array("biases", "I32", (2, 64, w1 + w2 + OUTPUTS), 2**20)

    def layers(self, kind: int, k: int) -> list[Layer]:
        """The first takes the features and then the statistics."""
        w1, w2, expert = self.w1, self.w2, self.experts[kind, k]
        m1, m2, m3 = np.split(self.weights[expert], [FEATURES * w1, FEATURES * w1 + w1 * w2])
        b1, b2, b3 = np.split(self.biases[kind, k], [w1, w1 + w2])
        first = np.hstack([m1.reshape(w1, FEATURES), self.statistics_weights[expert]])
        return [Layer(first, b1), Layer(m2.reshape(w2, w1), b2), Layer(m3.reshape(OUTPUTS, w2), b3)]


def decode_symbols(stack: Stack, layers: list[Layer], squad: list[Block], tally: Tally) -> list[int]:
    """A symbol for each block, as one part."""
    first, second, last = layers
    inputs = np.array([block.features() + tally.statistics for block in squad])
    outputs = last.sums(second.outputs(first.outputs(inputs))).tolist()
    symbols = []
    for block, o, z in zip(squad, outputs, stack.pop_list([TOTAL] * len(squad)), strict=True):
        knot = Cdf(o, block, tally).knot
        s = bisect_right(range(-LARGEST, END + 1), z, key=knot) - 1 - LARGEST
        stack.push(z - knot(s), knot(s + 1) - knot(s))
        symbols.append(s)
    return symbols


def portion(t: int) -> int:
    return logistic(limit(t, 6144)) >> 2


def growth(w: int, a: int) -> int:
    h = limit(-(a >> 3), 2048)
    return ((w * (halving(h % 512) >> 4)) >> (12 + (h >> 9))) - w


class Cdf:
    def __init__(self, o: list[int], block: Block, tally: Tally) -> None:
        self.bound = bound = tally.bound
        pull = sum(limit(weight >> 2, 4095) * tap for weight, tap in zip(o[6:], block.tap, strict=True))
        self.mean = limit(pull >> 7, 524032)
        self.going_on = 16384 - portion(o[0] >> 2) if block.may_end else 16384
        first_weight = (self.going_on * portion(o[1] >> 3)) >> 14
        log_unit = 2 * lg(block.around[0] + block.around[1] + (block.own_recent >> 1) + 16) - 3584
        # Each logistic's weight, slope and shift.
        self.logistics = []
        for i, weight in enumerate([first_weight, self.going_on - first_weight]):
            log_scale = clamp(log_unit + (o[2 + i] >> 3), -3072, 4608)
            self.logistics.append((weight, halving(log_scale % 512) >> 8, 7 + (log_scale >> 9)))
        self.move_one = growth(bound(1), o[4])
        self.move_two = self.move_one + growth(bound(2) - bound(1), o[5])

    def knot(self, s: int) -> int:
        if s == -LARGEST:
            return 0
        if s > END:
            return TOTAL
        mass = self.going_on << 16
        if s != END:
            m = s if s > 0 else 1 - s
            place = self.bound(m) + (self.move_one if m == 1 else self.move_two)
            above_mean = (place if s > 0 else -place) - self.mean
            mass = 0
            for weight, slope, shift in self.logistics:
                # Beyond 8704 the function is constant, and need not remember more answers.
                mass += weight * logistic(limit((above_mean * slope) >> shift, 8704))
        scaled = mass >> 8
        return scaled - (scaled >> 10) + s + LARGEST
