"""Frozen: between a strip's plain bytes and a picture's samples."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.rasters import rows as row_bytes
from iflowcli.formats.rasters.rows import Values
from iflowcli.picture import Header, Picture, Rect

CONSTANT = 4  # a slot from here up holds a constant: that much less
MOST_SLOTS = 4
_CONSTANTS = 256
_FIELD_WORDS = (16, 32)  # in bits
WIDEST_FIELD = 16


class Coding(IntEnum):
    """How a strip's plain bytes are written."""

    PLAIN = 0
    PACKBITS = 1
    LZW = 2
    DEFLATE = 3
    NUMBERS = 4
    DIGITS = 5  # numbers with nothing needed between them
    OLD_LZW = 6


class Strip(NamedTuple):
    """`layers` times `rows` rows of `stride` bytes. Each layer starts with the pixels of `rect`. The rest is slack."""

    frame: int  # or the first plane, if the picture has planes
    rect: Rect
    stride: int
    rows: int
    bits: int
    slots: tuple[int, ...]  # the channel of each of a pixel's samples in one band
    coding: Coding = Coding.PLAIN
    big_endian: bool = False
    flipped: bool = False  # the bottom row is first
    inverted: bool = False  # 0 is white
    predicted: bool = False  # each sample is less the one a pixel before
    float_predicted: bool = False  # a row's bytes are sorted by weight, and each is less the one a pixel before
    sign_flipped: bool = False  # each sample's highest bit is the other way
    bits_reversed: bool = False  # in each byte of the file
    bands: int = 1  # that are interleaved, each from a plane of its own
    layers: int = 1  # each from the planes after those of the one before
    fields: tuple[int, ...] = ()  # each slot's width in bits, from the lowest, if a pixel is one word of `bits` bits
    thinning: int = 0  # from 1, the one whose picture its samples are from, in place of the record's

    @property
    def size(self) -> int:
        """Of its plain bytes."""
        return self.layers * self.rows * self.stride

    @property
    def planes(self) -> int:
        """That its samples are from."""
        return self.layers * self.bands

    @property
    def samples(self) -> int:
        """Of the picture, that it holds."""
        return self.rect.area * self.planes * len(self.slots)

    @property
    def pixel_bits(self) -> int:
        """That one pixel takes in a row, with all its bands."""
        return self.bits if self.fields else self.bits * self.bands * len(self.slots)

    @property
    def sample_type(self) -> str:
        """For numpy, as its bytes have it if its samples are whole words."""
        return f"{'>' if self.big_endian else '<'}u{max(self.bits // 8, 1)}"

    @property
    def is_bit_packed(self) -> bool:
        """Whether its samples' width is one that no picture's depth has."""
        return self.bits.bit_count() > 1

    @property
    def is_classic(self) -> bool:
        """Whether the short table of strips can hold it."""
        options = self.float_predicted, self.sign_flipped, self.bits_reversed, self.fields, self.is_bit_packed
        return not any(options) and self.planes == 1 and not self.thinning and self.coding <= Coding.DIGITS

    def fits(self, header: Header) -> bool:
        """Whether its numbers agree with each other and with the picture's."""
        if not (0 < len(self.slots) <= MOST_SLOTS and self.planes and self._has_sound_bits(header.depth)):
            return False
        is_predicted = self.predicted or self.float_predicted
        is_text = self.coding in (Coding.NUMBERS, Coding.DIGITS)
        return (
            0 < self.rect.width * self.pixel_bits <= 8 * self.stride
            and 0 < self.rect.height <= self.rows
            and all(slot < header.channels or CONSTANT <= slot < CONSTANT + _CONSTANTS for slot in self.slots)
            and not (self.bits % 8 == 0 and 8 * self.stride % self.bits)
            and not (is_predicted and (self.bits not in row_bytes.WORDS or 8 * self.stride % self.pixel_bits))
            and not (is_predicted and (self.fields or self.predicted == self.float_predicted))
            and not (is_text and not (self.is_classic and header.is_plain))
        )

    def _has_sound_bits(self, depth: int) -> bool:
        if self.fields:
            is_whole = self.bits in _FIELD_WORDS and sum(self.fields) == self.bits and self.bands == 1
            is_narrow = depth in (8, WIDEST_FIELD) and all(0 < width <= depth for width in self.fields)
            return is_whole and is_narrow and len(self.fields) == len(self.slots)
        if self.is_bit_packed:
            return self.bits < row_bytes.MOST_PACKED_BITS and depth == depth_for(self.bits)
        return self.bits in (depth, max(depth, 8))


def depth_for(bits: int) -> int:
    """Of a picture whose samples have that many bits in a strip. Bit-packed ones get whole bytes."""
    return bits if bits.bit_count() == 1 else max(1 << bits.bit_length(), 8)


def planes_of(picture: Picture, strip: Strip) -> Values:
    """A view of the planes that a strip's samples are from, shaped (plane, row, column, channel)."""
    header = picture.header
    if header.planes == 1:
        return picture.frames[strip.frame][1][None]
    planes = picture.frames[0][1].reshape(header.planes, header.plane_height, header.width, header.channels)
    return planes[strip.frame : strip.frame + strip.planes]


def _pixels_in_planes(strip: Strip, planes: Values) -> Values:
    """A view shaped (layer, row, column, band, channel), with the rows in the strip's order."""
    layered = planes.reshape(strip.layers, strip.bands, *planes.shape[1:]).transpose(0, 2, 3, 1, 4)
    return layered[:, *strip.rect.slices][:, :: -1 if strip.flipped else 1]


def _pixels_in_values(strip: Strip, values: Values) -> tuple[Values, Values, Values]:
    """Views: the pixels, shaped (layer, row, column, band, slot); the slack beside them; and that below them."""
    layered = values.reshape(strip.layers, strip.rows, -1)
    height, length = strip.rect.height, strip.rect.width * strip.bands * len(strip.slots)
    pixels = layered[:, :height, :length].reshape(strip.layers, height, strip.rect.width, strip.bands, -1)
    return pixels, layered[:, :height, length:], layered[:, height:]


def _flipped_bits(strip: Strip, depth: int) -> int:
    bits = depth if strip.fields else min(strip.bits, depth)
    return ((1 << bits) - 1) * strip.inverted ^ (1 << bits - 1) * strip.sign_flipped


def _copy(source: Values, target: Values, flipped_bits: int) -> None:
    target[...] = source
    if flipped_bits:
        target ^= target.dtype.type(flipped_bits)


def _has_channels_in_order(strip: Strip, planes: Values) -> bool:
    return strip.slots == tuple(range(planes.shape[-1]))


def read_samples(strip: Strip, plain: Bytes, planes: Values, depth: int) -> bytes:
    """Fills the strip's part of `planes_of`. Returns the slack, less the zeros at its end."""
    values = _values_of(strip, np.frombuffer(plain, np.uint8).reshape(-1, strip.stride), depth)
    pixels, beside, below = _pixels_in_values(strip, values)
    target, flipped_bits = _pixels_in_planes(strip, planes), _flipped_bits(strip, depth)
    if _has_channels_in_order(strip, planes):
        _copy(pixels, target, flipped_bits)
    else:
        for place, channel in enumerate(strip.slots):
            if channel < CONSTANT:
                _copy(pixels[..., place], target[..., channel], flipped_bits)
    return b"".join(spare.astype(f"<u{planes.itemsize}").tobytes() for spare in (beside, below)).rstrip(b"\0")


def plain_bytes(strip: Strip, slack: Bytes, planes: Values, depth: int) -> bytes:
    """Undoes `read_samples`."""
    in_row = -(-8 * strip.stride // strip.bits) * (len(strip.fields) or 1)
    values = np.zeros((strip.layers * strip.rows, in_row), planes.dtype)
    pixels, beside, below = _pixels_in_values(strip, values)
    if len(slack) > (room := beside.nbytes + below.nbytes):
        raise CorruptError("is damaged: a strip has too much slack")
    if slack:
        spare = np.frombuffer(bytes(slack).ljust(room, b"\0"), f"<u{planes.itemsize}")
        beside[...] = spare[: beside.size].reshape(beside.shape)
        below[...] = spare[beside.size :].reshape(below.shape)
    source, flipped_bits = _pixels_in_planes(strip, planes), _flipped_bits(strip, depth)
    if _has_channels_in_order(strip, planes):
        _copy(source, pixels, flipped_bits)
    else:
        for place, channel in enumerate(strip.slots):
            if channel < CONSTANT:
                _copy(source[..., channel], pixels[..., place], flipped_bits)
            else:
                pixels[..., place] = channel - CONSTANT
    return _rows_of(strip, values, depth).tobytes()


def _values_of(strip: Strip, rows: Values, depth: int) -> Values:
    """Each row's samples, slack and all."""
    in_pixel = strip.bands * len(strip.slots)
    if strip.float_predicted:
        return row_bytes.without_float_prediction(rows, strip.bits, in_pixel)
    if strip.bits not in row_bytes.WORDS:
        return row_bytes.bit_unpacked(rows, strip.bits, strip.big_endian)
    values = rows.view(strip.sample_type)
    if strip.fields:
        return row_bytes.split_fields(values, strip.fields, depth)
    return row_bytes.without_prediction(values, in_pixel) if strip.predicted else values


def _rows_of(strip: Strip, values: Values, depth: int) -> Values:
    """Undoes `_values_of`."""
    in_pixel = strip.bands * len(strip.slots)
    if strip.float_predicted:
        return row_bytes.with_float_prediction(values, in_pixel)
    if strip.bits not in row_bytes.WORDS:
        values = values & (1 << strip.bits) - 1 if strip.is_bit_packed else values
        return row_bytes.bit_packed(values, strip.bits, strip.big_endian)[:, : strip.stride]
    if strip.fields:
        values = row_bytes.joined_fields(values, strip.fields, depth)
    elif strip.predicted:
        values = row_bytes.with_prediction(values, in_pixel)
    return values.astype(strip.sample_type, copy=False)
