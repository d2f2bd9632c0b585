"""corrected.md, "The colours tier"."""

from .corrected_cells import Pixel
from .corrected_slots import Slot, Walk, colour_slots, eagerness, read, slot_hash
from .notation import bits, clamp, limit
from .shape import Array, Task


class ColoursTier:
    def __init__(self, task: Task, mixer: Array) -> None:
        self.mixer: list[list[int]] = mixer.tolist()
        self.used = (4,) if task.channels == 1 else (1, 3, 4)
        self.B = clamp(bits(task.width * task.height) + 2, 14, 20)
        self.table: dict[int, Slot] = {}
        self.corrections = 0

    def prepare(self, c: int, pixel: Pixel, predicted: int, unit: int) -> None:
        keys, pixel.origin = colour_slots(c, pixel.x, pixel.y, pixel.levels, predicted)
        pixel.keys = keys[: self.used[c]]

    def find(self, pixel: Pixel, walk: Walk) -> list[tuple[int, int]]:
        """The entry and the hash of each slot that is used."""
        found = []
        for i, key in enumerate(pixel.keys):
            line, place = walk.relative(pixel.origin) if i == 2 else walk.absolute()
            hashed = slot_hash(key, line)
            found.append((8 * ((hashed >> (32 - self.B)) // 8) + place, hashed))
        return found

    def chances(self, c: int, b: int, splitting: list[tuple[Pixel, Walk]]) -> list[int]:
        w = self.mixer[16 * c + b]
        chances = []
        gradients = [0] * self.used[c]
        lessons = []
        for pixel, walk in splitting:
            if abs(walk.logit) >= 3584:
                chances.append(walk.base)
                continue
            found = self.find(pixel, walk)
            surprises = [read(self.table, entry, hashed)[0].surprise for entry, hashed in found]
            chance = walk.corrected_by(sum(w[i] * surprise for i, surprise in enumerate(surprises)) >> 13)
            up = walk.goes_up(chance)
            for i, surprise in enumerate(surprises):
                gradients[i] += ((65536 * up - chance) >> 4) * (surprise >> 1)
            chances.append(chance)
            lessons.append((found, up, walk.base))

        for found, up, base in lessons:
            for entry, hashed in found:
                self.table[entry] = read(self.table, entry, hashed)[0].taught(up, base)
        for i, gradient in enumerate(gradients):
            w[i] = limit(w[i] + (((gradient >> 12) * eagerness(self.corrections) + 1024) >> 11), 10000)
        self.corrections += len(lessons)
        return chances
