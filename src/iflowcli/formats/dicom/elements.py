"""Walking the elements of a DICOM file's data set. Whatever lies within a sequence is stepped over."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from iflowcli.errors import InputError
from iflowcli.formats.feed import Arriving, Feed
from iflowcli.formats.further import starts_image
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.formats.readable import Readable
from iflowcli.formats.table import LONG_SIGNATURE_BYTES, TAKEN

UNDEFINED = 0xFFFFFFFF  # a length: the value is items, up to a delimiter
_FIRST_AT = 132  # after the preamble and the signature
_FILE_GROUP = b"\2\0"  # its elements come first, and are always explicit and little-endian
_TRANSFER_SYNTAX = 0x0002_0010
_ITEM_GROUP = 0xFFFE
_DELIMITERS = (0xFFFE_E00D, 0xFFFE_E0DD)  # of an item, and of a sequence
_PIXEL_GROUP = 0x7FE0_0000
_UNUSED_TAGS = range(0x8000_0000, 0xFFFA_0000)  # between those of private pixel data, and of signatures and padding
_SHORT_HEAD_BYTES, _LONG_HEAD_BYTES, _TAG_BYTES = 8, 12, 4
_LONG_TYPES = frozenset(b"OB OD OF OL OV OW SQ SV UC UN UR UT UV".split())  # whose lengths take four bytes
_MOST_TEXT_BYTES = 64
_BIG_ENDIAN, _DEFLATED = b"1.2.840.10008.1.2.2", b"1.2.840.10008.1.2.1.99"
_TRUNCATED = "is truncated"


class Element(NamedTuple):
    """`start` and `length` are its value's."""

    tag: int
    value_type: bytes  # empty where it is implicit
    start: int
    length: int


class DataSet:
    """Raises InputError where the file ends within an element."""

    def __init__(self, file: Readable) -> None:
        self._file, self.order = file, "<"
        self._start, syntax = _FIRST_AT, b""
        while file.read(self._start, len(_FILE_GROUP)) == _FILE_GROUP:
            element = self._element_at(self._start, is_explicit=True)
            if element.tag == _TRANSFER_SYNTAX:
                syntax = self.text(element)
            self._start = element.start + element.length
        if syntax == _DEFLATED:
            raise UnreachableError("it has deflate compression")
        self.order = ">" if syntax == _BIG_ENDIAN else "<"
        # Some files name one syntax and have the other, and a type's two capitals would make an unlikely length.
        self._is_explicit = _is_type(bytes(file.read(self._start + _TAG_BYTES, 2) or b""))

    def text(self, element: Element) -> bytes:
        """Its start, without padding."""
        return bytes(self._file.read(element.start, min(element.length, _MOST_TEXT_BYTES)) or b"").strip(b"\0 ")

    def short(self, element: Element) -> int:
        """Its first unsigned number of two bytes, or 0 if it has none."""
        data = self._file.read(element.start, 2) if element.length >= 2 else None
        return int(struct.unpack(self.order + "H", data)[0]) if data else 0

    def tag_at(self, offset: int) -> int | None:
        """None at the file's end."""
        if not (data := self._file.read(offset, _TAG_BYTES)):
            return None
        group, number = struct.unpack(self.order + "HH", data)
        return int(group << 16 | number)

    def elements(self) -> Iterator[tuple[Element, int]]:
        """Each with its end."""
        at, last_tag = self._start, None
        while (tag := self.tag_at(at)) is not None and (last_tag is None or _may_follow(tag, last_tag)):
            element = self._element_at(at, self._is_explicit)
            at, last_tag = self._end_of(element), tag
            yield element, at

    def _element_at(self, offset: int, is_explicit: bool) -> Element:
        if not (head := self._file.read(offset, _SHORT_HEAD_BYTES)):
            raise InputError(_TRUNCATED)
        group, number, value_type, length = struct.unpack(self.order + "HH2sH", head)
        tag, size = group << 16 | number, _SHORT_HEAD_BYTES
        if group == _ITEM_GROUP or not (is_explicit and _is_type(value_type)):
            value_type, (length,) = b"", struct.unpack_from(self.order + "I", head, _TAG_BYTES)
        elif value_type in _LONG_TYPES:
            if not (field := self._file.read(offset + size, _LONG_HEAD_BYTES - size)):
                raise InputError(_TRUNCATED)
            size, (length,) = _LONG_HEAD_BYTES, struct.unpack(self.order + "I", field)
        return Element(tag, value_type, offset + size, length)

    def _end_of(self, element: Element) -> int:
        """Each open item or sequence has a delimiter, so counting them is enough."""
        open_values, implicit_from = 0, 0
        while True:
            if element.length == UNDEFINED:
                open_values += 1
                if element.value_type == b"UN":  # a sequence that was copied from an implicit file
                    implicit_from = implicit_from or open_values
            elif element.tag in _DELIMITERS and open_values:
                open_values -= 1
                implicit_from *= implicit_from <= open_values
            end = element.start + (0 if element.length == UNDEFINED else element.length)
            if not open_values:
                return end
            element = self._element_at(end, self._is_explicit and not implicit_from)


def _may_follow(tag: int, last_tag: int) -> bool:
    """Anything else is padding, or the start of another file. Before the pixel data, some writers mix the order."""
    return tag > 0 if last_tag < _PIXEL_GROUP else tag > last_tag and tag not in _UNUSED_TAGS


def _is_type(letters: bytes) -> bool:
    return letters.isalpha() and letters.isupper()


class _Peeking(Arriving):
    """Takes from the pipe only what lies before the bytes that are read, which may be the next file's."""

    def read(self, offset: int, size: int) -> bytes | None:
        if not self.reach(offset):
            return None
        taken = bytes(self._feed.taken[offset : offset + size])
        data = taken + self._feed.peek(size - len(taken))
        return data if len(data) == size else None


def take_one(feed: Feed) -> None:
    """See Handler. A file has ended only once something else has started."""
    file, end = _Peeking(feed), 0
    try:
        for element, end in DataSet(file).elements():
            # A report or an index has no pixel data, and before that nearly any bytes pass for a tag.
            if element.tag < _PIXEL_GROUP and file.reach(end) and starts_image(feed.peek(LONG_SIGNATURE_BYTES), TAKEN):
                break
    except InputError:
        end = 0
    if not (end and file.reach(end)):
        feed.take(None)
