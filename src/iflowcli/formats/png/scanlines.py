"""Inflating a PNG's image data, and deflating it afresh where no recipe says how."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from zlib_ng import zlib_ng

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.png.image import INDEXED, Encoding, PixelFormat
from iflowcli.formats.png.rows import BAND_BYTES, Band, band_bytes, bands, padding_mask, unpack_rows
from iflowcli.native.filters import Rows, apply_filters, cheapest_filters, unfilter_rows
from iflowcli.native.library import Samples
from iflowcli.pool import ordered_map

_WORTH_TRYING = 0b10111  # the average filter looks good by its sum, and deflates badly
_PREFERRED = np.array([next((f for f in (0, 2, 1) if tied >> f & 1), 4) for tied in range(32)], np.uint8)
_FEED_BYTES = 1 << 18
_WINDOW = 1 << 15
_MOST_DEFLATE_GAINS = 1032
_DEFLATE_ERROR = cast(type[Exception], zlib_ng.error)


class _Inflater:
    """Reads the deflate stream raw and checks its zlib wrapping apart, since viewers forgive a bad checksum."""

    def __init__(self, pieces: list[memoryview], is_raw: bool) -> None:
        self._feed = (piece[at : at + _FEED_BYTES] for piece in pieces for at in range(0, len(piece), _FEED_BYTES))
        self._stream, self._checksum, head = zlib_ng.decompressobj(-15), 1, b""
        self._is_raw = is_raw
        while not is_raw and len(head) < 2 and (more := next(self._feed, None)):
            head += more
        if not is_raw and (len(head) < 2 or head[0] & 0x8F != 8 or int.from_bytes(head[:2]) % 31 or head[1] & 0x20):
            raise InputError("has image data that is not a zlib stream")
        self._input: bytes | memoryview = head[2:]

    def read(self, count: int) -> bytes:
        """Fewer bytes only where the data ends."""
        parts = []
        while count and not self._stream.eof:
            part = self._stream.decompress(self._input, count)
            self._input = self._stream.unconsumed_tail
            parts.append(part)
            count -= len(part)
            if not part and not self._input and not self._stream.eof:
                self._input = next(self._feed, b"")
                if not self._input:
                    break
        data = b"".join(parts)
        self._checksum = zlib_ng.adler32(data, self._checksum)
        return data

    def ends_here(self) -> bool:
        try:
            surplus = self.read(1)
        except _DEFLATE_ERROR:
            return False
        rest = self._stream.unused_data + b"".join(self._feed)
        return not surplus and self._stream.eof and rest == (b"" if self._is_raw else self._checksum.to_bytes(4))


def read_scanlines(
    pieces: list[memoryview], width: int, height: int, pixel_format: PixelFormat
) -> tuple[Samples, Encoding | None]:
    """The samples, and how they were written; None if the data held more than them, or ended badly."""
    depth = pixel_format.depth
    if height * pixel_format.row_bytes(width) > _MOST_DEFLATE_GAINS * sum(map(len, pieces)):
        raise InputError(f"has too little image data for {width}x{height} pixels")
    shape = (height, width, pixel_format.channels)
    samples: Samples = np.empty(shape, np.uint16) if depth == 16 else np.empty(shape, np.uint8)
    inflater, filters, padding = _Inflater(pieces, pixel_format.apple), [], []
    for view, rows, _ in bands(samples, pixel_format):
        if rows.start == 0:
            above = np.zeros(pixel_format.row_bytes(view.shape[1]), np.uint8)
        target = view[rows]
        plain, kinds = _read_rows(inflater, len(target), above, pixel_format.filter_step)
        above, stored = plain[-1], unpack_rows(plain, depth)[:, : target[0].size].reshape(target.shape)
        target[...] = stored[..., pixel_format.channel_order]
        filters.append(kinds)
        padding.append(plain[:, -1] & padding_mask(view.shape[1], depth))
    unused = np.concatenate(padding, dtype=np.uint8)
    encoding = Encoding(pieces, np.concatenate(filters), unused if unused.any() else None)
    return samples, encoding if inflater.ends_here() else None


def _read_rows(inflater: _Inflater, count: int, above: Rows, step: int) -> tuple[Rows, Rows]:
    """The rows unfiltered, and the filters that they had."""
    try:
        filtered = inflater.read(count * (len(above) + 1))
    except _DEFLATE_ERROR:
        raise InputError("has damaged image data") from None
    if len(filtered) < count * (len(above) + 1):
        raise InputError("is truncated: its image data ends before the last row")
    plain = unfilter_rows(filtered, above, step)
    if plain is None:
        raise InputError("has a row with an unknown filter")
    return plain, np.frombuffer(filtered, np.uint8)[:: len(above) + 1].copy()


def _filtered(band: Band, pixel_format: PixelFormat, hurried: bool) -> Rows:
    rows, above = band_bytes(band, pixel_format)
    filters = np.zeros(len(rows), np.uint8)
    if not hurried and (pixel_format.colour_type, pixel_format.depth) != (INDEXED, 8):  # indices have no differences
        filters = _PREFERRED[cheapest_filters(rows, above, pixel_format.filter_step, 0, _WORTH_TRYING)]
    return apply_filters(rows, above, filters, pixel_format.filter_step)


def write_scanlines(samples: Samples, pixel_format: PixelFormat, work: Work) -> Iterator[bytes]:
    """A fresh stream in pieces. Bands are deflated apart, each primed with the end of the one before."""
    listed, level = list(bands(samples, pixel_format)), 0 if work.hurried else 6
    strategy = zlib_ng.Z_DEFAULT_STRATEGY if pixel_format.colour_type == INDEXED else zlib_ng.Z_FILTERED

    def deflate(band: Band) -> tuple[Rows, bytes]:
        lead = min(band.rows.start, _WINDOW // pixel_format.row_bytes(band.view.shape[1]) + 1)
        rows = _filtered(band._replace(rows=slice(band.rows.start - lead, band.rows.stop)), pixel_format, work.hurried)
        stream = zlib_ng.compressobj(level, zlib_ng.DEFLATED, -15, 9, strategy, zdict=rows[:lead].tobytes()[-_WINDOW:])
        ending = zlib_ng.Z_FINISH if band is listed[-1] else zlib_ng.Z_SYNC_FLUSH
        return rows[lead:], stream.compress(rows[lead:].data) + stream.flush(ending)

    checksum, threads = 1, work.threads if samples.nbytes > BAND_BYTES and work.threads > 1 else 0
    yield b"" if pixel_format.apple else b"\x78\x9c"
    for band, (rows, piece) in zip(listed, ordered_map(deflate, listed, threads), strict=True):
        checksum = zlib_ng.adler32(rows.data, checksum)
        work.progress(len(rows) * band.view.shape[1])
        yield piece
    yield b"" if pixel_format.apple else checksum.to_bytes(4)
