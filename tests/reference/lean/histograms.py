"""lean.md: "Histograms" and "Teaching the histograms"."""

from ..corrected_slots import S, key, slot_hash
from ..fixed_point import logistic
from ..notation import bits, clamp
from ..shape import Task
from .cells import Pixel, level_of

VALUES = 16


def histogram_keys(c: int, pixel: Pixel, predicted: int) -> list[tuple[int, int]]:
    """The key and the origin of each."""
    west, north = (cell.colour for cell in pixel.around[:2])
    w, n = level_of(west, c), level_of(north, c)
    green, red = level_of(pixel.colour, 0), level_of(pixel.colour, 1)
    coarse = (west & 0xE0E0E0) + ((north & 0xE0E0E0) >> 3)
    numbers = (
        (0, w, n, 256 * coarse),
        (green, w, predicted, 256 * coarse + green),
        (green, green + 256 * red, red + 256 * (w >> 4) + 4096 * (n >> 4), red - green),
    )[c]
    origins = 0, 0, 0, green if c == 2 else 0
    return [(key(i, c, number), origins[i]) for i, number in enumerate(numbers)]


def histogram_hashes(keys: list[tuple[int, int]], level: int, d: int) -> list[int]:
    return [slot_hash(own_key, 2 * (origin - level) + d) for own_key, origin in keys]


def growth(h: int) -> int:
    return (64 - h + (h >> 2)) << 8 if h < 64 else (3 * logistic(32 * (48 - h))) >> 4


class Histograms:
    def __init__(self, task: Task) -> None:
        self.H = clamp(bits(task.width * task.height) + 1, 12, 19)
        self.entries: dict[int, tuple[int, list[int]]] = {}
        self.dice = 0

    def heights(self, hashed: int) -> list[int]:
        """Zeros unless it matches."""
        check, heights = self.entries.get(hashed >> (32 - self.H), (None, []))
        return heights if check == hashed % 65536 else [0] * VALUES

    def teach(self, hashes: list[int], digit: int) -> None:
        self.dice = (self.dice + S) % 2**32
        for hashed in hashes:
            heights = self.heights(hashed)
            heights[digit] += (growth(heights[digit]) + (self.dice >> 24)) >> 8
            if heights[digit] >= 192:
                heights = [max(height - 16, 0) for height in heights]
            self.entries[hashed >> (32 - self.H)] = hashed % 65536, heights
