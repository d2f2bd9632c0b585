"""Encoder's choice: the series of an array that lies in a file in one piece, its last axis running fastest."""

from math import prod
from typing import Any

import numpy as np

from iflowcli.container.series import MAX_AXES, Series
from iflowcli.formats.rasters.found import FoundSeries, UnreachableError, plain_found
from iflowcli.formats.rasters.strip import MOST_SLOTS, Strip
from iflowcli.limits import MAX_EMPTY_ELEMENTS, MAX_SIDE
from iflowcli.picture import Header, Rect, number_of

MOST_SAMPLE_BYTES = 8


def _is_big_endian(sample_type: np.dtype[Any]) -> bool:
    """Whatever this machine's own order."""
    return sample_type.str.startswith(">")


def _plane_header(width: int, height: int, sample_type: np.dtype[Any], in_pixel: int) -> Header:
    """A pixel's samples are channels where a record can have so many of that type, and otherwise bands."""
    if sample_type.kind not in "uif" or sample_type.itemsize > MOST_SAMPLE_BYTES:
        raise UnreachableError(f"its samples are of the type {sample_type.name}")
    if max(width, height) > MAX_SIDE:
        raise UnreachableError("its rows or columns are too long")
    header = Header(width, height, 1, 8 * sample_type.itemsize, number=number_of(sample_type))
    return header._replace(channels=in_pixel) if header.is_plain and in_pixel <= MOST_SLOTS else header


def dense_series(
    file_bytes: int, start: int, sample_type: np.dtype[Any], shape: tuple[int, ...], in_pixel: int = 0
) -> FoundSeries:
    """Rows and columns are the last two axes; or the two before the last, if `in_pixel` gives that one's length.

    Raises InputError unless the file holds it all, and UnreachableError if no series can describe it.
    """
    if not prod(shape):
        raise UnreachableError("it holds no samples")
    if len(shape) > MAX_AXES:
        raise UnreachableError("it has too many axes")
    *outer, height, width = 1, 1, *(shape[:-1] if in_pixel else shape)
    header = _plane_header(width, height, sample_type, in_pixel := in_pixel or 1)
    pages, bands, big_endian = prod(outer), in_pixel // header.channels, _is_big_endian(sample_type)
    stride, slots = width * in_pixel * sample_type.itemsize, tuple(range(header.channels))
    strip = Strip(0, Rect(0, 0, width, height), stride, height, header.depth, slots, big_endian=big_endian)
    found = plain_found(start, strip._replace(bands=bands, layers=pages), file_bytes)
    return FoundSeries(Series(0, pages, width, height, shape, bands, is_big_endian=big_endian), header, [found])


def empty_series(sample_type: np.dtype[Any], shape: tuple[int, ...]) -> FoundSeries:
    """For a shape with no elements. Raises UnreachableError if no series can describe it."""
    if len(shape) > MAX_AXES or prod(filter(None, shape)) > MAX_EMPTY_ELEMENTS:
        raise UnreachableError("its axes are too many or too long")
    series = Series(0, 0, 1, 1, shape, is_big_endian=_is_big_endian(sample_type))
    return FoundSeries(series, _plane_header(1, 1, sample_type, 1), [])


def with_series(found: FoundSeries, **changes: Any) -> FoundSeries:
    """With those fields of its series changed."""
    return found._replace(series=found.series._replace(**changes))


def with_strips(found: FoundSeries, **changes: Any) -> FoundSeries:
    """With those fields of each strip changed."""
    return found._replace(strips=[each._replace(strip=each.strip._replace(**changes)) for each in found.strips])
