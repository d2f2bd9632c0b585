"""graphics.md, "Step 4 without a palette: the network"."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .errors import require
from .fixed_point import compand
from .model_files import ModelFile
from .network import TOTAL, Network, knots_of_one
from .notation import limit, quot
from .shape import Task
from .stack import Stack

Parts = tuple[int, int, int, int]

W, N, NW, NE, WW, NN = range(6)
# The neighbours in the pixel's own row.
IN_OWN_ROW = 0, 4, 12, 22
# How many neighbours' contrasts the features have, for each part.
CONTRASTS = 12, 24, 8, 8


@cache
def parts_of_colour(pixel: int) -> Parts:
    green, red, blue, alpha = pixel.to_bytes(4, "little")
    return alpha, green, red - green, blue - green


@dataclass(frozen=True)
class Scene:
    """What an escape is told of its pixel."""

    x: int
    y: int
    n: Sequence[int]
    outcomes: Sequence[int]  # of W, N, NW and NE
    found: Sequence[bool]  # for each memory
    rejected: list[int]
    # Asks about a guess of some kind, with the given expected parts.
    ask: Callable[[int, int, Parts], bool]


class View:
    """What the network sees."""

    def __init__(self, scene: Scene) -> None:
        pixels = [n if scene.y > 0 or i in IN_OWN_ROW else scene.n[W] for i, n in enumerate(scene.n)]
        self.m = m = [parts_of_colour(pixel) for pixel in pixels]
        self.base = [m[W][c] + m[N][c] for c in range(4)]
        self.unit = [8 + sum(abs(2 * m[i][c] - self.base[c]) for i in range(1, 6)) for c in range(4)]
        self.first = parts_of_colour(scene.rejected[0])
        self.dark = min(m[:12], key=lambda parts: parts[1])
        self.light = max(m[:12], key=lambda parts: parts[1])

    def contrast(self, c: int, v: int) -> int:
        return compand(8 * (2 * v - self.base[c]))

    def blend(self, c: int, green: int) -> int:
        dark, light = self.dark, self.light
        span = light[1] - dark[1]
        return limit(dark[c] + quot((light[c] - dark[c]) * (green - dark[1]), span), 255) if span else dark[c]


class Escapes:
    def __init__(self, model: ModelFile, task: Task) -> None:
        self.task = task
        self.network = Network(model, channels=4)
        self.has_alpha = task.channels in (2, 4)
        self.has_colour = task.channels >= 3
        self.parts = [0] * self.has_alpha + [1] + [2, 3] * self.has_colour
        self.last = 0
        self.E = [0] * 4
        self.completions = [[0, 0, 0] for _ in range(4096)]

    def decode(self, stack: Stack, scene: Scene) -> tuple[int, int]:
        """The pixel and its outcome."""
        view = View(scene)
        trunk = self.network.run_trunk(np.array([self.features(scene, view)]))[-1]
        value, error = [0] * 4, [0] * 4
        for c in self.parts:
            if c == 2 and (completion := self.complete(scene, view, value[0], value[1])) is not None:
                self.last = completion
                return completion, 2
            green = value[1] if c >= 2 else 0
            taps, side = self.channel_inputs(view, c, value, error)
            o = self.network.run_head(c, trunk, np.array([side])).o
            anchor = 32 * view.base[c] + 64 * green
            knot = knots_of_one(o[0].tolist(), anchor, view.unit[c], taps, self.task.top)
            excluded = []
            if c == self.parts[-1]:
                excluded = [p[c] + green for p in map(parts_of_colour, scene.rejected) if list(p[:c]) == value[:c]]
            value[c] = decode_level(stack, knot, self.task.top, excluded) - green
            error[c] = 2 * value[c] - view.base[c]
            self.E[c] += (64 * compand(8 * abs(error[c])) - self.E[c]) >> 3
        alpha, green, red, blue = value
        self.last = int.from_bytes(bytes([green, red + green, blue + green, alpha]), "little")
        return self.last, 3

    def features(self, scene: Scene, view: View) -> list[int]:
        m, n, last = view.m, scene.n, parts_of_colour(self.last)
        features = []
        for c, k in enumerate(CONTRASTS):
            values = [parts[c] for parts in m[:k]] + [view.first[c], last[c], m[W][c] + m[N][c] - m[NW][c]]
            base = view.base[c]
            features += [compand(8 * (2 * v - base)) for v in values]
            features += [compand(view.unit[c]) - 24, (self.E[c] >> 6) - 24, quot(view.base[c], 8) - 32 * (c < 2)]
        features += [12 * outcome - 16 for outcome in scene.outcomes]
        features += [32 * (n[a] == n[b]) for a, b in ((N, W), (NW, W), (NE, N), (WW, W), (NN, N))]
        features += [view.contrast(1, view.dark[1]), view.contrast(1, view.light[1]), 4 * len(scene.rejected) - 16]
        facts = self.has_alpha, self.has_colour, scene.x == 0, scene.y == 0, scene.x == self.task.width - 1
        return features + [32 * fact for fact in (*facts, *scene.found[::2])]

    @staticmethod
    def channel_inputs(view: View, c: int, value: list[int], error: list[int]) -> tuple[list[int], list[int]]:
        """The taps and the side inputs."""
        hint = view.first[c] if c < 2 else view.blend(c, value[1])
        taps = [8 * (2 * parts[c] - view.base[c]) for parts in view.m[:6]]
        if c == 3:
            taps[5] = 8 * error[1]
        taps += [8 * (2 * hint - view.base[c]), 8 * error[c - 1] if c > 0 else 0]

        side = [compand(8 * error[i]) for i in range(3)]
        side += [
            abs(side[0] if c < 2 else side[1]),
            compand(16 * value[0]) - 32 if c > 0 else 0,
            view.contrast(c, hint),
            value[1] // 4 - 32 if c >= 2 else 0,
            compand(16 * (value[2] - view.blend(2, value[1]))) if c == 3 else 0,
        ]
        return taps, side

    def list_for(self, alpha: int, green: int) -> list[int]:
        return self.completions[green + 256 * ((7 * alpha + (alpha >> 4)) % 16)]

    def complete(self, scene: Scene, view: View, alpha: int, green: int) -> int | None:
        expected = alpha, green, view.blend(2, green), view.blend(3, green)
        kind = 4
        for pixel in self.list_for(alpha, green):
            if parts_of_colour(pixel)[:2] == (alpha, green) and pixel not in scene.rejected:
                if scene.ask(pixel, kind, expected):
                    return pixel
                scene.rejected.append(pixel)
                kind = 5
        return None

    def learn(self, pixel: int) -> None:
        entries = self.list_for(*parts_of_colour(pixel)[:2])
        del entries[entries.index(pixel) if pixel in entries else 2]
        entries.insert(0, pixel)


def decode_level(stack: Stack, knot: Callable[[int], int], top: int, excluded: list[int]) -> int:
    gaps = [(knot(e), knot(e + 1)) for e in sorted(excluded)]
    total = TOTAL - sum(above - below for below, above in gaps)
    require(total > 0, "an escape has no level left")
    z = stack.pop(total)
    for below, above in gaps:
        if z >= below:
            z += above - below
    level = bisect_right(range(top + 1), z, key=knot) - 1
    below = knot(level)
    stack.push(z - below, knot(level + 1) - below)
    return level
