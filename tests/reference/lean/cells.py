"""lean.md, "Whole pixels"."""

from dataclasses import dataclass, field

from ..corrected_slots import hash_with
from ..notation import bits, clamp
from ..shape import Task
from ..stack import Stack

BORDER = 2
TOTAL = 2**16
# W, N, NW, NE, WW and NN.
NEIGHBOURS = (-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2)
# The voter that is the copy.
COPY = 2


def level_of(colour: int, c: int) -> int:
    return (colour >> 8 * c) & 255


@dataclass(frozen=True, slots=True)
class Cell:
    colour: int = 0
    wrong: tuple[int, ...] = (0, 0, 0)
    distance: int = 0
    misses: int = 0
    failed: frozenset[int] = frozenset()
    calm: int = 0


@dataclass
class Pixel:
    """A pixel during its step."""

    x: int
    y: int
    around: list[Cell]
    is_open: bool = True
    short_cut_failed: bool = False
    # Of an open pixel, the channels so far.
    colour: int = 0
    wrong: list[int] = field(default_factory=lambda: [0] * 3)
    short_hash: int = 0
    long_hash: int = 0
    distance: int = 0
    misses: int = 0
    copy: int | None = None
    memory: int | None = None

    @property
    def calm(self) -> int:
        west, _, _, north_east, _, _ = self.around
        return min(west.calm, north_east.calm)

    def votes(self) -> list[int | None]:
        """The colour that each voter names."""
        west, north, north_west = (cell.colour for cell in self.around[:3])
        plane = 0
        for c in range(3):
            plane += (level_of(west, c) + level_of(north, c) - level_of(north_west, c)) % 256 << 8 * c
        return [west, north, self.copy, plane]

    def foreseen(self) -> int | None:
        failed = frozenset().union(*(cell.failed for cell in self.around))
        named = {colour for voter, colour in enumerate(self.votes()) if voter not in failed and colour is not None}
        return named.pop() if len(named) == 1 else None

    def short_cut_context(self, foreseen: int) -> int:
        by_copy = 0 if self.copy is None else 1 if self.copy == foreseen else 2
        by_memory = 0 if self.memory is None else 1 if self.memory == foreseen else 2
        if by_memory == 1 and foreseen != self.around[0].colour:
            by_memory = 3
        return 16 * min(bits(self.calm), 7) + 4 * by_copy + by_memory


class Memory:
    def __init__(self, M: int) -> None:
        self.M = M
        self.entries: dict[int, tuple[int, int]] = {}

    def read(self, hashed: int) -> int | None:
        """The content of the entry, if it matches."""
        content, check = self.entries.get(hashed >> (32 - self.M), (0, 0))
        return content if check == (hashed >> 7) & 127 else None

    def write(self, hashed: int, content: int) -> None:
        self.entries[hashed >> (32 - self.M)] = content, (hashed >> 7) & 127


class Cells:
    def __init__(self, task: Task) -> None:
        self.width = task.width
        self.stride = task.width + 2 * BORDER
        self.cells = [Cell()] * (self.stride * (task.height + 2 * BORDER))
        self.M = clamp(bits(task.width * task.height), 10, 17)
        self.short_memory = Memory(self.M)
        self.long_memory = Memory(self.M)
        self.failures = [0] * 128
        self.total = [0] * 128

    def index(self, x: int, y: int) -> int:
        return (y + BORDER) * self.stride + x + BORDER

    def begin(self, x: int, y: int) -> Pixel:
        """The pixel, with its copy and its memory."""
        pixel = Pixel(x, y, [self.cells[self.index(x + dx, y + dy)] for dx, dy in NEIGHBOURS])
        hashes = [0]
        for cell in pixel.around:
            hashes.append(hash_with(hashes[-1], cell.colour))
        pixel.short_hash, pixel.long_hash = hashes[3], hashes[6]
        pixel.memory = self.short_memory.read(pixel.short_hash)

        here = self.index(x, y)
        west, north = pixel.around[:2]
        parent = west if west.distance and (north.distance == 0 or west.misses <= north.misses) else north
        pixel.misses = parent.misses
        pixel.distance = 0 if parent.misses == 255 else parent.distance
        content = self.long_memory.read(pixel.long_hash)
        if (pixel.distance == 0 or pixel.misses >= 64) and content:
            pixel.distance = here - content
            pixel.misses = 16
        if not 0 <= here - pixel.distance < len(self.cells):
            pixel.distance = 0
        if pixel.distance:
            pixel.copy = self.cells[here - pixel.distance].colour
        return pixel

    def decode_short_cuts(self, stack: Stack, pixels: list[Pixel]) -> None:
        part = [(pixel, colour) for pixel in pixels if (colour := pixel.foreseen()) is not None]
        for (pixel, foreseen), z in zip(part, stack.pop_list([TOTAL] * len(part)), strict=True):
            i = pixel.short_cut_context(foreseen)
            chance = 65535 - ((8 * self.failures[i] + 1) << 13) // (self.total[i] + 2)
            self.total[i] += 1
            if z < chance:
                stack.push(z, chance)
                pixel.is_open = False
                pixel.colour = foreseen
            else:
                stack.push(z - chance, TOTAL - chance)
                pixel.short_cut_failed = True
                self.failures[i] += 1
            if self.failures[i] == 256:
                self.failures[i] = 128
                self.total[i] = (self.total[i] + 1) >> 1

    def store(self, pixel: Pixel) -> None:
        x, y, colour = pixel.x, pixel.y, pixel.colour
        here = self.index(x, y)
        failed = frozenset(voter for voter, named in enumerate(pixel.votes()) if named != colour)
        misses = (pixel.misses >> 1) + 128 * (COPY in failed)
        calm = 0 if pixel.is_open else min(pixel.calm + 1, 255)
        self.cells[here] = Cell(colour, tuple(pixel.wrong), pixel.distance, misses, failed, calm)

        places = []
        if x == 0:
            places += (-1, y), (-2, y), (-1, y + 1), (-2, y + 1)
        if y == 0:
            places += (x, -1), (x + 1, -1), (x + 2, -1), (x + 1, -2)
        if x == self.width - 1:
            places.append((x + 1, y))
        for place in places:
            self.cells[self.index(*place)] = Cell(colour)
        self.short_memory.write(pixel.short_hash, colour)
        self.long_memory.write(pixel.long_hash, here)
