"""README.md, "Field types"."""

import bz2
from typing import NamedTuple

from .errors import Refused, require
from .general import decode_general
from .metadata import DICTIONARY, decode_metadata


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        """Its rows and its columns, as an index into an array."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)


class Fields:
    """Reads one field after another. Inside a section or an envelope, packed fields are those of version 2."""

    def __init__(self, data: bytes, version: int = 2) -> None:
        self.data = data
        self.version = version
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, count: int) -> bytes:
        require(count <= self.left, "a field runs past the end")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self, most: int = 2**62) -> int:
        value = 0
        for place in range(9):
            byte = self.byte()
            value |= (byte & 127) << (7 * place)
            if byte < 128:
                require(value <= most, f"a varint is above its bound of {most}")
                return value
        raise Refused("a varint has more than 9 bytes")

    def prefixed(self, most: int = 2**62) -> bytes:
        return self.take(self.varint(most))

    def packed(self, most: int = 2**28, dictionary: bytes = DICTIONARY) -> bytes:
        count, method = divmod(self.varint(), 2 if self.version == 1 else 4)
        require(count <= min(most, 2**28), "a packed field is too long")
        if method == 0:
            return self.take(count)
        if method == 1:
            return _from_bzip2(self.prefixed(), count)
        if method == 3:
            require(self.version >= 3, "a packed field has an unknown method")
            return decode_general(self.prefixed(), count)
        require(count <= 2**17, "a packed field is too long for the metadata model")
        return decode_metadata(self.prefixed(), count, dictionary)

    def rect(self, parent_width: int, parent_height: int) -> Rect:
        rect = Rect(self.varint(), self.varint(), self.varint(), self.varint())
        require(rect.area > 0, "a rect is empty")
        require(rect.x + rect.width <= parent_width, "a rect reaches outside its parent")
        require(rect.y + rect.height <= parent_height, "a rect reaches outside its parent")
        return rect

    def crc(self) -> int:
        return int.from_bytes(self.take(4), "little")


def signed(v: int) -> int:
    """The difference that a varint tells, where a page has 0, 1, 2, 3 stand for 0, -1, 1, -2."""
    return v // 2 if v % 2 == 0 else -(v + 1) // 2


def _from_bzip2(stream: bytes, count: int) -> bytes:
    decompressor = bz2.BZ2Decompressor()
    try:
        contents = decompressor.decompress(stream, count + 1)
    except OSError as error:
        raise Refused("a packed field is no bzip2 stream") from error
    require(decompressor.eof and not decompressor.unused_data, "a packed field is not one whole bzip2 stream")
    require(len(contents) == count, "a packed field has another length than it states")
    return contents
