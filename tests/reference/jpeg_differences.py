"""jpeg.md, "Differences"."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .entropy import Counter, Mixer, RangeDecoder, counters
from .fixed_point import lg
from .jpeg_rendering import Grid
from .notation import clamp, limit
from .shape import Array

AS_RENDERED, DECODED, COPIED = range(3)

# W, N, NW and NE; and WW, NN, NEE and NWW.
CLOSE = (-1, 0), (0, -1), (-1, -1), (1, -1)
FURTHER = (-2, 0), (0, -2), (2, -1), (-2, -1)


def z(d: int, r: int) -> int:
    return limit(d, r) + r


class Differences:
    def __init__(self, coder: RangeDecoder, grid: Grid, rendered: Array, chroma: list[Array]) -> None:
        self.coder = coder
        self.along_x, self.along_y = grid.axes(is_chroma=False)
        self.chroma = chroma
        self.channels = rendered.shape[2]
        self.pixels: list[list[list[int]]] = rendered.tolist()
        self.states: dict[tuple[int, int], int] = {}
        self.differences: dict[tuple[int, int], list[int]] = {}
        self.mixers = [[Mixer(5) for _ in range(8)] for _ in range(5)]
        self.table: defaultdict[int, Counter] = defaultdict(Counter)
        self.large = [[counters(16) for _ in range(32)] for _ in range(2)]

    def decode(self) -> Array:
        def cell(number: int, cut: int, pixels: int) -> range:
            return range(max(8 * number - cut, 0), min(8 * number + 8 - cut, pixels))

        cell_counters = counters(16)
        opened: set[tuple[int, int]] = set()
        for row in range(self.along_y.blocks):
            ys = cell(row, self.along_y.cut, self.along_y.pixels)
            open_xs: list[int] = []
            for column in range(self.along_x.blocks):
                xs = cell(column, self.along_x.cut, self.along_x.pixels)
                i = ((column - 1, row) in opened) + 2 * ((column, row - 1) in opened)
                i += 4 * ((column + 1, row - 1) in opened) + 8 * (len(xs) * len(ys) < 64)
                if self.coder.counted(cell_counters[i]):
                    opened.add((column, row))
                    open_xs += xs
            for y in ys:
                for x in open_xs:
                    rendered = self.pixels[y][x]
                    self.pixels[y][x], self.states[x, y] = self.pixel(x, y, rendered)
                    self.differences[x, y] = [a - b for a, b in zip(self.pixels[y][x], rendered, strict=True)]
        return np.array(self.pixels)

    def ask(self, q: int, t: int, contexts: Sequence[int]) -> int:
        hashes = [((5 * context + i) * 5 + q) * 0x9E3779B1 % 2**32 for i, context in enumerate(contexts)]
        return self.coder.mixed(self.mixers[q][t], [self.table[(h >> 16) ^ t] for h in hashes], 1023, 8)

    def pixel(self, x: int, y: int, rendered: list[int]) -> tuple[list[int], int]:
        """The pixel and its state."""
        cb, cr = [int(component[y, x]) for component in self.chroma] or (0, 0)
        west = self.pixels[y][x - 1] if x > 0 else rendered
        north = self.pixels[y - 1][x] if y > 0 else rendered
        states = [self.states.get((x + dx, y + dy), AS_RENDERED) for dx, dy in CLOSE]
        close = 27 * states[0] + 9 * states[1] + 3 * states[2] + states[3]
        further = sum((self.states.get((x + dx, y + dy), 0) > 0) << i for i, (dx, dy) in enumerate(FURTHER))
        neighbours = (self.differences.get((x + dx, y + dy), [0] * self.channels) for dx, dy in CLOSE)
        around = list(zip(*neighbours, strict=True))
        activity = lg(sum(2 * abs(w) + 2 * abs(n) + abs(nw) + abs(ne) for w, n, nw, ne in around) + 1) >> 7
        clipped = sum(level in (0, 255) for level in rendered)
        repeats = (west == rendered) + 2 * (north == rendered) + 4 * (west == north)
        border = (x == 0) + 2 * (y == 0) + 4 * (y == self.along_y.pixels - 1)
        place = 8 * ((y + self.along_y.cut) % 8) + (x + self.along_x.cut) % 8
        outlook = (
            16 * close + further,
            32 * activity + 8 * clipped + repeats,
            64 * close + 8 * border + repeats,
            3 * place + states[0],
            256 * cb + cr,
        )
        if not self.ask(0, 0, outlook):
            return rendered, AS_RENDERED
        if west != rendered and self.ask(1, 0, outlook):
            return west, COPIED
        if north not in (rendered, west) and self.ask(1, 1, outlook):
            return north, COPIED

        pixel = list(rendered)
        d1 = d2 = 0
        for i, (c, tint) in enumerate([(1, 256 * cb + cr), (0, cr), (2, cb)] if self.channels == 3 else [(0, 0)]):
            dw, dn, dnw, dne = around[c]
            earlier = 9 * z(d1, 4) + z(d2, 4)
            bound = (rendered[c] == 0) + 2 * (rendered[c] == 255)
            contexts = (
                96 * earlier + 32 * bound + activity,
                81 * earlier + 9 * z(dw, 4) + z(dn, 4),
                65 * z(d1, 2) + 5 * z(dw + dn - dnw, 6) + z(dne, 2),
                81 * z(d1, 2) + 9 * z(west[c] - rendered[c], 4) + z(north[c] - rendered[c], 4),
                65536 * earlier + tint,
            )
            may_be_zero = i < self.channels - 1 or d1 != 0 or d2 != 0
            lead = d1 if abs(d1) > 3 else 0
            pixel[c] = clamp(rendered[c] + lead + self.rest(i, contexts, may_be_zero, activity), 0, 255)
            d1, d2 = pixel[c] - rendered[c], d1
        return pixel, DECODED

    def rest(self, i: int, contexts: Sequence[int], may_be_zero: bool, activity: int) -> int:
        if may_be_zero and self.ask(2 + i, 0, contexts):
            return 0
        minus = self.ask(2 + i, 1, contexts)
        size = 1
        while size <= 3 and self.ask(2 + i, 2 * size + minus, contexts):
            size += 1
        if size == 4:
            length = self.coder.symbol(self.large[min(i, 1)][activity], 4)
            size = 3 + (1 << length) + self.coder.plain(length)
        return -size if minus else size
