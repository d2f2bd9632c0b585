"""Frozen: an image as formats hand it to the codec, with its checksum."""

from typing import NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from iflowcli.native.graphics import Palette
from iflowcli.native.library import Samples


class Rect(NamedTuple):
    """In pixels, from the top left."""

    x: int
    y: int
    width: int
    height: int

    @property
    def area(self) -> int:
        """In pixels."""
        return self.width * self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        """For indexing an array by row and column."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def overlap(self, other: "Rect") -> "Rect":
        """The common part, measured from this rectangle's corner; empty if there is none."""
        left, top = max(other.x - self.x, 0), max(other.y - self.y, 0)
        right = min(other.x + other.width - self.x, self.width)
        bottom = min(other.y + other.height - self.y, self.height)
        return Rect(left, top, max(right - left, 0), max(bottom - top, 0))


class Header(NamedTuple):
    """The size and kind of a picture's samples."""

    width: int
    height: int
    channels: int
    depth: int
    indexed: bool = False
    interlaced: bool = False
    two_axes: bool = False  # an array shaped (height, width)


# Of an indexed picture: one for all its frames, or a list with each frame's own.
Palettes = Palette | list[Palette] | None


def palette_for(palettes: Palettes, frame: int) -> Palette | None:
    """The one that a frame's indices refer to."""
    return palettes[frame] if isinstance(palettes, list) else palettes


class Picture(NamedTuple):
    """One frame, or several that lie within the first."""

    header: Header
    frames: list[tuple[Rect, Samples]]  # contiguous, shaped (row, column, channel)
    palette: Palettes = None

    @property
    def pixels(self) -> int:
        """Over all frames."""
        return sum(rect.area for rect, _ in self.frames)

    def checksum(self) -> int:
        """CRC-32 of the samples, frame after frame."""
        checksum = 0
        for _, samples in self.frames:
            checksum = crc32(samples.data, checksum)
        return checksum


def blank_samples(rect: Rect, header: Header) -> Samples:
    """Zeros of the header's type."""
    shape = (rect.height, rect.width, header.channels)
    return np.zeros(shape, np.uint16) if header.depth == 16 else np.zeros(shape, np.uint8)
