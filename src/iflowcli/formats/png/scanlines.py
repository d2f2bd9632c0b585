"""Samples to and from a PNG's deflated rows, a band at a time so that no second copy of the image is held."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from zlib_ng import zlib_ng

from iflowcli.errors import InputError
from iflowcli.formats.png.image import INDEXED, PixelFormat
from iflowcli.native.filters import Rows, filter_rows, unfilter_rows
from iflowcli.native.library import Samples
from iflowcli.pool import ordered_map

_BAND_BYTES = 1 << 20
_FEED_BYTES = 1 << 18
_WINDOW = 1 << 15
_MOST_DEFLATE_GAINS = 1032
_DEFLATE_ERROR = cast(type[Exception], zlib_ng.error)


class _Inflater:
    """Reads the deflate stream raw and checks its zlib wrapping apart, since viewers forgive a bad checksum."""

    def __init__(self, pieces: list[memoryview]) -> None:
        self._feed = (piece[at : at + _FEED_BYTES] for piece in pieces for at in range(0, len(piece), _FEED_BYTES))
        self._stream, self._checksum, head = zlib_ng.decompressobj(-15), 1, b""
        while len(head) < 2 and (more := next(self._feed, None)):
            head += more
        if len(head) < 2 or head[0] & 0x8F != 8 or int.from_bytes(head[:2]) % 31 or head[1] & 0x20:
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
        return not surplus and self._stream.eof and rest == self._checksum.to_bytes(4)


def _bands(view: Samples) -> Iterator[slice]:
    rows = max(1, _BAND_BYTES // (view[0].nbytes + 1))
    return (slice(top, min(top + rows, len(view))) for top in range(0, len(view), rows))


def _shifts(depth: int) -> Rows:
    return np.arange(8 - depth, -1, -depth, dtype=np.uint8)


def read_scanlines(
    pieces: list[memoryview], width: int, height: int, pixel_format: PixelFormat
) -> tuple[Samples, bool]:
    """The samples, and whether they were all that the data held."""
    depth = pixel_format.depth
    if height * pixel_format.row_bytes(width) > _MOST_DEFLATE_GAINS * sum(map(len, pieces)):
        raise InputError(f"has too little image data for {width}x{height} pixels")
    shape = (height, width, pixel_format.channels)
    samples: Samples = np.empty(shape, np.uint16) if depth == 16 else np.empty(shape, np.uint8)
    inflater = _Inflater(pieces)
    for view in pixel_format.passes(samples):
        above = np.zeros(pixel_format.row_bytes(view.shape[1]), np.uint8)
        for band in _bands(view):
            target = view[band]
            plain = _read_rows(inflater, len(target), above, pixel_format.filter_step)
            above = plain[-1]
            target[...] = _samples(plain, depth)[:, : target[0].size].reshape(target.shape)
    return samples, inflater.ends_here()


def _read_rows(inflater: _Inflater, count: int, above: Rows, step: int) -> Rows:
    try:
        filtered = inflater.read(count * (len(above) + 1))
    except _DEFLATE_ERROR:
        raise InputError("has damaged image data") from None
    if len(filtered) < count * (len(above) + 1):
        raise InputError("is truncated: its image data ends before the last row")
    plain = unfilter_rows(filtered, above, step)
    if plain is None:
        raise InputError("has a row with an unknown filter")
    return plain


def _samples(rows: Rows, depth: int) -> Samples:
    """Each row's samples, with any that its last byte is padded with."""
    if depth >= 8:
        return rows.view(f">u{depth // 8}")
    return (rows[..., None] >> _shifts(depth) & (1 << depth) - 1).astype(np.uint8).reshape(len(rows), -1)


def _row_bytes(samples: Samples, depth: int) -> Rows:
    if depth >= 8:
        return np.ascontiguousarray(samples, f">u{depth // 8}").view(np.uint8).reshape(len(samples), -1)
    shifts = _shifts(depth)
    packed = np.zeros((len(samples), -(-samples.shape[1] // len(shifts))), np.uint8)
    for place, shift in enumerate(shifts):
        values = samples[:, place :: len(shifts), 0]
        packed[:, : values.shape[1]] |= values << shift
    return packed


def _filtered(view: Samples, band: slice, pixel_format: PixelFormat) -> Rows:
    rows = _row_bytes(view[max(band.start - 1, 0) : band.stop], pixel_format.depth)
    above, rows = (rows[0], rows[1:]) if band.start else (np.zeros_like(rows[0]), rows)
    if pixel_format.colour_type == INDEXED and pixel_format.depth == 8:  # differences of indices mean nothing
        return np.concatenate([np.zeros((len(rows), 1), np.uint8), rows], axis=1)
    return filter_rows(rows, above, pixel_format.filter_step)


def write_scanlines(samples: Samples, pixel_format: PixelFormat, threads: int, level: int) -> Iterator[bytes]:
    """A zlib stream in pieces. Bands are deflated apart, each primed with the end of the one before."""
    bands = [(view, band) for view in pixel_format.passes(samples) for band in _bands(view)]
    strategy = zlib_ng.Z_DEFAULT_STRATEGY if pixel_format.colour_type == INDEXED else zlib_ng.Z_FILTERED

    def deflate(number: int) -> tuple[Rows, bytes]:
        view, band = bands[number]
        lead = min(band.start, _WINDOW // pixel_format.row_bytes(view.shape[1]) + 1)
        rows = _filtered(view, slice(band.start - lead, band.stop), pixel_format)
        stream = zlib_ng.compressobj(level, zlib_ng.DEFLATED, -15, 9, strategy, zdict=rows[:lead].tobytes()[-_WINDOW:])
        ending = zlib_ng.Z_FINISH if number == len(bands) - 1 else zlib_ng.Z_SYNC_FLUSH
        return rows[lead:], stream.compress(rows[lead:].data) + stream.flush(ending)

    checksum, threads = 1, threads if samples.nbytes > _BAND_BYTES and threads > 1 else 0
    for number, (rows, piece) in enumerate(ordered_map(deflate, range(len(bands)), threads)):
        checksum = zlib_ng.adler32(rows.data, checksum)
        yield b"\x78\x9c" * (number == 0) + piece + checksum.to_bytes(4) * (number == len(bands) - 1)
