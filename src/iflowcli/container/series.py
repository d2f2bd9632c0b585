"""Frozen: a series is a run of pages of one size and kind. docs/format/series.md is the specification."""

from enum import IntFlag
from math import prod
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Reader, packed, require, varints
from iflowcli.limits import MAX_SIDE
from iflowcli.native.library import Samples
from iflowcli.picture import UNSHOWABLE, UPRIGHT, Header, Look

MAX_AXES = 64
MAX_BANDS = 1 << 16
_LAST_ORIENTATION = 8
_MOST_KEPT = 4
_MOST_ELEMENTS = 1 << 62
_MOST_PALETTE_BYTES = 4 * 2 << 16
_WORD_BITS = 32  # a varint cannot hold all 64 of a fill


class Series(NamedTuple):
    """The kind of its samples is in the header of each part that holds some of them.

    Its planes are numbered page by page, and within a page band by band.
    """

    first_page: int  # among the file's pages
    pages: int
    width: int  # of each page
    height: int
    shape: tuple[int, ...]  # of its true array, whose elements are its pages' samples in order, bands fastest
    bands: int = 1  # the planes of one page. With more than one, each has one channel
    is_transposed: bool = False  # the true array has the axes of `shape` reversed, as in Fortran's order
    is_big_endian: bool = False  # the true array's type
    is_boolean: bool = False  # the true array's type, for samples of 8 bits
    white: int = 0  # or 0 for the highest sample of the depth
    fill: int | None = None  # of a sparse series: the bits of the samples that the file leaves out
    look: Look = Look()  # its key is not kept, and of its refusal only that there is one
    is_paged: bool = False  # its first page stands for it, and not its true array, as in release 1.1

    @property
    def planes(self) -> int:
        """In all its pages."""
        return self.pages * self.bands

    @property
    def true_shape(self) -> tuple[int, ...]:
        """Of its true array."""
        return self.shape[::-1] if self.is_transposed else self.shape


class _Has(IntFlag):
    TRANSPOSED = 1
    BANDS = 2
    BIG_ENDIAN = 4
    WHITE = 8
    ORIENTATION = 16
    KEPT = 32
    INVERTED = 64
    PREMULTIPLIED = 128
    REFUSAL = 256
    PALETTE = 512
    FILL = 1024
    BOOLEAN = 2048
    PAGED = 4096


def write_series(series: Series) -> bytes:
    """What is usual takes no room."""
    look = series.look
    optional = {
        _Has.TRANSPOSED: b"" if series.is_transposed else None,
        _Has.BANDS: varints(series.bands) if series.bands > 1 else None,
        _Has.BIG_ENDIAN: b"" if series.is_big_endian else None,
        _Has.WHITE: varints(series.white) if series.white else None,
        _Has.ORIENTATION: varints(look.orientation) if UPRIGHT < look.orientation <= _LAST_ORIENTATION else None,
        _Has.KEPT: varints(len(look.kept), *look.kept) if look.kept else None,
        _Has.INVERTED: b"" if look.inverted else None,
        _Has.PREMULTIPLIED: b"" if look.premultiplied else None,
        _Has.REFUSAL: b"" if look.refusal else None,
        _Has.PALETTE: None if look.palette is None else _write_palette(look.palette),
        _Has.FILL: None if series.fill is None else varints(*divmod(series.fill, 1 << _WORD_BITS)),
        _Has.BOOLEAN: b"" if series.is_boolean else None,
        _Has.PAGED: b"" if series.is_paged else None,
    }
    present = {flag: field for flag, field in optional.items() if field is not None}
    sizes = varints(series.first_page, series.pages, series.width, series.height, len(series.shape), *series.shape)
    return varints(sum(present)) + sizes + b"".join(present.values())


def _write_palette(palette: Samples) -> bytes:
    return varints(palette.shape[1], palette.itemsize) + packed(palette.astype(f"<u{palette.itemsize}").tobytes())


def read_series(reader: Reader, header: Header) -> Series:
    """Checks it against the kind of samples that a part's header gives."""
    has = _Has(reader.varint(sum(_Has)))
    first_page, pages, width, height = reader.varint(), reader.varint(), reader.varint(), reader.varint()
    shape = tuple(reader.varint() for _ in range(reader.varint(MAX_AXES)))
    bands = reader.varint(MAX_BANDS) if _Has.BANDS in has else 1
    white = reader.varint() if _Has.WHITE in has else 0
    orientation = reader.varint(_LAST_ORIENTATION) if _Has.ORIENTATION in has else UPRIGHT
    kept = tuple(reader.varint() for _ in range(reader.varint(_MOST_KEPT))) if _Has.KEPT in has else ()
    palette = _read_palette(reader, header) if _Has.PALETTE in has else None
    fill = _read_fill(reader) if _Has.FILL in has else None
    channels = bands * header.channels
    shown = channels if palette is None else palette.shape[1]
    _require(0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE and bands and orientation)
    _require(prod(shape) == pages * height * width * channels <= _MOST_ELEMENTS)
    _require(bands == 1 or (header.channels == 1 and palette is None))
    _require(white >> header.depth == 0 and (header.is_plain or not white))
    _require((fill or 0) >> header.depth == 0)
    _require(all(channel < shown for channel in kept))
    _require(_Has.PREMULTIPLIED not in has or (len(kept) or shown) in (2, 4))
    _require(_Has.BOOLEAN not in has or (header.is_plain and header.depth <= 8))
    refusal = UNSHOWABLE if _Has.REFUSAL in has else ""
    look = Look(palette, kept, (), _Has.PREMULTIPLIED in has, orientation, refusal, _Has.INVERTED in has)
    types = _Has.TRANSPOSED in has, _Has.BIG_ENDIAN in has, _Has.BOOLEAN in has
    return Series(first_page, pages, width, height, shape, bands, *types, white, fill, look, _Has.PAGED in has)


def _read_palette(reader: Reader, header: Header) -> Samples:
    channels, sample_bytes = reader.varint(), reader.varint()
    entries = reader.packed(_MOST_PALETTE_BYTES)
    _require(header.is_plain and header.channels == 1 and channels in (3, 4) and sample_bytes in (1, 2))
    _require(len(entries) == channels * sample_bytes << header.depth)
    return np.frombuffer(entries, f"<u{sample_bytes}").astype(f"u{sample_bytes}").reshape(-1, channels)


def _read_fill(reader: Reader) -> int:
    most = (1 << _WORD_BITS) - 1
    return reader.varint(most) << _WORD_BITS | reader.varint(most)


def _require(holds: object) -> None:
    require(holds, "the description of its pages")
