"""rasters.md, "A strip's plain bytes". Samples are unsigned here, since they may fill all 64 bits."""

import numpy as np
from numpy.typing import NDArray

from .kind import Sample
from .png_rows import sample_bytes
from .raster_strips import (
    BIG_ENDIAN,
    FIRST_CONSTANT,
    FLIPPED,
    FLOAT_PREDICTED,
    INVERTED,
    PREDICTED,
    SIGN_FLIPPED,
    Strip,
)
from .shape import Array

Rows = NDArray[np.uint64]


def plain_bytes(strip: Strip, planes: list[Array], sample: Sample, slack: bytes) -> bytes:
    layers = np.zeros((strip.layers, strip.rows, strip.in_row), np.uint64)
    _put_pixels(layers, strip, planes, sample.depth)
    _put_slack(layers, strip, slack, sample.size)
    rows = layers.reshape(-1, strip.in_row)
    if strip.flags & PREDICTED:
        rows[:, strip.n :] = rows[:, strip.n :] - rows[:, : -strip.n]

    if strip.options & FLOAT_PREDICTED:
        return _float_predicted(rows, strip)
    if strip.fields:
        return _whole_bytes(_joined_fields(rows, strip, sample.depth), strip)
    if strip.bits % 8 == 0:
        return _whole_bytes(rows, strip)
    if strip.is_bit_packed:
        return _bit_packed(rows, strip)
    return sample_bytes(rows.astype(np.int64), strip.bits).astype(np.uint8).tobytes()


def _put_pixels(layers: Rows, strip: Strip, planes: list[Array], depth: int) -> None:
    rect, n = strip.rect, strip.n
    w = min(strip.bits, depth)
    flipped_bits = 0
    if strip.flags & INVERTED:
        flipped_bits ^= 2**w - 1
    if strip.options & SIGN_FLIPPED:
        flipped_bits ^= 2 ** (w - 1)
    for k, b in np.ndindex(strip.layers, strip.bands):
        pixels = planes[strip.frame + k * strip.bands + b][rect.slices].astype(np.uint64) ^ np.uint64(flipped_bits)
        if strip.flags & FLIPPED:
            pixels = pixels[::-1]
        for i, slot in enumerate(strip.slots, start=b * len(strip.slots)):
            values = pixels[..., slot - 1] if slot < FIRST_CONSTANT else slot - FIRST_CONSTANT
            layers[k, : rect.height, i : rect.width * n : n] = values


def _put_slack(layers: Rows, strip: Strip, slack: bytes, size: int) -> None:
    beside = layers[:, : strip.rect.height, strip.rect.width * strip.n :]
    below = layers[:, strip.rect.height :]
    samples = np.frombuffer(slack.ljust((beside.size + below.size) * size, b"\0"), f"<u{size}")
    beside[:] = samples[: beside.size].reshape(beside.shape)
    below[:] = samples[beside.size :].reshape(below.shape)


def _low_bytes(rows: Rows, count: int) -> NDArray[np.uint8]:
    """That many bytes of each sample, lowest first, along a new axis."""
    return rows.astype("<u8")[..., None].view(np.uint8)[..., :count]


def _float_predicted(rows: Rows, strip: Strip) -> bytes:
    highest_first = _low_bytes(rows, strip.bits // 8)[..., ::-1]
    gathered = highest_first.transpose(0, 2, 1).reshape(len(rows), strip.stride)
    gathered[:, strip.n :] = gathered[:, strip.n :] - gathered[:, : -strip.n]
    return gathered.tobytes()


def _joined_fields(rows: Rows, strip: Strip, depth: int) -> Rows:
    numbers = np.zeros_like(rows[:, :: strip.n])
    place = 0
    for i, width in enumerate(strip.field_widths):
        numbers |= (rows[:, i :: strip.n] >> (depth - width)) << place
        place += width
    return numbers


def _whole_bytes(rows: Rows, strip: Strip) -> bytes:
    lowest_first = _low_bytes(rows, strip.bits // 8)
    return (lowest_first[..., ::-1] if strip.flags & BIG_ENDIAN else lowest_first).tobytes()


def _bit_packed(rows: Rows, strip: Strip) -> bytes:
    places = np.arange(strip.bits, dtype=np.uint64)[::-1]
    row_bits = ((rows[..., None] >> places) & 1).reshape(len(rows), -1)
    return np.packbits(row_bits[:, : 8 * strip.stride].astype(np.uint8)).tobytes()
