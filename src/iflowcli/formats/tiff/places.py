"""Encoder's choice: where in the file one directory's strips or tiles lie."""

from math import prod
from typing import NamedTuple

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.directories import Directory, Tag
from iflowcli.formats.rasters.found import Offsets, UnreachableError
from iflowcli.formats.tiff.images import Image
from iflowcli.formats.tiff.layout import Layout

_FARTHEST = 1 << 60  # so that offsets and lengths add up within 64 bits


class Places(NamedTuple):
    """In the order of `layout.strip_at`. One that is left out ends where it starts."""

    layout: Layout  # with a plane's plain strips as one, where they follow one another
    starts: Offsets
    ends: Offsets
    planes: int = 1  # of a stack with one directory, as many as were found
    absent_samples: int = 0


def places_of(image: Image, layout: Layout, file_bytes: int, most_strips: int) -> Places:
    """Raises InputError if the file ends before the directory's own samples, and UnreachableError for other flaws."""
    places = listed_places(image, layout, file_bytes, most_strips)
    _, starts, ends, *_ = places
    needed = 1 if layout.first.coding else _plain_lengths(layout)
    if (starts + needed > file_bytes)[starts < ends].any():
        raise InputError("is truncated")
    if places.absent_samples or layout.first.coding or layout.is_tiled or (ends - starts < needed).any():
        return places._replace(starts=starts.clip(max=file_bytes), ends=ends.clip(max=file_bytes))
    return _joined(Places(layout, starts, starts + needed), image, file_bytes, most_strips)


def listed_places(image: Image, layout: Layout, file_bytes: int, most_strips: int) -> Places:
    """Just as its directory has them, though the file may end sooner. Raises UnreachableError."""
    tags = (Tag.TILE_OFFSETS, Tag.TILE_BYTES) if layout.is_tiled else (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES)
    count = prod(layout.grid)
    if count > most_strips or layout.first.size * count > _FARTHEST:
        raise UnreachableError("its strips or tiles are too many or too large", layout.header)
    starts, lengths = (_offsets(image.directory, tag)[:count] for tag in tags)
    if len(lengths) < len(starts) == count:  # some old writers leave the lengths out
        lengths = np.full(1, file_bytes, np.int64) if layout.first.coding else _plain_lengths(layout)
    if not count == len(starts) == len(lengths):
        raise UnreachableError("some of its strips are missing", layout.header)
    is_present = (starts > 0) & (lengths > 0)
    places = Places(layout, starts, starts + lengths)
    return places if is_present.all() else _with_absent(places, is_present, image.directory.offset)


def _offsets(directory: Directory, tag: Tag) -> Offsets:
    numbers = directory.numbers(tag)
    return (np.minimum(numbers, _FARTHEST) if numbers.itemsize == 8 else numbers).astype(np.int64)


def _plain_lengths(layout: Layout) -> Offsets:
    """The bytes of each strip's rows that have pixels."""
    first, (_, rows, _) = layout.first, layout.grid
    lengths = np.full(layout.grid, first.size, np.int64)
    lengths[:, -1] = (layout.header.height - (rows - 1) * first.rows) * first.stride
    return lengths.reshape(-1)


def _with_absent(places: Places, is_present: np.ndarray[tuple[int, ...], np.dtype[np.bool_]], offset: int) -> Places:
    """Each stands where the strip before it ends, so that it stays with its neighbours."""
    layout, starts, ends, *_ = places
    last_present = np.maximum.accumulate(np.where(is_present, np.arange(len(starts)), -1))
    first_start = starts[is_present][0] if is_present.any() else offset
    ends = np.where(last_present >= 0, ends[last_present], first_start)
    largest = layout.strip_at(0).samples
    return Places(layout, np.where(is_present, starts, ends), ends, 1, largest * int((~is_present).sum()))


def _joined(places: Places, image: Image, file_bytes: int, most_strips: int) -> Places:
    """Plain strips that follow one another become one for each plane, and further planes may follow them."""
    layout, starts, ends, *_ = places
    if (starts[1:] != ends[:-1]).any():
        return places
    layout, start, size = layout.in_whole_planes(), int(starts[0]), int(ends[-1] - starts[0])
    planes = min(image.planes, (file_bytes - start) // size, most_strips // prod(layout.grid))
    starts = np.arange(start, start + planes * size, layout.first.size, dtype=np.int64)
    return Places(layout, starts, starts + layout.first.size, planes)
