"""corrected.md, "The full tier: halvings"."""

import numpy as np

from . import network
from .corrected_cells import Pixel
from .corrected_slots import Slot, Walk, colour_slots, eagerness, key, read, slot_hash, with_colour
from .notation import LOW_32, bits, clamp, limit
from .shape import Array, Task

FIRST_CANDIDATE = 11
RARE = {3, 5, 6, 7, 8, 9}
TRUST = [min(104 * n, 24 * n + 96, 232) for n in range(128)]


def slope(d: int) -> int:
    return limit(d, 2) + 2 + 5 * (abs(d) > 8)


def neighbour_keys(c: int, pixel: Pixel) -> list[int]:
    """Those of slots 4 to 10."""
    cand = pixel.candidates
    west, north, north_west, north_east = (cell.colour for cell in pixel.around[:4])
    own = with_colour(c, pixel.colour)
    by_west = with_colour(own, west)
    by_both = with_colour(by_west, north)
    slopes = 0
    for a, b in (0, 2), (1, 2), (3, 1), (7, 0), (8, 1) if c == 0 else (11, 6):
        slopes = 10 * slopes + slope(cand[a] - cand[b])
    numbers = (
        cand[0],
        cand[0] + 2**16 * cand[1],
        by_west,
        with_colour(own + 1, north),
        by_both,
        with_colour(with_colour(by_both, north_west), north_east),
        16 * slopes + pixel.near_holes,
    )
    return [key(i, c, number) for i, number in enumerate(numbers, start=4)]


def candidate_keys(c: int, pixel: Pixel, unit: int) -> list[int]:
    cand = pixel.candidates
    w, n, nw, ne, ww, _ = (cell.hits[c] for cell in pixel.around)
    common = 3 * clamp(bits(unit) - 3, 0, 6) + c
    common = 4 * common + 2 * pixel.missed + ((pixel.near_holes & 3) != 0)
    keys = []
    for i in range(12):
        h = 2 * (16 * common + i) + (cand[i] == cand[1 if i == 0 else 0])
        for hits in w, n, ne, nw & ww, pixel.hits[c - 1] if c > 0 else 0:
            h = 2 * h + ((hits >> i) & 1)
        keys.append((h + 64) * 0x2C1B3C6D & LOW_32)
    return keys


class FullTier:
    def __init__(self, task: Task, mixer: Array) -> None:
        self.mixer = mixer
        self.depth = bits(task.top)
        self.B = clamp(bits(task.width * task.height) + 5, 16, 21)
        self.table: dict[int, Slot] = {}
        self.corrections = 0

    def prepare(self, c: int, pixel: Pixel, predicted: int, unit: int) -> None:
        pixel.find_candidates(c, self.depth)
        keys, pixel.origin = colour_slots(c, pixel.x, pixel.y, pixel.levels, predicted)
        pixel.keys = keys + neighbour_keys(c, pixel) + candidate_keys(c, pixel, unit)

    def chances(self, c: int, b: int, splitting: list[tuple[Pixel, Walk]]) -> list[int]:
        chances = []
        for pixel, walk in splitting:
            unlikely_half = (walk.value >> b) + (walk.logit < 0)
            in_doubt = abs(walk.logit) < 4096 or unlikely_half in [level >> b for level in pixel.candidates[:6]]
            chances.append(self.correct(c, pixel, walk) if in_doubt else walk.base)
        return chances

    @staticmethod
    def taking_part(pixel: Pixel, walk: Walk) -> list[tuple[int, tuple[int, int], bool]]:
        """Each such slot's number, its line and place, and whether it is flipped."""
        kinds = [walk.absolute()] * FIRST_CANDIDATE
        kinds[2], kinds[10] = walk.relative(pixel.origin), walk.relative(pixel.candidates[6])
        slots = [(i, kind, False) for i, kind in enumerate(kinds)]
        half, kind = 1 << walk.b, walk.of_a_candidate()
        for i, candidate in enumerate(pixel.candidates, start=FIRST_CANDIDATE):
            if walk.value <= candidate < walk.value + 2 * half:
                slots.append((i, kind, candidate < walk.value + half))
        return slots

    def correct(self, c: int, pixel: Pixel, walk: Walk) -> int:
        logit, limited_logit = walk.logit, limit(walk.logit, 3072)
        inputs = [0] * 48
        inputs[23], inputs[47] = limit(logit, 6144) >> 1, 256
        seen = agreeing = opposing = 0
        readings = []
        for i, (line, place), flipped in self.taking_part(pixel, walk):
            hashed = slot_hash(pixel.keys[i], line)
            start = (1 << (self.B - 2)) + (hashed >> (32 - self.B)) if i in RARE else hashed >> (34 - self.B)
            entry = (start & ~7) + place
            slot, matches = read(self.table, entry, hashed)
            readings.append((entry, slot, flipped))
            if slot.n > 0:
                sign = -1 if flipped else 1
                inputs[i] = sign * slot.surprise
                inputs[24 + i] = ((sign * slot.happened - limited_logit) * TRUST[slot.n]) >> 9
            if i in RARE:
                seen += matches
            elif i >= FIRST_CANDIDATE:
                agreeing += flipped == (logit < 0)
                opposing += flipped != (logit < 0)

        rows = [
            16 * c + walk.b,
            48 + 8 * min(seen, 5) + min(abs(logit) >> 9, 7),
            96 + 16 * min(bits(agreeing), 3) + 4 * min(bits(opposing), 3) + 2 * pixel.missed + (walk.b > 0),
        ]
        x, weights = np.array(inputs), self.mixer.take(rows, axis=0)
        chance = walk.corrected_by(sum((weights @ ((x + 8) >> 4)).tolist()) >> 10)
        up = walk.goes_up(chance)

        error = ((65536 * up - chance) * eagerness(self.corrections) + 2048) >> 12
        self.mixer[rows] = network.limit(weights + ((((x * error) >> 14) + 1) >> 1), 10000)
        self.corrections += 1
        for entry, slot, flipped in readings:
            self.table[entry] = slot.taught(1 - up, 65536 - walk.base) if flipped else slot.taught(up, walk.base)
        return chance
