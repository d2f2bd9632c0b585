"""Inflating a PNG's image data, and deflating it afresh where no recipe says how."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from zlib_ng import zlib_ng

from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Work
from iflowcli.formats.png.filter_rules import SIGNED_SIZE, winners
from iflowcli.formats.png.image import INDEXED, Encoding, PixelFormat
from iflowcli.native.library import Samples
from iflowcli.native.png import BAND_BYTES
from iflowcli.pool import ordered_map

_WORTH_TRYING = 0b10111  # the average filter looks good by its sum, and deflates badly
_PREFERRED = winners((0, 2, 1, 4))
_FEED_BYTES = 1 << 18
_WINDOW = 1 << 15
_MOST_DEFLATE_GAINS = 1032
_DEFLATE_ERROR = cast(type[Exception], zlib_ng.error)


def _starts_as_zlib(head: bytes) -> bool:
    """With deflate in a window of up to 32 KiB, the right check bits, and no preset dictionary."""
    return len(head) >= 2 and head[0] & 0x8F == 8 and int.from_bytes(head[:2]) % 31 == 0 and not head[1] & 0x20


class _Inflater:
    """Reads the deflate stream raw and checks its zlib wrapping apart, since viewers forgive a bad checksum."""

    def __init__(self, pieces: list[memoryview], is_raw: bool) -> None:
        self._feed = (piece[at : at + _FEED_BYTES] for piece in pieces for at in range(0, len(piece), _FEED_BYTES))
        self._stream, self._checksum, head = zlib_ng.decompressobj(-15), 1, b""
        self._is_raw = is_raw
        while not is_raw and len(head) < 2 and (more := next(self._feed, None)):
            head += more
        if not is_raw and not _starts_as_zlib(head):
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
    inflater, rows = _Inflater(pieces, pixel_format.apple), pixel_format.rows(samples)
    filters = bytearray(rows.count)
    try:
        for band in rows.bands():
            if len(stream := inflater.read(band.size)) < band.size:
                raise InputError("is truncated: its image data ends before the last row")
            rows.read(band, stream, filters)
    except _DEFLATE_ERROR:
        raise InputError("has damaged image data") from None
    except CorruptError:
        raise InputError("has a row with an unknown filter") from None
    return samples, Encoding(pieces, rows, bytes(filters)) if inflater.ends_here() else None


def write_scanlines(samples: Samples, pixel_format: PixelFormat, work: Work) -> Iterator[bytes]:
    """A fresh stream in pieces. Bands are deflated apart, each primed with the end of the one before."""
    rows, level = pixel_format.rows(samples), 0 if work.hurried else 6
    strategy = zlib_ng.Z_DEFAULT_STRATEGY if pixel_format.colour_type == INDEXED else zlib_ng.Z_FILTERED
    filters = bytes(rows.count)
    if not work.hurried and (pixel_format.colour_type, pixel_format.depth) != (INDEXED, 8):  # indices have no slope
        filters = rows.cheapest_filters(SIGNED_SIZE, _WORTH_TRYING, work.threads).translate(_PREFERRED)

    def deflate(start: int) -> tuple[memoryview, bytes]:
        lead, stop = min(start, _WINDOW), min(start + BAND_BYTES, rows.size)
        plain = rows.stream(filters, start - lead, stop).data
        stream = zlib_ng.compressobj(level, zlib_ng.DEFLATED, -15, 9, strategy, zdict=bytes(plain[:lead]))
        ending = zlib_ng.Z_FINISH if stop == rows.size else zlib_ng.Z_SYNC_FLUSH
        return plain[lead:], stream.compress(plain[lead:]) + stream.flush(ending)

    checksum, threads = 1, work.threads if rows.size > BAND_BYTES and work.threads > 1 else 0
    yield b"" if pixel_format.apple else b"\x78\x9c"
    for plain, piece in ordered_map(deflate, range(0, rows.size, BAND_BYTES), threads):
        checksum = zlib_ng.adler32(plain, checksum)
        work.progress(samples.shape[0] * samples.shape[1] * len(plain) / rows.size)
        yield piece
    yield b"" if pixel_format.apple else checksum.to_bytes(4)
