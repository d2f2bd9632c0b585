"""lean.md: "Candidates" and "Taking in the levels"."""

from dataclasses import dataclass
from typing import NamedTuple

from ..corrected_slots import hash_with, key
from .cells import Pixel, level_of

NO_CANDIDATE = 256
FIRST_RECALL = 5


class Recall(NamedTuple):
    check: int = 0
    run: int = 0
    level: int = NO_CANDIDATE


@dataclass(frozen=True)
class Candidates:
    """Those of one pixel in one channel."""

    levels: list[int]
    classes: list[int]
    hashes: tuple[int, int]
    runs: list[int]


class Recalls:
    def __init__(self, M: int) -> None:
        self.M = M
        self.entries: dict[int, Recall] = {}

    def read(self, hashed: int) -> Recall:
        """One that is not there has no run and no level."""
        recall = self.entries.get(hashed >> (31 - self.M), Recall())
        return recall if recall.check == (hashed >> 10) & 63 else Recall()

    def candidates(self, c: int, pixel: Pixel, unit: int) -> Candidates:
        west, north, _, north_east, _, _ = pixel.around
        w, n = level_of(west.colour, c), level_of(north.colour, c)
        own = key(0, c, pixel.colour)
        hashes = hash_with(own, north.colour), hash_with(own + 1, w + 256 * n)
        recalls = [self.read(hashed) for hashed in hashes]

        levels = [w, n]
        levels += [NO_CANDIDATE if colour is None else level_of(colour, c) for colour in (pixel.copy, pixel.memory)]
        if c == 0:
            levels.append(level_of(north_east.colour, c))
        else:
            levels.append((w + level_of(pixel.colour, c - 1) - level_of(west.colour, c - 1)) % 256)
        levels += [recall.level for recall in recalls]
        runs = [recall.run for recall in recalls]
        return Candidates(levels, _classes(c, pixel, levels, runs, unit), hashes, runs)

    def take_in(self, c: int, pixels: list[Pixel], all_candidates: list[Candidates], levels: list[int]) -> None:
        for pixel, candidates, level in zip(pixels, all_candidates, levels, strict=True):
            pixel.colour += level << 8 * c
            pixel.wrong[c] = sum(1 << i for i, candidate in enumerate(candidates.levels) if candidate != level)
        for k in range(2):
            for candidates, level in zip(all_candidates, levels, strict=True):
                hashed = candidates.hashes[k]
                run = min(candidates.runs[k] + 1, 3) if candidates.levels[FIRST_RECALL + k] == level else 1
                self.entries[hashed >> (31 - self.M)] = Recall((hashed >> 10) & 63, run, level)


def _classes(c: int, pixel: Pixel, levels: list[int], runs: list[int], unit: int) -> list[int]:
    noise = (unit > 12) + (unit > 48) + (unit > 256)
    classes = []
    for i, level in enumerate(levels):
        w, n, nw, ne, ww = ((cell.wrong[c] >> i) & 1 for cell in pixel.around[:5])
        rival = levels[1 if i == 0 else 0]
        before = pixel.short_cut_failed if c == 0 else (pixel.wrong[c - 1] >> i) & 1
        far = 2 * ne + max(nw, ww) if i < FIRST_RECALL else runs[i - FIRST_RECALL]
        classes.append(128 * (level == rival) + 64 * w + 32 * n + 16 * before + 4 * far + noise)
    return classes
