"""Which of a TIFF's directories are pictures, and how many planes each stands for. See docs/format/showing.md."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from iflowcli.errors import InputError
from iflowcli.formats.directories import Directory, IndexedDirectory, Structure, Tag
from iflowcli.formats.readable import Readable
from iflowcli.limits import MAX_FRAMES

UNCOMPRESSED = 1
DAMAGED = "has a damaged or truncated TIFF directory"
_REDUCED_OR_MASK = 0b101  # of NewSubfileType
_REDUCED = 2  # of the older SubfileType
_DESCRIPTION_BYTES = 4096
_IMAGEJ = re.compile(rb"ImageJ=.*?\nimages=(\d{0,9})", re.DOTALL)
_TRUNCATED_SHAPE = re.compile(rb'\{"shape": \[([^]]*+)\].*?"truncated": true', re.DOTALL)
_LISTS_OF_OFFSETS = (Tag.STRIP_OFFSETS, Tag.TILE_OFFSETS, Tag.SUB_DIRECTORIES)


class Image(NamedTuple):
    """A directory with samples. Planes after the first have no directory, and follow it in the file."""

    directory: Directory
    width: int
    height: int
    start: int
    planes: int = 1

    @property
    def channels(self) -> int:
        """As the directory states them."""
        return self.directory.number(Tag.CHANNELS, 1)

    @property
    def plane_bytes(self) -> int:
        """When uncompressed."""
        return self.height * ((self.width * self.channels * self.directory.number(Tag.BITS, 1) + 7) // 8)

    @property
    def is_plain(self) -> bool:
        """Whether the place of a later plane follows from the size of one."""
        is_tiled = len(self.directory.numbers(Tag.TILE_OFFSETS)) > 0
        return not is_tiled and self.directory.number(Tag.COMPRESSION, UNCOMPRESSED) == UNCOMPRESSED

    @property
    def is_minor(self) -> bool:
        """Whether it is a reduced copy or a mask of another image."""
        number = self.directory.number
        return bool(number(Tag.NEW_SUBFILE_TYPE) & _REDUCED_OR_MASK) or number(Tag.SUBFILE_TYPE) == _REDUCED

    @property
    def description(self) -> bytes:
        """Its start."""
        return self.directory.numbers(Tag.DESCRIPTION)[:_DESCRIPTION_BYTES].tobytes()


def walk_directories(file: Readable, is_indexed: bool = False) -> Iterator[Directory]:
    """Each before its SubIFDs, and those before the next."""
    structure = Structure(file)
    visited: set[int] = set()
    waiting = array("Q", [structure.first_offset])  # the last is next
    bytes_read = 0
    while waiting:
        offset = waiting.pop()
        if offset in visited or not (directory := structure.directory_at(offset)):
            continue
        visited.add(offset)
        directory = IndexedDirectory(*directory) if is_indexed else directory
        lists = (directory.numbers(tag).nbytes for tag in _LISTS_OF_OFFSETS)
        bytes_read += len(directory.table) + sum(size for size in lists if size > structure.offset_bytes)
        if bytes_read > len(file):
            raise InputError("has TIFF directories that overlap")
        waiting.append(directory.next_offset)
        waiting.frombytes(directory.numbers(Tag.SUB_DIRECTORIES)[::-1].astype("u8").tobytes())
        yield directory


def list_directories(file: Readable) -> list[Directory]:
    """It stops at one more than MAX_FRAMES."""
    return list(islice(walk_directories(file), MAX_FRAMES + 1))


def shown_images(directories: list[Directory]) -> list[Image]:
    """Those that give pages, with their planes counted."""
    images = [image for directory in directories if (image := image_of(directory))]
    if not images:
        raise InputError(DAMAGED)
    shown = [image for image in images if not image.is_minor]
    shown = shown or [max(images, key=lambda image: image.width * image.height)]
    if (planes := imagej_planes(shown[0])) > len(shown):
        return [shown[0]._replace(planes=planes)]
    return [image._replace(planes=planes_of(image)) for image in shown]


def image_of(directory: Directory) -> Image | None:
    """None if it has no samples."""
    width, height = directory.number(Tag.WIDTH), directory.number(Tag.HEIGHT)
    for tag in (Tag.TILE_OFFSETS, Tag.STRIP_OFFSETS):
        if width and height and len(offsets := directory.numbers(tag)):
            return Image(directory, width, height, int(offsets[0]))
    return None


def imagej_planes(image: Image) -> int:
    """How many its description says that the whole file has, or 0."""
    return int(found[1] or 0) if (found := _IMAGEJ.match(image.description)) else 0


def planes_of(image: Image) -> int:
    """That its own directory claims."""
    if planes := len(image.directory.numbers(Tag.METAMORPH_PLANES)):
        return planes
    if shape := _TRUNCATED_SHAPE.match(image.description):
        samples = math.prod(map(int, re.findall(rb"\d{1,9}", shape[1])))
        return max(samples // (image.width * image.height * max(image.channels, 1)), 1)
    return 1
