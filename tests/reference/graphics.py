"""graphics.md. Asking is in graphics_asking.py, and escapes to the network are in graphics_escape.py."""

from dataclasses import dataclass
from functools import cache, lru_cache
from operator import itemgetter, sub

import numpy as np

from .errors import require
from .fields import Fields
from .fixed_point import lg
from .graphics_asking import Asker, decide, halves, octaves
from .graphics_escape import NE, NW, Escapes, N, Parts, Scene, W, parts_of_colour
from .model_files import ModelFile
from .notation import LOW_32, bits, clamp
from .shape import Array, Task
from .stack import Stack

# The dx and dy of n[0] to n[23].
NEIGHBOURS = [
    (-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (2, -1), (-2, -1), (1, -2), (-1, -2), (2, -2), (-2, -2),
    (-3, 0), (0, -3), (3, -1), (-3, -1), (1, -3), (-1, -3), (3, -2), (-3, -2), (2, -3), (-2, -3), (-4, 0), (0, -4),
]  # fmt: skip
MARGIN = 4
# After how many neighbours H[0] to H[5] are taken.
CONTEXT_LENGTHS = 24, 12, 6, 4, 2, 1
ROW_COPY, COLUMN_COPY = 6, 7
ORDER_OF_SOURCES = 0, 7, 6, 8, 1, 2, 3, 4, 5

# For each number of channels: the channel in each of the bytes G, R, B and A, and the byte of each channel.
CHANNEL_OF_BYTE = {1: [0, 0, 0], 2: [0, 0, 0, 1], 3: [1, 0, 2], 4: [1, 0, 2, 3]}
BYTE_OF_CHANNEL = {1: [0], 2: [0, 3], 3: [1, 0, 2], 4: [1, 0, 2, 3]}


@dataclass(slots=True)
class Copy:
    distance: int = 0
    streak: int = 0


@dataclass(slots=True)
class Memory:
    pixel: int
    position: int
    check: int
    hits: int


@lru_cache(2**15)
def hashes_of(n: tuple[int, ...]) -> tuple[int, ...]:
    after = [0]
    h = 0
    for pixel in n:
        h = (((h << 13) | (h >> 19)) + pixel + 1) * 0x9E3779B1 & LOW_32
        after.append(h)
    return *[after[length] for length in CONTEXT_LENGTHS], (n[N] + 1) * 0x9E3779B1 & LOW_32, 0


def distance_between(parts: Parts, expected: Parts) -> int:
    return sum(map(abs, map(sub, parts, expected)))


class Decoder:
    """A segment's state."""

    def __init__(self, model: ModelFile, task: Task) -> None:
        self.task = task
        self.stride = task.width + 2 * MARGIN
        self.offsets = [dy * self.stride + dx for dx, dy in NEIGHBOURS]
        self.pixels = [0] * (self.stride * (task.height + MARGIN))
        self.outcomes = [0] * len(self.pixels)
        self.before = None if task.before is None else self.as_pixels(task.before).tolist()
        self.row_copy = Copy()
        self.column_copies = [Copy() for _ in range(task.width)]
        self.b = clamp(bits(2 * task.width * task.height - 1), 10, 16)
        self.memories: list[dict[int, Memory]] = [{} for _ in CONTEXT_LENGTHS]
        self.asker = Asker(model, self.b)
        self.misses, self.total, self.run = [0] * 128, [0] * 128, 0
        self.escapes = Escapes(model, task)
        self.parts = cache(self.find_parts)
        self.expectation = cache(self.find_expectation)

    def as_pixels(self, levels: Array) -> Array:
        if self.task.palette:
            return levels[..., 0]
        pixels = np.zeros(levels.shape[:2], np.int64)
        for byte, channel in enumerate(CHANNEL_OF_BYTE[self.task.channels]):
            pixels |= levels[..., channel] << (8 * byte)
        return pixels

    def levels(self) -> Array:
        pixels = np.reshape(self.pixels, (-1, self.stride))[MARGIN:, MARGIN:-MARGIN]
        return np.stack([(pixels >> (8 * byte)) % 256 for byte in BYTE_OF_CHANNEL[self.task.channels]], axis=-1)

    def find_parts(self, pixel: int) -> Parts:
        if not self.task.palette:
            return parts_of_colour(pixel)
        red, green, blue, alpha = self.task.palette[pixel]
        return alpha, green, red - green, blue - green

    def find_expectation(self, *named: int) -> tuple[Parts, int]:
        """The expected parts and the activity, from the six named neighbours."""
        around = list(zip(*map(self.parts, named), strict=True))
        if self.task.palette:
            a, g, r, b = [(2 * w + 2 * n + nw + ne + ww + nn + 4) >> 3 for w, n, nw, ne, ww, nn in around]
        else:
            a, g, r, b = [w + n - nw for w, n, nw, _, _, _ in around]
        return (a, g, r, b), sum([abs(w - nw) + abs(n - ne) for w, n, nw, ne, _, _ in around])

    def decode_row(self, stack: Stack, y: int) -> None:
        pixels = self.pixels
        start = (y + MARGIN) * self.stride + MARGIN
        end = start + self.task.width
        pixels[start - MARGIN : start] = [pixels[start - self.stride]] * MARGIN
        for x, position in enumerate(range(start, end)):
            n = [pixels[position + offset] for offset in self.offsets]
            before = self.before[y][x] if self.before else None
            rejected = []
            if self.is_flat(n, x, position, before):
                if self.ask_flat(stack, n):
                    pixels[position] = n[W]
                    continue
                rejected.append(n[W])
            self.run = 0
            search = Search(self, stack, x, position, n, before, rejected)
            pixel, self.outcomes[position] = search.guess() or search.escape(y)
            pixels[position] = pixel
            search.learn(pixel)
        pixels[end : end + MARGIN] = [pixels[end - 1]] * MARGIN

    def is_flat(self, n: list[int], x: int, position: int, before: int | None) -> bool:
        if n[:12].count(n[W]) < 12 or before not in (None, n[W]):
            return False
        for copy in self.row_copy, self.column_copies[x]:
            if copy.streak >= 8 and self.pixels[position - copy.distance] != n[W]:
                return False
        return True

    def ask_flat(self, stack: Stack, n: list[int]) -> bool:
        w = n[W]
        i = 16 * min(lg(self.run + 1) >> 8, 7) + 8 * (n[12] != w) + 4 * (n[13] != w) + 2 * (n[14] != w) + (n[15] != w)
        yes = decide(stack, 65536 - ((8 * self.misses[i] + 1) * 8192) // (self.total[i] + 4))
        self.total[i] += 1
        if yes:
            self.run = min(self.run + 1, 255)
        else:
            self.misses[i] += 1
        if self.total[i] == 2**18 or self.misses[i] == 256:
            self.total[i] >>= 1
            self.misses[i] >>= 1
        return yes


class Search:
    """Steps 2 to 5, for one pixel."""

    def __init__(
        self, state: Decoder, stack: Stack, x: int, position: int, n: list[int], before: int | None, rejected: list[int]
    ) -> None:
        self.state, self.stack, self.x, self.position, self.n, self.rejected = state, stack, x, position, n, rejected
        self.hashes = hashes_of(tuple(n))
        self.found: list[Memory | None] = []
        for table, h in zip(state.memories, self.hashes, strict=False):
            memory = table.get(h >> (32 - state.b))
            self.found.append(memory if memory and memory.check == h & 0xFFFF else None)
        self.copies = state.row_copy, state.column_copies[x]
        self.suggestions = [memory.pixel if memory else None for memory in self.found]
        self.suggestions += [state.pixels[position - copy.distance] if copy.distance else None for copy in self.copies]
        self.suggestions.append(before)

        self.expected, self.activity = state.expectation(*n[:6])
        self.outcomes = [state.outcomes[position + offset] for offset in state.offsets[:4]]

    def ask(self, guess: int, kind: int, expected: Parts) -> bool:
        agree = sum([1 << j for j, suggestion in enumerate(self.suggestions) if suggestion == guess])
        equal = sum([1 << i for i in range(8) if self.n[i] == guess])
        longest, known, hits = 6, 6, 0
        for j in reversed(range(6)):
            if memory := self.found[j]:
                known = j
                if memory.pixel == guess:
                    longest, hits = j, memory.hits
        distance = distance_between(self.state.parts(guess), expected)
        recent = self.outcomes[W] + 4 * self.outcomes[N] + 16 * self.outcomes[NW] + 64 * self.outcomes[NE]
        row, column = self.copies
        contexts = (
            agree,
            2 * equal + (distance == 0),
            64 * longest + 8 * octaves(hits) + known,
            2 * recent + (longest < 3),
            64 * (agree >> 6) + 8 * octaves(row.streak) + octaves(column.streak),
            32 * halves(distance) + 2 * halves(self.activity) + (equal != 0),
        )
        return self.state.asker.ask(self.stack, guess, kind, contexts, self.hashes)

    def guess(self) -> tuple[int, int] | None:
        """The pixel and its outcome, if a guess is right."""
        task = self.state.task
        for guess in [self.suggestions[source] for source in ORDER_OF_SOURCES] + self.n[:4]:
            if guess is None or guess in self.rejected:
                continue
            r = len(self.rejected)
            if (task.palette and r == task.top) or self.ask(guess, min(r, 3), self.expected):
                return guess, min(r, 1)
            self.rejected.append(guess)
        return None

    def escape(self, y: int) -> tuple[int, int]:
        if self.state.task.palette:
            return self.search_palette(), 3
        found = [memory is not None for memory in self.found]
        return self.state.escapes.decode(
            self.stack, Scene(self.x, y, self.n, self.outcomes, found, self.rejected, self.ask)
        )

    def search_palette(self) -> int:
        left = [level for level in range(self.state.task.top + 1) if level not in self.rejected]
        nearest = sorted(left, key=lambda level: distance_between(self.state.parts(level), self.expected))
        for t, guess in enumerate(nearest[:24]):
            if len(left) == 1:
                break
            if self.ask(guess, 6 if t < 3 else 7, self.expected):
                return guess
            left.remove(guess)
        return left[self.stack.pop(len(left))]

    def learn(self, pixel: int) -> None:
        self.learn_copies(pixel)
        state = self.state
        for table, h, memory in zip(state.memories, self.hashes, self.found, strict=False):
            if memory and memory.pixel == pixel:
                memory.position = self.position
                memory.hits += memory.hits < 255
            else:
                table[h >> (32 - state.b)] = Memory(pixel, self.position, h & 0xFFFF, 0)
        if state.escapes.has_colour:
            state.escapes.learn(pixel)

    def learn_copies(self, pixel: int) -> None:
        rights = [self.suggestions[source] == pixel for source in (ROW_COPY, COLUMN_COPY)]
        copies = [(copy.distance, copy.streak) for copy, right in zip(self.copies, rights, strict=True) if right]
        memories = [memory for memory in self.found[:3] if memory and memory.pixel == pixel]
        if copies:
            distance, streak = max(copies, key=itemgetter(1))
        elif memories:
            distance, streak = self.position - memories[0].position, 0
        else:
            distance, streak = 0, -1

        for copy, right in zip(self.copies, rights, strict=True):
            if right:
                copy.streak = min(copy.streak + 1, 255)
            elif streak >= copy.streak >> 3:
                copy.distance, copy.streak = distance, min(streak + 1, 255)
            else:
                copy.streak >>= 3
        column = self.copies[1]
        if streak > 2 * column.streak:
            column.distance, column.streak = distance, streak


def decode(model: ModelFile, task: Task) -> Array:
    require(task.top <= 255, "a graphics segment has more than 256 levels")
    require(task.before is None or task.before.max() <= task.top, "a segment does not match the frame before")
    decoder = Decoder(model, task)
    bands = Fields(task.payload)
    rows = 2**19 // task.width
    for first in range(0, task.height, rows):
        end = min(first + rows, task.height)
        stack = Stack(bands.prefixed() if end < task.height else bands.rest())
        for y in range(first, end):
            decoder.decode_row(stack, y)
        stack.finish()
    return decoder.levels()
