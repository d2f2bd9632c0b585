"""The Handler of NumPy's .npy files, versions 1 to 3."""

import re
from math import prod
from typing import Any, NamedTuple

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Arriving, Feed
from iflowcli.formats.rasters.dense import dense_series, empty_series, with_series
from iflowcli.formats.rasters.found import FoundFile, FoundSeries, UnreachableError
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.rasters.strip import MOST_SLOTS
from iflowcli.formats.readable import Readable, WholeFile
from iflowcli.picture import TRANSPOSED, Look

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_VERSION_AT, _LENGTH_AT = 6, 8
_LENGTH_BYTES = {1: 2, 2: 4, 3: 4}  # by major version
_MOST_HEADER_BYTES = 1 << 16  # only a structured type needs more
_MOST_BANDS = 16  # a longer last axis is taken for columns
# The header is a Python literal, which is never evaluated.
_TYPE = re.compile(rb"""['"]descr['"]\s*:\s*(?:['"]([<>|=]?[a-zA-Z?]\d{0,9}(?:\[\w+\])?)['"]|\[)""")
_ORDER = re.compile(rb"""['"]fortran_order['"]\s*:\s*(True|False)""")
_SHAPE = re.compile(rb"""['"]shape['"]\s*:\s*\(((?:\s*+\d{1,18}+L?\s*+,?)*+)\s*\)""")
_INVALID = "has an invalid .npy header"


class _Head(NamedTuple):
    sample_type: np.dtype[Any]
    shape: tuple[int, ...]  # with the axis that runs fastest last
    is_transposed: bool
    end: int


def _read_head(file: Readable) -> _Head:
    version = file.read(_VERSION_AT, 1) or b"\0"
    if not (length_bytes := _LENGTH_BYTES.get(version[0])):
        raise (
            UnreachableError(f"it has version {version[0]} of the .npy format") if version[0] else InputError(_INVALID)
        )
    start, length = _LENGTH_AT + length_bytes, int.from_bytes(file.read(_LENGTH_AT, length_bytes) or b"", "little")
    text = bytes(file.read(start, min(length, _MOST_HEADER_BYTES)) or b"")
    sample_type, order, lengths = _TYPE.search(text), _ORDER.search(text), _SHAPE.search(text)
    if sample_type and not sample_type[1]:
        raise UnreachableError("it is a structured array")
    if not (sample_type and order and lengths):
        raise InputError(_INVALID)
    shape, is_transposed = tuple(map(int, re.findall(rb"\d+", lengths[1]))), order[1] == b"True"
    return _Head(_type_named(sample_type[1]), shape[::-1] if is_transposed else shape, is_transposed, start + length)


def _type_named(name: bytes) -> np.dtype[Any]:
    """One that states no byte order is little-endian, so that every machine finds the same."""
    unordered = name.lstrip(b"<>|=").replace(b"a", b"S")  # an old name, at which numpy warns
    try:
        return np.dtype((">" if name.startswith(b">") else "<") + unordered.decode())
    except (TypeError, ValueError, OverflowError):
        raise UnreachableError("its samples are of an unknown type") from None


def samples_in_pixel(shape: tuple[int, ...]) -> int:
    """The last axis's length if it seems to count channels or bands, and otherwise 0."""
    if len(shape) < 3:
        return 0
    return shape[-1] if shape[-1] <= MOST_SLOTS or shape[-1] < min(_MOST_BANDS + 1, *shape[-3:-1]) else 0


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    try:
        return prod(_read_head(WholeFile(start)).shape)
    except InputError:
        return 0


def take_one(feed: Feed) -> None:
    """See Handler."""
    file = Arriving(feed)
    try:
        head = _read_head(file)
    except InputError:
        feed.take(None)
        return
    if head.sample_type.hasobject:  # a pickle, whose length nothing tells
        feed.take(None)
    else:
        file.reach(head.end + prod(head.shape) * head.sample_type.itemsize)


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler."""
    head = _read_head(file)
    found = series_of_array(len(file), head.end, head.sample_type, head.shape)
    if head.is_transposed:  # its first axis is still shown downwards
        found = with_series(found, is_transposed=True, look=Look(orientation=TRANSPOSED))
    return FoundFile([found], found.series.pages)


def series_of_array(file_bytes: int, start: int, true_type: np.dtype[Any], shape: tuple[int, ...]) -> FoundSeries:
    """Like `dense_series`, but it may be empty or boolean, and its shape says whether it has channels."""
    is_boolean = true_type.kind == "b"
    sample_type = np.dtype(np.uint8) if is_boolean else true_type
    if prod(shape):
        found = dense_series(file_bytes, start, sample_type, shape, samples_in_pixel(shape))
    else:
        found = empty_series(sample_type, shape)
    return with_series(found, is_boolean=is_boolean, white=int(is_boolean))
