"""Frozen: the ways in which a row's samples lie in its bytes. Every array here is shaped (row, sample or byte)."""

from collections.abc import Iterator
from math import gcd
from typing import Any

import numpy as np
import numpy.typing as npt

Values = npt.NDArray[Any]

WORDS = (8, 16, 32, 64)  # the widths of samples that are not bit-packed
MOST_PACKED_BITS = 32


def without_prediction(differences: Values, in_pixel: int) -> Values:
    """Undoes `with_prediction`."""
    pixels = differences.reshape(len(differences), -1, in_pixel)
    sums: Values = pixels.cumsum(1, pixels.dtype.newbyteorder("="))
    return sums.reshape(differences.shape)


def with_prediction(values: Values, in_pixel: int) -> Values:
    """Each less the one a pixel before."""
    differences = values.copy()
    differences[:, in_pixel:] -= values[:, :-in_pixel]
    return differences


def without_float_prediction(rows: Values, bits: int, in_pixel: int) -> Values:
    """Undoes `with_float_prediction`."""
    by_weight = without_prediction(rows, in_pixel).reshape(len(rows), bits // 8, -1)
    return np.ascontiguousarray(by_weight.swapaxes(1, 2)).view(f">u{bits // 8}")[..., 0]


def with_float_prediction(values: Values, in_pixel: int) -> Values:
    """The highest bytes of all samples, then the next highest, and so on; with each byte predicted."""
    by_sample = values.astype(f">u{values.itemsize}").view(np.uint8).reshape(*values.shape, -1)
    return with_prediction(by_sample.swapaxes(1, 2).reshape(len(values), -1), in_pixel)


def _group(bits: int) -> tuple[int, int]:
    """The fewest samples that fill whole bytes, and those bytes."""
    return 8 // gcd(bits, 8), bits // gcd(bits, 8)


def _overlaps(bits: int, big_endian: bool) -> Iterator[tuple[int, int, int]]:
    """Each sample and byte of a group that share bits, and how far the byte's lowest bit is above the sample's."""
    samples, size = _group(bits)
    is_turned = samples == 1 and not big_endian  # only a sample of whole bytes has a byte order
    for sample in range(samples):
        end = (sample + 1) * bits
        for byte in range(sample * bits // 8, (end + 7) // 8):
            yield sample, size - 1 - byte if is_turned else byte, end - 8 * (byte + 1)


def _shifted(values: Values, left: int) -> Values:
    return values << left if left >= 0 else values >> -left


def _in_groups(rows: Values, size: int) -> Values:
    """Shaped (row, group, item), with zeros to fill the last group."""
    missing = -rows.shape[1] % size
    return (np.pad(rows, ((0, 0), (0, missing))) if missing else rows).reshape(len(rows), -1, size)


def bit_unpacked(rows: Values, bits: int, big_endian: bool) -> Values:
    """Undoes `bit_packed`. The bits that are left over at a row's end are the highest of one more sample."""
    samples, size = _group(bits)
    groups = _in_groups(rows, size)
    values = np.zeros((*groups.shape[:2], samples), np.min_scalar_type((1 << bits) - 1))
    for sample, byte, shift in _overlaps(bits, big_endian):
        values[..., sample] |= _shifted(groups[..., byte].astype(values.dtype), shift)
    values &= (1 << bits) - 1
    return values.reshape(len(rows), -1)[:, : -(-8 * rows.shape[1] // bits)]


def bit_packed(values: Values, bits: int, big_endian: bool) -> Values:
    """Samples one after another, the first in the highest bits. The rows may come out longer than is needed."""
    samples, size = _group(bits)
    groups = _in_groups(values, samples)
    rows = np.zeros((*groups.shape[:2], size), np.uint8)
    for sample, byte, shift in _overlaps(bits, big_endian):
        rows[..., byte] |= _shifted(groups[..., sample], -shift).astype(np.uint8)
    return rows.reshape(len(values), -1)


def split_fields(words: Values, widths: tuple[int, ...], depth: int) -> Values:
    """Undoes `joined_fields`. A field's bits are repeated to fill its sample, so that the highest value is white."""
    values = np.zeros((*words.shape, len(widths)), np.min_scalar_type((1 << depth) - 1))
    for place, width in enumerate(widths):
        field = (words >> sum(widths[:place]) & (1 << width) - 1).astype(values.dtype)
        for shift in range(depth - width, -width, -width):
            values[..., place] |= _shifted(field, shift)
    return values.reshape(len(words), -1)


def joined_fields(values: Values, widths: tuple[int, ...], depth: int) -> Values:
    """A word for each pixel, with the highest bits of each of its samples, the first sample lowest."""
    pixels = values.reshape(len(values), -1, len(widths))
    words = np.zeros(pixels.shape[:2], np.uint32)
    for place, width in enumerate(widths):
        words |= (pixels[..., place] >> depth - width).astype(np.uint32) << sum(widths[:place])
    return words
