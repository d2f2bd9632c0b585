"""fast.md."""

from collections import defaultdict
from functools import cache

import numpy as np

from .fixed_point import lg, logistic
from .model_files import ModelFile
from .notation import clamp
from .shape import Array, Task
from .stack import Stack

# The channels in the order in which they are coded. Each order is its own inverse.
CODED_ORDER = {1: [0], 2: [0, 1], 3: [1, 0, 2], 4: [1, 0, 2, 3]}

# W, WW, NW, NE, NN, NNE, NEE and NWW, in the order of their coefficients.
NEIGHBOURS = (-1, 0), (-2, 0), (-1, -1), (1, -1), (0, -2), (1, -2), (2, -1), (-2, -1)
SIZE_WEIGHTS = 3, 1, 1, 2, 1, 1, 1, 1
CLASSES = 42

A = 0x9E3779B97F4A7C15
B = 0xC2B2AE3D27D4EB4F

Place = tuple[int, int]


def first(i: int) -> int:
    return i if i < 16 else (4 + i % 4) << ((i >> 2) - 2)


@cache
def knots(top: int, shape: int, off: int) -> list[int]:
    n = 2 * top + 1 if 2 * top < 16 else (lg(2 * top) >> 6) + 1
    spike, scale = divmod(shape, 64)
    share = (0, 48, 128, 208)[spike]
    lean = 6 if off else 2

    def tail(d: int) -> int:
        t = min((d * (512, 406, 323)[scale % 3]) >> (scale // 3), 2**20)
        return (7 * logistic(-t) + logistic((-3 * t) >> 3)) >> 3

    def knot(i: int) -> int:
        outside = tail(16 * (first(i) // 2) + 8 - lean) + tail(16 * ((first(i) - 1) // 2) + 8 + lean)
        return 4096 - n + i - ((((outside * (256 - share)) >> 8) * (4096 - n)) >> 16)

    return [0, *map(knot, range(1, n)), 4096]


class Channel:
    def __init__(self, stack: Stack, task: Task) -> None:
        self.stack = stack
        self.width = task.width
        self.top = task.top
        self.a = [stack.pop(1023) - 511 for _ in range(10)]
        self.shapes = [stack.pop(256) for _ in range(stack.pop(CLASSES + 1))]
        self.shapes += [0] * (CLASSES - len(self.shapes))
        self.values: dict[Place, int] = {}
        self.sizes: dict[Place, int] = {}

    def value(self, x: int, y: int) -> int:
        if x < 0:
            x, y = 0, y - 1
        return self.values[min(x, self.width - 1), y] if y >= 0 else 0

    def decode(self, x: int, y: int, green: int, e1: int, e2: int) -> tuple[int, int]:
        """A level and its error."""
        north = self.value(x, y - 1)
        total = 128 + 256 * north + self.a[8] * e1 + self.a[9] * e2
        activity = 3 * abs(e1) + 2 * self.sizes.get((x, y - 1), 0)
        for (dx, dy), a, weight in zip(NEIGHBOURS, self.a[:8], SIZE_WEIGHTS, strict=True):
            total += a * (self.value(x + dx, y + dy) - north)
            activity += weight * self.sizes.get((x + dx, y + dy), 0)
        predicted = clamp((total >> 8) + green, 0, self.top)
        off = ((total - 64) >> 7) % 2

        symbol = self.stack.decode_by_cdf(knots(self.top, self.shapes[lg(activity + 1) >> 7], off))
        folded = first(symbol)
        if symbol >= 16:
            folded += self.stack.pop(1 << ((symbol >> 2) - 2))
        d = (folded + 1) // 2 if folded % 2 else -(folded // 2)
        if (total >> 7) % 2 == 0:
            d = -d
        level = clamp(predicted + d, 0, self.top)
        return level, level - predicted


class Guesser:
    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.pixels: dict[Place, int] = {}
        self.outcomes: dict[Place, int] = {}
        self.by_four: defaultdict[int, int] = defaultdict(int)
        self.by_two: defaultdict[int, int] = defaultdict(int)
        self.flat_doubt = [32768] * 27
        self.doubt = [[32768] * 216 for _ in range(4)]
        self.entries: tuple[int, int] | None = None

    def pixel(self, x: int, y: int) -> int:
        return self.pixels.get((x, y) if x >= 0 else (0, y - 1), 0)

    def ask(self, doubts: list[int], i: int, h: int) -> bool:
        d = doubts[i]
        yes = self.stack.decide(65536 - (d | 1), 65536)
        doubts[i] = d - ((d + (1 << h) - 1) >> h) if yes else d + ((65535 - d) >> h)
        return yes

    def guess(self, x: int, y: int) -> int | None:
        """The pixel, if a guess is right."""
        w, n, nw, ne = self.pixel(x - 1, y), self.pixel(x, y - 1), self.pixel(x - 1, y - 1), self.pixel(x + 1, y - 1)
        outcome = self.outcomes.get
        recent = outcome((x - 1, y), 0) + 3 * outcome((x, y - 1), 0) + 9 * outcome((x + 1, y - 1), 0)
        rejected = set()
        self.entries = None
        if w == n == nw == ne:
            if self.ask(self.flat_doubt, recent, 7):
                return w
            rejected.add(w)

        two = (w * A + n) * B % 2**64
        four = ((two + nw) * A + ne) * B % 2**64
        self.entries = four >> 49, two >> 49
        guesses = self.by_four[four >> 49], self.by_two[two >> 49], w, n
        agreement = (guesses[0] == guesses[1]) + 2 * (w == nw) + 4 * (n == nw)
        for doubts, guess in zip(self.doubt, guesses, strict=True):
            if guess not in rejected:
                if self.ask(doubts, 27 * agreement + recent, 5):
                    self.outcomes[x, y] = 1 if rejected else 0
                    return guess
                rejected.add(guess)
        self.outcomes[x, y] = 2
        return None

    def learn(self, x: int, y: int, pixel: int) -> None:
        self.pixels[x, y] = pixel
        if self.entries:
            four, two = self.entries
            self.by_four[four] = self.by_two[two] = pixel


def decode(model: ModelFile, task: Task) -> Array:
    stack = Stack(task.payload)
    guesser = Guesser(stack) if stack.pop(2) else None
    channels = [Channel(stack, task) for _ in range(task.channels)]
    pixels = []
    for y in range(task.height):
        for x in range(task.width):
            guessed = guesser.guess(x, y) if guesser else None
            levels: list[int] = []
            e1 = e2 = 0
            for c, channel in enumerate(channels):
                green = levels[0] if task.channels >= 3 and c in (1, 2) else 0
                if guessed is None:
                    level, error = channel.decode(x, y, green, e1, e2)
                else:
                    level, error = (guessed >> (16 * c)) % 2**16, 0
                channel.values[x, y] = level - green
                channel.sizes[x, y] = abs(error)
                e1, e2 = error, e1
                levels.append(level)
            if guesser:
                guesser.learn(x, y, sum(level << (16 * c) for c, level in enumerate(levels)))
            pixels.append(levels)
    stack.finish()
    return np.array(pixels).reshape(task.height, task.width, task.channels)[..., CODED_ORDER[task.channels]]
