"""The Handler of FITS files. Each image among their units of header and data is a series."""

import re
from collections.abc import Iterator
from contextlib import suppress
from math import prod
from typing import NamedTuple

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Arriving, Feed
from iflowcli.formats.rasters.dense import dense_series, with_series, with_strips
from iflowcli.formats.rasters.found import FoundFile, FoundSeries, UnreachableError
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.readable import Readable, WholeFile
from iflowcli.picture import BOTTOM_UP, Look

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_BLOCK_BYTES, _CARD_BYTES, _KEYWORD_BYTES = 2880, 80, 8
_EXTENSION = b"XTENSION"
_END = b"END".ljust(_KEYWORD_BYTES)
_MOST_AXES = 999
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}  # by BITPIX
_WANTED = re.compile(rb"(XTENSION|BITPIX|NAXIS\d*|[PG]COUNT|GROUPS|BZERO|BSCALE|ZIMAGE) *= *'?([^ /']*)")
_WHOLE_NUMBER = re.compile(rb"[+-]?\d{1,18}")
_INVALID = "has an invalid FITS header"


class _Unit(NamedTuple):
    """A header's values by keyword, and where its data starts."""

    values: dict[bytes, bytes]
    start: int

    def integer(self, keyword: bytes, default: bytes = b"") -> int:
        if not _WHOLE_NUMBER.fullmatch(value := self.values.get(keyword, default)):
            raise InputError(_INVALID)
        return int(value)

    def real(self, keyword: bytes, default: float) -> float:
        with suppress(KeyError, ValueError):
            return float(self.values[keyword].replace(b"D", b"E"))
        return default

    @property
    def shape(self) -> tuple[int, ...]:
        """With the axis that runs fastest last."""
        if not 0 <= (axes := self.integer(b"NAXIS")) <= _MOST_AXES:
            raise InputError(_INVALID)
        return tuple(self.integer(b"NAXIS%d" % axis) for axis in range(axes, 0, -1))

    @property
    def has_groups(self) -> bool:
        return self.values.get(b"GROUPS") == b"T" and self.shape[-1:] == (0,)

    @property
    def is_image(self) -> bool:
        return self.values.get(_EXTENSION, b"IMAGE") == b"IMAGE" and bool(self.shape) and all(self.shape)

    @property
    def end(self) -> int:
        """Of its last block."""
        bits, shape = self.integer(b"BITPIX"), self.shape[:-1] if self.has_groups else self.shape
        groups, parameters = self.integer(b"GCOUNT", b"1"), self.integer(b"PCOUNT", b"0")
        if bits not in _TYPES or min(groups, parameters, *shape) < 0:
            raise InputError(_INVALID)
        values = prod(shape) if self.is_image else groups * (parameters + prod(shape)) * bool(shape)
        size = abs(bits) // 8 * values
        return self.start + size + -size % _BLOCK_BYTES


def _unit_at(file: Readable, at: int) -> _Unit:
    values: dict[bytes, bytes] = {}
    while block := bytes(file.read(at, _BLOCK_BYTES) or b""):
        at += _BLOCK_BYTES
        for card in range(0, _BLOCK_BYTES, _CARD_BYTES):
            if block.startswith(_END, card):
                return _Unit(values, at)
            if wanted := _WANTED.match(block, card, card + _CARD_BYTES):
                values.setdefault(wanted[1], wanted[2])
    raise InputError("is truncated")


def _units(file: Readable) -> Iterator[_Unit]:
    """Until something follows that is no extension."""
    unit = _unit_at(file, 0)
    while True:
        end = unit.end
        yield unit
        if file.read(end, _KEYWORD_BYTES) != _EXTENSION:
            return
        unit = _unit_at(file, end)


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    try:
        cards = start[: min(len(start) - len(start) % _CARD_BYTES, _BLOCK_BYTES - _CARD_BYTES)]
        return max(prod(_unit_at(WholeFile((cards + _END).ljust(_BLOCK_BYTES)), 0).shape), 0)
    except InputError:
        return 0


def take_one(feed: Feed) -> None:
    """See Handler. A file has ended only once something else has started."""
    file = Arriving(feed)
    try:
        file.reach(_unit_at(file, 0).end)
        while feed.peek(_KEYWORD_BYTES) == _EXTENSION:
            file.reach(_unit_at(file, len(file)).end)
    except InputError:
        feed.take(None)


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler. A compressed image counts as a page, so that it is not left out unseen."""
    found, pages, flaw = list[FoundSeries](), 0, ""
    try:
        for unit in _units(file):
            if unit.is_image:
                found.append(with_series(_series_of(unit, len(file)), first_page=pages))
                pages += found[-1].series.pages
            elif unit.values.get(b"ZIMAGE") == b"T":
                pages, flaw = pages + 1, "it has tile compression"
    except InputError as error:
        if not found:
            raise
        pages, flaw = pages + 1, error.flaw if isinstance(error, UnreachableError) else f"it {error}"
    if not found:
        raise UnreachableError(flaw or "it holds no image")
    return FoundFile(found, pages, flaw=flaw)


def _series_of(unit: _Unit, file_bytes: int) -> FoundSeries:
    """FITS has unsigned bytes and signed words. An offset of half the range stands for the other signedness."""
    sample_type = np.dtype(_TYPES[unit.integer(b"BITPIX")])
    half_range = 1 << 8 * sample_type.itemsize - 1
    offset, other_type = (-half_range, "i1") if sample_type.kind == "u" else (half_range, f">u{sample_type.itemsize}")
    is_offset = sample_type.kind != "f" and (unit.real(b"BZERO", 0), unit.real(b"BSCALE", 1)) == (offset, 1)
    found = dense_series(file_bytes, unit.start, np.dtype(other_type) if is_offset else sample_type, unit.shape)
    is_big_endian = found.series.is_big_endian and not is_offset  # as astropy gives it
    found = with_series(found, look=Look(orientation=BOTTOM_UP), is_big_endian=is_big_endian)
    return with_strips(found, sign_flipped=is_offset)
