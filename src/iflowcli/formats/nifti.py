"""The Handler of NIfTI-1 and NIfTI-2 files that hold both header and samples."""

import struct
from math import isfinite, prod
from typing import NamedTuple

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Arriving, Feed
from iflowcli.formats.rasters.dense import dense_series, with_series
from iflowcli.formats.rasters.found import FoundFile, UnreachableError
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.readable import Readable, WholeFile
from iflowcli.picture import BOTTOM_UP, Look

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_FIRST_VERSION_BYTES, _SECOND_VERSION_BYTES = 348, 540  # of the header, which starts with that number
_FIRST_VERSION = "40x8h14x2h34xf"  # the count of axes and their lengths, the type, its bits, and the samples' offset
_SECOND_VERSION = "12x2h8q88xq"  # the type and its bits come first
_EXTENDER_BYTES = 4
_MOST_AXES = 7
_TYPES = {2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8", 256: "i1", 512: "u2", 768: "u4", 1024: "i8", 1280: "u8"}
_CHANNELS = {128: 3, 2304: 4}  # of the types RGB and RGBA
_INVALID = "has an invalid NIfTI header"


class _Head(NamedTuple):
    order: str
    type_code: int
    bits: int  # of a voxel
    shape: tuple[int, ...]  # with the axis that runs fastest last
    start: int


def _read_head(file: Readable) -> _Head:
    first = bytes(file.read(0, 4) or b"\0")
    order = "<" if first[0] else ">"
    size = int.from_bytes(first, "little" if first[0] else "big")
    if size not in (_FIRST_VERSION_BYTES, _SECOND_VERSION_BYTES) or not (data := file.read(0, size)):
        raise InputError(_INVALID)
    if size == _FIRST_VERSION_BYTES:
        axes, *lengths, type_code, bits, start = struct.unpack_from(order + _FIRST_VERSION, data)
    else:
        type_code, bits, axes, *lengths, start = struct.unpack_from(order + _SECOND_VERSION, data)
    if not (0 <= axes <= _MOST_AXES and isfinite(start)):
        raise InputError(_INVALID)
    if any(length < 0 for length in lengths[:axes]):
        raise UnreachableError("it has an axis that is too long for its header")  # as FreeSurfer writes a surface
    shape = tuple(reversed(lengths[:axes])) or (0,)
    return _Head(order, type_code, bits, shape, max(int(start), size + _EXTENDER_BYTES))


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
    else:
        file.reach(head.start + (prod(head.shape) * head.bits + 7) // 8)


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler. The first axis runs fastest, so the true array is transposed; and RGB is a first axis."""
    head = _read_head(file)
    if channels := _CHANNELS.get(head.type_code):
        found = dense_series(len(file), head.start, np.dtype(np.uint8), (*head.shape, channels), channels)
    elif head.type_code in _TYPES:
        found = dense_series(len(file), head.start, np.dtype(head.order + _TYPES[head.type_code]), head.shape)
    else:
        raise UnreachableError(f"its samples are of the NIfTI type {head.type_code}")
    return FoundFile([with_series(found, is_transposed=True, look=Look(orientation=BOTTOM_UP))], found.series.pages)
