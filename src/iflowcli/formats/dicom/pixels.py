"""Where a DICOM file's pixel data lies, and how it looks."""

from enum import IntEnum
from typing import Any

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.dicom.elements import UNDEFINED, DataSet, Element
from iflowcli.formats.rasters.dense import dense_series, with_series
from iflowcli.formats.rasters.found import Found, FoundFile, FoundSeries, LazyStrips, UnreachableError, plain_found
from iflowcli.formats.rasters.strip import Strip
from iflowcli.formats.readable import Readable
from iflowcli.picture import UNSHOWABLE, Look


class _Tag(IntEnum):
    CHANNELS = 0x0028_0002
    PHOTOMETRIC = 0x0028_0004
    IS_PLANAR = 0x0028_0006
    FRAMES = 0x0028_0008
    HEIGHT = 0x0028_0010
    WIDTH = 0x0028_0011
    BITS = 0x0028_0100
    BITS_USED = 0x0028_0101
    IS_SIGNED = 0x0028_0103
    FLOAT_PIXELS = 0x7FE0_0008
    DOUBLE_PIXELS = 0x7FE0_0009
    PIXELS = 0x7FE0_0010


_TAGS = frozenset(_Tag)
_PIXEL_TAGS = (_Tag.FLOAT_PIXELS, _Tag.DOUBLE_PIXELS, _Tag.PIXELS)
_BITS = (1, 8, 16, 32, 64)
_LOOKS = {(b"MONOCHROME1", 1): Look(inverted=True), (b"MONOCHROME2", 1): Look(), (b"RGB", 3): Look()}
_SUBSAMPLED = (b"_422", b"_420")


class _Image:
    """The elements that describe it, up to its pixel data."""

    def __init__(self, file: Readable) -> None:
        self.data_set = DataSet(file)
        self._elements: dict[int, Element] = {}
        for element, _ in self.data_set.elements():
            if element.tag in _PIXEL_TAGS:
                self.pixels = element
                return
            if element.tag in _TAGS:
                self._elements[element.tag] = element
        raise UnreachableError("it holds no pixel data")

    def short(self, tag: _Tag) -> int:
        return self.data_set.short(self._elements[tag]) if tag in self._elements else 0

    def text(self, tag: _Tag) -> bytes:
        return self.data_set.text(self._elements[tag]) if tag in self._elements else b""

    @property
    def frames(self) -> int:
        text = self.text(_Tag.FRAMES).lstrip(b"+")
        return max(int(text), 1) if text.isdigit() else 1

    @property
    def sample_type(self) -> np.dtype[Any]:
        if self.pixels.tag != _Tag.PIXELS:
            return np.dtype(self.data_set.order + ("f4" if self.pixels.tag == _Tag.FLOAT_PIXELS else "f8"))
        bits = self.short(_Tag.BITS)
        is_signed = bits > 1 and self.short(_Tag.IS_SIGNED)
        return np.dtype(f"{self.data_set.order}{'i' if is_signed else 'u'}{max(bits // 8, 1)}")


def peek_pixels(start: bytes) -> int:
    """See Handler. The size comes too late to be among the first bytes."""
    return 0


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler."""
    image = _Image(file)
    if flaw := _flaw_of(image):
        raise UnreachableError(flaw)
    channels, frames = image.short(_Tag.CHANNELS) or 1, image.frames
    shape = (frames,) * (frames > 1) + (image.short(_Tag.HEIGHT), image.short(_Tag.WIDTH))
    if image.pixels.start + image.pixels.length > len(file):
        raise InputError("is truncated")
    found = _series_of(image, shape, channels)
    look = _LOOKS.get((image.text(_Tag.PHOTOMETRIC) or b"MONOCHROME2", channels), Look(refusal=UNSHOWABLE))
    is_narrower = found.header.is_plain and 0 < image.short(_Tag.BITS_USED) < found.header.depth
    white = (1 << image.short(_Tag.BITS_USED)) - 1 if is_narrower else 0
    return FoundFile([with_series(found, look=look, white=white)], frames)


def _flaw_of(image: _Image) -> str:
    bits, channels = image.short(_Tag.BITS), image.short(_Tag.CHANNELS) or 1
    samples = image.frames * image.short(_Tag.HEIGHT) * image.short(_Tag.WIDTH) * channels
    if image.pixels.length == UNDEFINED:
        return "its pixel data is compressed"
    if image.text(_Tag.PHOTOMETRIC).endswith(_SUBSAMPLED):
        return "its colours are subsampled"
    if bits not in _BITS or (image.pixels.tag != _Tag.PIXELS and bits != 8 * image.sample_type.itemsize):
        return f"its samples have {bits} bits"
    if bits == 1 and (channels > 1 or image.short(_Tag.WIDTH) % 8):
        return "its rows are not whole bytes"
    if bits <= 8 and image.data_set.order == ">" and image.pixels.value_type == b"OW":
        return "its bytes are swapped in pairs"
    return "its pixel data is shorter than its size needs" if samples * bits > 8 * image.pixels.length else ""


def _series_of(image: _Image, shape: tuple[int, ...], channels: int) -> FoundSeries:
    start, is_bitmap = image.pixels.start, image.short(_Tag.BITS) == 1
    end = start + image.pixels.length * (8 if is_bitmap else 1)  # a bitmap is first found as if of bytes
    in_pixel = channels * (channels > 1)
    found = dense_series(end, start, image.sample_type, (*shape, channels) if in_pixel else shape, in_pixel)
    strip = found.strips[0].strip
    if is_bitmap:
        strip = strip._replace(stride=strip.stride // 8, bits=1, bits_reversed=True)
        return found._replace(header=found.header._replace(depth=1), strips=[plain_found(start, strip, end)])
    if in_pixel and image.short(_Tag.IS_PLANAR):
        return found._replace(strips=_channel_by_channel(found.strips[0], channels))
    return found


def _channel_by_channel(interleaved: Found, channels: int) -> LazyStrips:
    strip = interleaved.strip
    plane = strip._replace(stride=strip.stride // channels, slots=(0,), bands=1, layers=1)

    def strip_at(number: int) -> Strip:
        if strip.bands > 1:
            return plane._replace(frame=number)
        return plane._replace(frame=number // channels, slots=(number % channels,))

    starts = np.arange(interleaved.start, interleaved.end, plane.size, dtype=np.int64)
    return LazyStrips(starts, starts + plane.size, strip_at)
