"""Frozen: what a frame's image data holds besides its samples: filters, padding bits, the cuts between its chunks,
and how it was deflated. See docs/format-exact.md."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import numpy as np

from iflowcli.container.wire import Bytes, Reader, packed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.png.filter_rules import describe_filters, read_filters
from iflowcli.formats.png.image import MAX_CHUNK, Encoding, PixelFormat
from iflowcli.formats.png.rows import BAND_BYTES, band_bytes, bands, filtered_between
from iflowcli.limits import check_chunks
from iflowcli.native.filters import Rows, cheapest_filters
from iflowcli.native.library import Samples
from iflowcli.pool import ordered_map
from iflowcli.progress import share_of

_USUAL_SIZES = (MAX_CHUNK, 8192, 65536, 32768, 4096, 16384)  # of every chunk but the last
_ONE_SIZE, _RUNS = 6, 7
_HAS_DEPARTURES, _HAS_PADDING = 8, 16


class _Frame:
    def __init__(self, samples: Samples, pixel_format: PixelFormat, work: Work) -> None:
        self.samples, self.format, self.work = samples, pixel_format, work
        passes = pixel_format.passes(samples)
        self.rows = sum(map(len, passes))
        self.size = sum(len(view) * (pixel_format.row_bytes(view.shape[1]) + 1) for view in passes)

    def cheapest(self, padding: Rows | None, measure: int, allowed: int) -> Rows:
        if allowed.bit_count() == 1:
            return np.full(self.rows, allowed, np.uint8)
        pieces = ordered_map(
            lambda band: cheapest_filters(
                *band_bytes(band, self.format, padding), self.format.filter_step, measure, allowed
            ),
            bands(self.samples, self.format),
            self.work.threads if self.size > 2 * BAND_BYTES and self.work.threads > 1 else 0,
        )
        return np.concatenate(list(pieces))

    def source(self, filters: Rows, padding: Rows | None) -> Source:
        progress = share_of(self.work.progress, self.samples.shape[0] * self.samples.shape[1] / self.size)
        between = partial(filtered_between, self.samples, self.format, filters, padding)
        return Source(self.size, between, self.work.threads, progress)


def describe_frame(samples: Samples, pixel_format: PixelFormat, encoding: Encoding, work: Work) -> bytes:
    """One frame's part of a recipe."""
    frame, (pieces, filters, padding) = _Frame(samples, pixel_format, work), encoding
    cut_kind, cuts = _describe_cuts([len(piece) for piece in pieces])
    rule, has_departures = describe_filters(filters, partial(frame.cheapest, padding))
    stream = pieces[0] if len(pieces) == 1 else b"".join(pieces)
    flags = cut_kind | _HAS_DEPARTURES * has_departures | _HAS_PADDING * (padding is not None)
    head = bytes([flags]) + (b"" if padding is None else packed(padding.tobytes())) + rule
    return head + describe_stream(stream, pixel_format.apple, frame.source(filters, padding)) + cuts


def replay_frame(
    reader: Reader, samples: Samples, pixel_format: PixelFormat, work: Work
) -> tuple[list[int], Iterator[Bytes]]:
    """The size of each chunk's share of the stream, and the stream in pieces."""
    frame, flags, padding = _Frame(samples, pixel_format, work), reader.varint(2 * _HAS_PADDING - 1), None
    if flags & _HAS_PADDING:
        padding = np.frombuffer(reader.packed(frame.rows), np.uint8)
    if padding is not None and len(padding) != frame.rows:
        raise CorruptError("is damaged: its padding bits do not fit its rows")
    filters = read_filters(reader, bool(flags & _HAS_DEPARTURES), partial(frame.cheapest, padding))
    length, pieces = replay_stream(reader, frame.source(filters, padding))
    return _read_cuts(reader, flags & 7, length, work), pieces


def _describe_cuts(sizes: list[int]) -> tuple[int, bytes]:
    *whole, last = sizes
    size = whole[0] if whole else MAX_CHUNK
    if 0 < last <= size and whole == [size] * len(whole):
        return (_USUAL_SIZES.index(size), b"") if size in _USUAL_SIZES else (_ONE_SIZE, varints(size))
    runs = [number for length, same in groupby(whole) for number in (length, len(list(same)))]
    return _RUNS, packed(varints(*runs))


def _read_cuts(reader: Reader, kind: int, length: int, work: Work) -> list[int]:
    runs = []
    if kind == _RUNS:
        listed = Reader(reader.packed(1 << 22))
        while listed.left:
            runs.append((listed.varint(MAX_CHUNK), listed.varint()))
    else:
        size = max(reader.varint(MAX_CHUNK), 1) if kind == _ONE_SIZE else _USUAL_SIZES[kind]
        runs.append((size, max(length - 1, 0) // size))
    check_chunks(sum(count for _, count in runs), work.max_pixels)
    last = length - sum(size * count for size, count in runs)
    if not 0 <= last <= MAX_CHUNK:
        raise CorruptError("is damaged: its chunks do not fit its image data")
    return [size for size, count in runs for _ in range(count)] + [last]
