"""The directories of tags that TIFF and Exif share. docs/format/showing.md says what is read and what is passed over.

They are read through `Readable`, since a record and a pipe each hold only some of a file's bytes.
"""

import re
import struct
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.readable import Readable, WholeFile
from iflowcli.picture import UPRIGHT

SIGNATURE = re.compile(rb"II[*+]\x00|MM\x00[*+]")
_SIGNATURE_BYTES = 4
_EXIF_PREFIX = b"Exif\0\0"
_TYPES_BY_SIZE = {1: (1, 2, 6, 7), 2: (3, 8), 4: (4, 9, 11, 13), 8: (5, 10, 12, 16, 17, 18)}
_VALUE_BYTES = {kind: size for size, kinds in _TYPES_BY_SIZE.items() for kind in kinds}
_NO_NUMBERS = np.zeros(0, np.uint8)


class Tag(IntEnum):
    """Those that iflow reads or writes itself."""

    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    DESCRIPTION = 270
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    CHANNELS = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    RESOLUTION_UNIT = 296
    PREDICTOR = 317
    COLOUR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    SUB_DIRECTORIES = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    JPEG_OFFSET = 513
    JPEG_BYTES = 514
    SUBSAMPLING = 530
    DEPTH = 32997
    METAMORPH_PLANES = 33629
    EXIF_DIRECTORY = 34665
    NO_DATA = 42113


class Entry(NamedTuple):
    """`field` holds the values if they fit, and otherwise their offset."""

    tag: int
    value_bytes: int
    values: int
    field: bytes

    @property
    def size(self) -> int:
        """Of all its values."""
        return self.values * self.value_bytes

    @property
    def is_inline(self) -> bool:
        """Whether the field holds the values."""
        return self.size <= len(self.field)


class Structure:
    """A file's byte order and width of offsets. Raises InputError unless it starts as a TIFF does."""

    def __init__(self, file: Readable) -> None:
        signature = bytes(file.read(0, _SIGNATURE_BYTES) or b"")
        if not SIGNATURE.match(signature):
            raise InputError("has a damaged or truncated TIFF directory")
        is_big = b"+" in signature
        self.file = file
        self.order = "<" if signature.startswith(b"II") else ">"
        self.offset_bytes = 8 if is_big else 4
        self.count_bytes = 8 if is_big else 2
        self.entry = struct.Struct(self.order + ("HHQ8s" if is_big else "HHI4s"))
        self.first_offset = self.number_at(self.offset_bytes, self.offset_bytes) or 0

    def number(self, data: Bytes) -> int:
        """Unsigned, in the file's byte order."""
        return int.from_bytes(data, "little" if self.order == "<" else "big")

    def number_at(self, offset: int, size: int) -> int | None:
        """None if it is not readable."""
        data = self.file.read(offset, size)
        return None if data is None else self.number(data)

    def directory_at(self, offset: int) -> "Directory | None":
        """None if it is not readable."""
        count = self.number_at(offset, self.count_bytes) if offset else None
        table = None if count is None else self.file.read(offset + self.count_bytes, count * self.entry.size)
        return None if table is None else Directory(self, offset, table)


class Directory(NamedTuple):
    """Its entries are parsed when asked for, so that a file of many takes little memory."""

    structure: Structure
    offset: int
    table: Bytes

    @property
    def end(self) -> int:
        """Where the next directory's offset ends."""
        return self.offset + self.structure.count_bytes + len(self.table) + self.structure.offset_bytes

    @property
    def next_offset(self) -> int:
        """0 after the last."""
        size = self.structure.offset_bytes
        return self.structure.number_at(self.end - size, size) or 0

    def entries(self, only: int | None = None) -> Iterator[Entry]:
        """Those that have values of a known type."""
        for tag, kind, values, field in self.structure.entry.iter_unpack(self.table):
            if (only is None or tag == only) and values and kind in _VALUE_BYTES:
                yield Entry(tag, _VALUE_BYTES[kind], values, field)

    def entry(self, tag: int) -> Entry | None:
        """The first of that tag."""
        return next(self.entries(tag), None)

    def numbers(self, tag: Tag) -> npt.NDArray[Any]:
        """A view of the tag's values as unsigned numbers; empty if it is absent."""
        if entry := self.entry(tag):
            structure = self.structure
            data = entry.field if entry.is_inline else structure.file.read(structure.number(entry.field), entry.size)
            if data is not None:
                return np.frombuffer(data, f"{structure.order}u{entry.value_bytes}", entry.values)
        return _NO_NUMBERS

    def number(self, tag: Tag, default: int = 0) -> int:
        """The tag's first value."""
        numbers = self.numbers(tag)
        return int(numbers[0]) if len(numbers) else default


class IndexedDirectory(Directory):
    """Parses its entries once, which is quicker and takes more memory."""

    @cached_property
    def _by_tag(self) -> dict[int, Entry]:
        return {entry.tag: entry for entry in reversed(list(self.entries()))}

    def entry(self, tag: int) -> Entry | None:
        """See Directory."""
        return self._by_tag.get(tag)


def exif_orientation(exif: Bytes) -> int:
    """Upright where the data is damaged, as in viewers."""
    start = len(_EXIF_PREFIX) if exif[: len(_EXIF_PREFIX)] == _EXIF_PREFIX else 0
    try:
        structure = Structure(WholeFile(exif[start:]))
    except InputError:
        return UPRIGHT
    directory = structure.directory_at(structure.first_offset)
    return directory.number(Tag.ORIENTATION, UPRIGHT) if directory else UPRIGHT
