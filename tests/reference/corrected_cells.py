"""corrected.md, "The full tier: whole pixels"."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from .corrected_slots import WALK_TOTAL, Colour, S, with_colour
from .entropy import Counter, Mixer, logit
from .fixed_point import lg
from .notation import bits, clamp
from .shape import Task
from .stack import Stack

BORDER = 3
NO_CANDIDATE = 2**20
# W, N, NW, NE, WW and NN.
NEIGHBOURS = (-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2)


class Cell(NamedTuple):
    colour: Colour = (0, 0, 0)
    hits: tuple[int, ...] = (0, 0, 0)
    distance: int = 0
    misses: int = 0
    calm: int = 0
    row_holes: int = 0
    column_holes: int = 0


@dataclass
class Pixel:
    """A pixel during its step. The colours tier uses only the first two groups of fields."""

    x: int
    y: int
    is_open: bool = True
    levels: list[int] = field(default_factory=lambda: [0] * 3)

    # For the channel being walked.
    keys: list[int] = field(default_factory=list)
    origin: int = 0
    candidates: list[int] = field(default_factory=list)

    around: list[Cell] = field(default_factory=list)
    hits: list[int] = field(default_factory=lambda: [0] * 3)
    near_holes: int = 0
    is_hole: bool = False
    missed: bool = False
    calm: int = 0
    distance: int = 0
    misses: int = 0
    copy: Colour = (0, 0, 0)
    memory: Colour | None = None
    short_place: int = 0
    long_place: int = 0

    @property
    def colour(self) -> Colour:
        return self.levels[0], self.levels[1], self.levels[2]

    def find_candidates(self, c: int, depth: int) -> None:
        """Replaces the candidates of the channel before with those of channel c."""
        w, n, nw, ne, ww, nn = (cell.colour[c] for cell in self.around)
        if c == 0:
            last = [ww, nn, w + ne - n]
        else:
            moved = [self.levels[c - 1] - candidate for candidate in self.candidates]
            last = [w + moved[0], n + moved[1], w + n - nw + moved[6]]
        copy = self.copy[c] if self.distance else NO_CANDIDATE
        memory = self.memory[c] if self.memory else NO_CANDIDATE
        extended = [candidate % (1 << depth) for candidate in (w + n - nw, 2 * w - ww, 2 * n - nn, *last)]
        self.candidates = [w, n, nw, ne, copy, memory, *extended]

    def set_level(self, c: int, level: int) -> None:
        self.levels[c] = level
        self.hits[c] = sum(1 << i for i, candidate in enumerate(self.candidates) if candidate == level)


class Cells:
    def __init__(self, task: Task, stack: Stack, has_holes: bool) -> None:
        self.task, self.stack, self.has_holes = task, stack, has_holes
        self.stride = task.width + 2 * BORDER
        self.cells = [Cell()] * (self.stride * (task.height + 2 * BORDER))
        self.offsets = [dy * self.stride + dx for dx, dy in NEIGHBOURS]
        self.M = clamp(bits(task.width * task.height), 10, 18)
        self.short_memory, self.long_memory = [0] * (1 << self.M), [0] * (1 << self.M)
        self.hole_counters: list[defaultdict[int, Counter]] = [defaultdict(Counter) for _ in range(7)]
        self.hole_mixers = [Mixer(7) for _ in range(16)]
        self.failures, self.total = [0] * 128, [0] * 128

    def index(self, x: int, y: int) -> int:
        return (y + BORDER) * self.stride + x + BORDER

    def begin(self, pixel: Pixel) -> None:
        here = self.index(pixel.x, pixel.y)
        pixel.around = [self.cells[here + offset] for offset in self.offsets]
        pixel.near_holes = sum((cell.row_holes & 1) << i for i, cell in enumerate(pixel.around[:4]))
        self.recall(pixel, here)
        if self.has_holes and self.decode_hole(pixel):
            self.fill(pixel)
        elif self.foresee(pixel):
            calm = min(pixel.around[0].calm, pixel.around[3].calm)
            if self.decode_short_cut(pixel, calm):
                pixel.is_open = False
                pixel.calm = min(calm + 1, 255)
            else:
                pixel.missed = True
        if pixel.is_open:
            pixel.levels, pixel.hits = [0] * 3, [0] * 3

    def recall(self, pixel: Pixel, here: int) -> None:
        west, north = pixel.around[:2]
        parent = west if west.distance and (north.distance == 0 or west.misses <= north.misses) else north
        pixel.misses = parent.misses
        pixel.distance = 0 if parent.misses == 255 else parent.distance

        hashes = [0]
        for cell in pixel.around:
            hashes.append(with_colour(hashes[-1], cell.colour))
        pixel.short_place, pixel.long_place = hashes[3] >> (32 - self.M), hashes[6] >> (32 - self.M)

        def alike(index: int, count: int) -> bool:
            return all(self.cells[index + self.offsets[i]].colour == pixel.around[i].colour for i in range(count))

        far = self.long_memory[pixel.long_place]
        if (pixel.distance == 0 or pixel.misses >= 64) and far and alike(far, 6):
            pixel.distance, pixel.misses = here - far, 16
        if not 0 <= here - pixel.distance < len(self.cells):
            pixel.distance = 0
        pixel.copy = self.cells[here - pixel.distance].colour
        near = self.short_memory[pixel.short_place]
        pixel.memory = self.cells[near].colour if near and alike(near, 3) else None

    def decode_hole(self, pixel: Pixel) -> bool:
        x, y = pixel.x, pixel.y
        west, north, _, north_east = pixel.around[:4]
        row, column, above = west.row_holes, north.column_holes, north_east.row_holes
        second, third = self.cells[self.index(x + 3, y - 2)].row_holes, self.cells[self.index(x + 3, y - 3)].row_holes
        nearest = (row & 3) + ((above & 7) << 2) + (((second >> 3) & 1) << 5)
        jump = bits(abs(west.colour[0] - north_east.colour[0]))
        size = lg(west.colour[0] + 1) >> 6
        contexts = (
            (row & 3) + ((above & 15) << 2) + (((second >> 1) & 31) << 6),
            (row & 15) + ((above & 31) << 4) + ((second & 127) << 9) + ((third & 127) << 16),
            row + (column << 8),
            nearest + (jump << 6) + (size << 11),
            (nearest & 13) + (x << 4),
            (nearest & 13) + (y << 4),
            column + (north_east.column_holes << 8) + ((west.column_holes & 63) << 16),
        )
        counters = [self.hole_counters[i][(context * S % 2**32) >> 16] for i, context in enumerate(contexts)]

        # This is a mixed decision of entropy.md, with the memory 255 and the slowness 8, but on the stack.
        mixer = self.hole_mixers[pixel.near_holes]
        inputs = [logit(counter.chance()) for counter in counters]
        chance = mixer.chance(inputs)
        is_hole = self.stack.decide(chance << 12, WALK_TOTAL)
        mixer.learn(inputs, 65536 * is_hole - chance, slowness=8)
        for counter in counters:
            counter.learn(is_hole, 255)
        return is_hole

    @staticmethod
    def fill(pixel: Pixel) -> None:
        west, north, _, north_east = pixel.around[:4]
        known = [cell.colour[0] for cell in pixel.around[:4] if not cell.row_holes & 1]
        known = known or [west.colour[0], north_east.colour[0]]
        pixel.levels[0] = (sum(known) + len(known) // 2) // len(known)
        pixel.hits[0] = west.hits[0] & north.hits[0]
        pixel.is_hole, pixel.is_open = True, False

    def foresee(self, pixel: Pixel) -> bool:
        """Whether a colour is foreseen. If so, the pixel is left with it and its hits."""
        for c in range(self.task.channels):
            voters = 0xFFF - (0 if pixel.distance else 1 << 4) - (0 if pixel.memory else 1 << 5)
            for cell in pixel.around:
                voters &= cell.hits[c]
            if voters == 0:
                return False
            pixel.find_candidates(c, bits(self.task.top))
            votes = {candidate for i, candidate in enumerate(pixel.candidates) if (voters >> i) & 1}
            if len(votes) > 1:
                return False
            pixel.set_level(c, votes.pop())
        return True

    def decode_short_cut(self, pixel: Pixel, calm: int) -> bool:
        by_copy = 0 if pixel.distance == 0 else 1 if pixel.copy == pixel.colour else 2
        by_memory = 0 if pixel.memory is None else 1 if pixel.memory == pixel.colour else 2
        if by_memory == 1 and pixel.colour != pixel.around[0].colour:
            by_memory = 3
        i = 16 * min(bits(calm), 7) + 4 * by_copy + by_memory
        doubt = ((8 * self.failures[i] + 1) << 25) // (self.total[i] + 2)
        holds = self.stack.decide(WALK_TOTAL - doubt, WALK_TOTAL)
        self.total[i] += 1
        self.failures[i] += not holds
        if self.failures[i] == 256:
            self.failures[i] = 128
            self.total[i] = (self.total[i] + 1) >> 1
        return holds

    def store(self, pixel: Pixel) -> None:
        x, y = pixel.x, pixel.y
        misses = (pixel.misses >> 1) + 128 * (pixel.copy != pixel.colour)
        row_holes = (2 * pixel.around[0].row_holes + pixel.is_hole) % 256
        column_holes = (2 * pixel.around[1].column_holes + pixel.is_hole) % 256
        cell = Cell(pixel.colour, tuple(pixel.hits), pixel.distance, misses, pixel.calm, row_holes, column_holes)
        places = [(x, y)]
        if x == 0:
            places += (-1, y), (-2, y), (-1, y + 1), (-2, y + 1)
        if y == 0:
            places += (x, -1), (x + 1, -1), (x + 2, -1), (x, -2), (x + 1, -2)
        if x == self.task.width - 1:
            places.append((x + 1, y))
        for place in places:
            self.cells[self.index(*place)] = cell
        self.short_memory[pixel.short_place] = self.long_memory[pixel.long_place] = self.index(x, y)
