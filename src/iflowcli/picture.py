"""Frozen: an image as formats hand it to the codec, with its checksum."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from iflowcli.native.graphics import Palette
from iflowcli.native.library import Samples

UPRIGHT, BOTTOM_UP, TRANSPOSED = 1, 4, 5  # orientations
UNSHOWABLE = "has a page whose colours are not grey, RGB or a palette; .npy keeps its samples"


class Offset(NamedTuple):
    """In pixels, to the right and down."""

    dx: int
    dy: int

    @property
    def backwards(self) -> "Offset":
        """The one that undoes it."""
        return Offset(-self.dx, -self.dy)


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
    def right(self) -> int:
        """The column just past it."""
        return self.x + self.width

    @property
    def bottom(self) -> int:
        """The row just past it."""
        return self.y + self.height

    @property
    def corner(self) -> Offset:
        """Of its top left pixel."""
        return Offset(self.x, self.y)

    @property
    def extent(self) -> "Rect":
        """One of the same size, at the origin."""
        return Rect(0, 0, self.width, self.height)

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

    def common(self, other: "Rect") -> "Rect":
        """The same part, measured as the two are."""
        return self.overlap(other).moved(self.corner)

    def meets(self, other: "Rect") -> bool:
        """Whether two that are not empty have a pixel in common."""
        return self.y < other.bottom and other.y < self.bottom and self.x < other.right and other.x < self.right

    def contains(self, other: "Rect") -> bool:
        """Whether all of the other lies within it."""
        return self.x <= other.x and self.y <= other.y and other.right <= self.right and other.bottom <= self.bottom

    def around(self, other: "Rect") -> "Rect":
        """The least rectangle that contains both."""
        x, y = min(self.x, other.x), min(self.y, other.y)
        return Rect(x, y, max(self.right, other.right) - x, max(self.bottom, other.bottom) - y)

    def moved(self, offset: Offset) -> "Rect":
        """With the same size."""
        return Rect(self.x + offset.dx, self.y + offset.dy, self.width, self.height)


class Number(IntEnum):
    """What the bits of a sample stand for."""

    UNSIGNED = 0
    SIGNED = 1
    FLOAT = 2


_NUMPY_KINDS = "uif"  # for each Number


def number_of(sample_type: np.dtype[Any]) -> Number:
    """Raises ValueError for a type that is no plain number."""
    return Number(_NUMPY_KINDS.index(sample_type.kind))


class Header(NamedTuple):
    """The size and kind of a picture's samples."""

    width: int
    height: int
    channels: int
    depth: int
    indexed: bool = False
    interlaced: bool = False
    two_axes: bool = False  # an array shaped (height, width)
    number: Number = Number.UNSIGNED
    planes: int = 1  # of equal height, which lie one below another in its one frame

    @property
    def is_plain(self) -> bool:
        """Whether its samples are of a kind that models code: unsigned, and of at most 16 bits."""
        return self.number == Number.UNSIGNED and self.depth <= 16

    @property
    def plane_height(self) -> int:
        """In rows."""
        return self.height // self.planes

    @property
    def pattern_type(self) -> np.dtype[Any]:
        """Of a frame's array, which holds each sample's bits as an unsigned number."""
        return np.dtype(f"u{max(self.depth // 8, 1)}")

    @property
    def true_type(self) -> np.dtype[Any]:
        """What a frame's array is viewed as, to give the samples' values."""
        return np.dtype(f"{_NUMPY_KINDS[self.number]}{max(self.depth // 8, 1)}")


class Look(NamedTuple):
    """What a format says of a page's samples. By default they are shown as they are."""

    palette: Samples | None = None  # a row of RGB or RGBA, of 8 or 16 bits, for every index
    kept: tuple[int, ...] = ()  # the colour channels and then any alpha, where that is not all channels
    key: tuple[int, ...] = ()  # the colour that is transparent
    premultiplied: bool = False
    orientation: int = UPRIGHT  # as TIFF and Exif number them
    refusal: str = ""  # why the samples cannot be shown, as the end of a message
    inverted: bool = False  # 0 is white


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
    axes: tuple[int, ...] = ()  # a hint for the encoder: the lengths along which its planes run, slowest first
    is_of_numbers: bool = False  # another: it is a level picture, whatever its depth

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
    return np.zeros((rect.height, rect.width, header.channels), header.pattern_type)
