"""Which of a TIFF's directories are pictures, and how many planes each stands for. See docs/format/showing.md."""

import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from iflowcli.errors import InputError
from iflowcli.formats.directories import Directory, Readable, Structure, Tag
from iflowcli.limits import MAX_FRAMES

UNCOMPRESSED = 1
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


def list_directories(file: Readable) -> list[Directory]:
    """Each before its SubIFDs, and those before the next. It stops at one more than MAX_FRAMES."""
    structure = Structure(file)
    listed: dict[int, Directory] = {}
    waiting: list[Iterator[int]] = [iter([structure.first_offset])]
    bytes_read = 0
    while waiting and len(listed) <= MAX_FRAMES:
        offset = next(waiting[-1], None)
        if offset is None:
            waiting.pop()
        elif offset not in listed and (directory := structure.directory_at(offset)):
            listed[offset] = directory
            lists = (directory.numbers(tag).nbytes for tag in _LISTS_OF_OFFSETS)
            bytes_read += len(directory.table) + sum(size for size in lists if size > structure.offset_bytes)
            if bytes_read > len(file):
                raise InputError("has TIFF directories that overlap")
            waiting.append(chain(map(int, directory.numbers(Tag.SUB_DIRECTORIES)), [directory.next_offset]))
    return list(listed.values())


def shown_images(directories: list[Directory]) -> list[Image]:
    """Those that give pages, with their planes counted."""
    images = [image for directory in directories if (image := _image_of(directory))]
    if not images:
        raise InputError("has a damaged or truncated TIFF directory")
    shown = [image for image in images if not image.is_minor]
    shown = shown or [max(images, key=lambda image: image.width * image.height)]
    if (imagej := _IMAGEJ.match(shown[0].description)) and (planes := int(imagej[1] or 0)) > len(shown):
        return [shown[0]._replace(planes=planes)]
    return [image._replace(planes=max(_planes_of(image), 1)) for image in shown]


def _image_of(directory: Directory) -> Image | None:
    width, height = directory.number(Tag.WIDTH), directory.number(Tag.HEIGHT)
    for tag in (Tag.TILE_OFFSETS, Tag.STRIP_OFFSETS):
        if width and height and len(offsets := directory.numbers(tag)):
            return Image(directory, width, height, int(offsets[0]))
    return None


def _planes_of(image: Image) -> int:
    if planes := len(image.directory.numbers(Tag.METAMORPH_PLANES)):
        return planes
    if shape := _TRUNCATED_SHAPE.match(image.description):
        samples = math.prod(map(int, re.findall(rb"\d{1,9}", shape[1])))
        return samples // (image.width * image.height * max(image.channels, 1))
    return 1
