"""Frozen: between a strip's plain bytes and a frame's samples."""

from enum import IntEnum
from typing import Any, NamedTuple, cast

import numpy as np
import numpy.typing as npt

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect

CONSTANT = 4  # a slot from here up holds a constant: that much less


class Coding(IntEnum):
    """How a strip's plain bytes are written."""

    PLAIN = 0
    PACKBITS = 1
    LZW = 2
    DEFLATE = 3
    NUMBERS = 4
    DIGITS = 5  # numbers with nothing needed between them


class Strip(NamedTuple):
    """`rows` rows of `stride` bytes, which start with the pixels of `rect`. The rest is their slack."""

    frame: int
    rect: Rect
    stride: int
    rows: int
    bits: int
    slots: tuple[int, ...]  # the channel of each of a pixel's samples
    coding: Coding = Coding.PLAIN
    big_endian: bool = False
    flipped: bool = False  # the bottom row is first
    inverted: bool = False  # 0 is white
    predicted: bool = False  # each sample is less the one a pixel before

    @property
    def size(self) -> int:
        """Of its plain bytes."""
        return self.rows * self.stride

    @property
    def sample_type(self) -> str:
        """For numpy, as its bytes have it."""
        return "u1" if self.bits < 16 else ">u2" if self.big_endian else "<u2"

    def fits(self, header: Header) -> bool:
        """Whether its numbers agree with each other and with the picture's."""
        if self.bits not in (header.depth, max(header.depth, 8)) or not 0 < len(self.slots) <= 4:
            return False
        in_row, odd_bits = divmod(8 * self.stride, self.bits)
        return (
            not odd_bits
            and 0 < self.rect.width * len(self.slots) <= in_row
            and 0 < self.rect.height <= self.rows
            and all(slot < header.channels or CONSTANT <= slot < CONSTANT + 256 for slot in self.slots)
            and not (self.predicted and (self.bits < 8 or in_row % len(self.slots)))
        )


def _shifts(bits: int) -> Samples:
    return np.arange(8 - bits, -1, -bits, dtype=np.uint8)


def read_samples(strip: Strip, plain: Bytes, frame: Samples, depth: int) -> bytes:
    """Fills the strip's part of the frame. Returns the slack, less the zeros at its end."""
    values: npt.NDArray[Any] = np.frombuffer(plain, strip.sample_type).reshape(strip.rows, -1)
    values = values.astype(frame.dtype, copy=False)
    if strip.bits < 8:
        values = (values[..., None] >> _shifts(strip.bits) & (1 << strip.bits) - 1).reshape(strip.rows, -1)
    if strip.predicted:
        values = values.reshape(strip.rows, -1, len(strip.slots)).cumsum(1, frame.dtype).reshape(strip.rows, -1)
    height, length = strip.rect.height, strip.rect.width * len(strip.slots)
    pixels = values[:height, :length].reshape(height, strip.rect.width, -1)[:: -1 if strip.flipped else 1]
    for place, channel in enumerate(strip.slots):
        if channel < CONSTANT:
            frame[(*strip.rect.slices, channel)] = pixels[..., place] ^ ((1 << depth) - 1) * strip.inverted
    return (values[:height, length:].tobytes() + values[height:].tobytes()).rstrip(b"\0")


def plain_bytes(strip: Strip, slack: Bytes, frame: Samples, depth: int) -> bytes:
    """Undoes `read_samples`."""
    height, length = strip.rect.height, strip.rect.width * len(strip.slots)
    values = np.zeros((strip.rows, 8 * strip.stride // strip.bits), frame.dtype)
    if len(slack) > (room := (values.size - height * length) * values.itemsize):
        raise CorruptError("is damaged: a strip has too much slack")
    if slack:
        spare, beside = np.frombuffer(bytes(slack).ljust(room, b"\0"), frame.dtype), values[:height, length:]
        beside[...] = spare[: beside.size].reshape(beside.shape)
        values[height:] = spare[beside.size :].reshape(values[height:].shape)
    pixels = frame[strip.rect.slices][:: -1 if strip.flipped else 1]
    for place, channel in enumerate(strip.slots):
        values[:height, place : length : len(strip.slots)] = (
            pixels[..., channel] ^ ((1 << depth) - 1) * strip.inverted if channel < CONSTANT else channel - CONSTANT
        )
    if strip.predicted:
        values[:, len(strip.slots) :] -= values[:, : -len(strip.slots)].copy()
    if strip.bits < 8:
        shifted = values.reshape(strip.rows, strip.stride, -1) << _shifts(strip.bits)
        values = cast(Samples, np.bitwise_or.reduce(shifted, axis=2))
    return values.astype(strip.sample_type, copy=False).tobytes()
