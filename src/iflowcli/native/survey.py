"""Encoder's choice: quick looks at contiguous images (csrc/survey)."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Plane, Samples, check, ffi, lib

BLOCK = 32


class Histogram:
    """How often each value occurs. `first`, `last`, `count`, `step`, `least_gap` and `samples` are `level_survey`'s."""

    def __init__(self, counts: npt.NDArray[np.uint64]) -> None:
        self._counts, self._memory = counts, ffi.from_buffer("uint64_t[]", counts)
        found = lib.survey_spacing(self._memory, len(counts))
        self.first: int = found.first
        self.last: int = found.last
        self.count: int = found.count
        self.step: int = found.step
        self.least_gap: int = found.least_gap
        self.samples: int = found.samples

    def used(self) -> npt.NDArray[np.int64]:
        """The values that occur, ascending."""
        return np.flatnonzero(self._counts)

    def wants_table(self, values: Plane) -> bool:
        """Whether a list of the values in use would beat these, which include them all."""
        assert values[-1] < len(self._counts)
        return bool(lib.survey_wants_table(self._memory, ffi.from_buffer("uint16_t[]", values), len(values)))


def count_values(images: list[Samples]) -> tuple[npt.NDArray[np.uint64], bool]:
    """The counts of every value in colour and in alpha, and whether three colour channels are equal throughout."""
    channels, size = images[0].shape[2], images[0].itemsize
    counts, grey = np.zeros((2, 1 << 8 * size), np.uint64), channels >= 3
    memory = ffi.from_buffer("uint64_t[]", counts)
    for image in images:
        grey &= lib.survey_levels(ffi.from_buffer(image), size, channels, image.size // channels, memory) > 0
    return counts, grey


def few_colours(images: list[Samples], most: int = 256) -> npt.NDArray[np.uint32] | None:
    """The 8-bit images' colours as little-endian words, ascending, unless there are more than `most`, of up to 256."""
    colours, known, channels = ffi.new("uint32_t[257]"), 0, images[0].shape[2]
    for image in images:
        known = lib.survey_colours(ffi.from_buffer(image), channels, image.size // channels, colours, known)
    return np.array(sorted(colours[0:known]), np.uint32) if known <= most else None


class Blocks:
    """A `block_survey` for each square of BLOCK pixels, and the sums of its counts."""

    def __init__(self, image: Samples) -> None:
        height, width, channels = image.shape
        self._shape = -(-height // BLOCK), -(-width // BLOCK)
        self._blocks, sums = ffi.new("block_survey[]", self._shape[0] * self._shape[1]), ffi.new("block_totals *")
        check(lib.survey_blocks(ffi.from_buffer(image), width, height, channels * image.itemsize, self._blocks, sums))
        self.seen: int = sums.seen
        self.flat: int = sums.flat
        self.fresh: int = sums.fresh
        self.landmarks: int = sums.landmarks
        self.repeats: int = sums.repeats
        self.natural: int = sums.natural

    def each(self, field: str) -> npt.NDArray[np.int64]:
        """That field of every block, by row and column."""
        fields = np.frombuffer(ffi.buffer(self._blocks), np.int32).reshape(*self._shape, -1)
        return fields[..., ffi.offsetof("block_survey", field) // fields.itemsize].astype(np.int64)


class Marks(NamedTuple):
    """The fields of `mark_survey`."""

    colour_bits: int
    ramps: int
    is_patterned: bool
    has_few_colours: bool


def marks(image: Samples, counts_colours: bool) -> Marks:
    """Of an 8-bit image."""
    assert image.itemsize == 1
    found, (height, width, channels) = ffi.new("mark_survey *"), image.shape
    check(lib.survey_marks(ffi.from_buffer(image), width, height, channels, counts_colours, found))
    return Marks(found.colour_bits, found.ramps, bool(found.is_patterned), bool(found.has_few_colours))


def sequence(samples: Samples) -> tuple[int, int]:
    """The fields of `sequence_survey`."""
    found = ffi.new("sequence_survey *")
    check(lib.survey_sequence(ffi.from_buffer(samples), samples.nbytes, samples.itemsize, found))
    return found.size, found.repeated
