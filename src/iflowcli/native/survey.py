"""Encoder's choice: quick looks at contiguous images (csrc/survey)."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Samples, address, check, ffi, lib

BLOCK = 32


def histograms(images: list[Samples]) -> tuple[npt.NDArray[np.int64], bool]:
    """Each channel's count of every value, and whether the first three channels are equal throughout."""
    channels, size = images[0].shape[2], images[0].itemsize
    counts = np.zeros((channels, 1 << 8 * size), np.int64)
    grey = [lib.survey_levels(address(one), size, channels, one.size // channels, address(counts)) for one in images]
    return counts, all(grey) and channels >= 3


def few_colours(images: list[Samples]) -> npt.NDArray[np.uint32] | None:
    """The 8-bit images' colours as little-endian words, ascending, if there are at most 256."""
    colours, known, channels = np.zeros(257, np.uint32), 0, images[0].shape[2]
    for image in images:
        known = lib.survey_colours(address(image), channels, image.size // channels, address(colours), known)
    return np.sort(colours[:known]) if known <= 256 else None


def block_counts(image: Samples) -> npt.NDArray[np.int32]:
    """The five counts of `block_survey` for each block."""
    height, width, channels = image.shape
    counts = np.zeros((-(-height // BLOCK), -(-width // BLOCK), 5), np.int32)
    check(lib.survey_blocks(address(image), width, height, channels * image.itemsize, address(counts)))
    return counts


class Marks(NamedTuple):
    """The fields of `mark_survey`."""

    colour_bits: int
    ramps: int
    is_patterned: bool
    has_few_colours: bool


def marks(image: Samples) -> Marks:
    """Of an 8-bit image."""
    assert image.itemsize == 1
    found, (height, width, channels) = ffi.new("mark_survey *"), image.shape
    check(lib.survey_marks(address(image), width, height, channels, found))
    return Marks(found.colour_bits, found.ramps, bool(found.is_patterned), bool(found.has_few_colours))
