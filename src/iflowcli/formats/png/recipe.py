"""Frozen: what a frame's image data holds besides its samples: filters, padding bits, the cuts between its chunks,
and how it was deflated. See docs/format/png.md."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from iflowcli.container.wire import Bytes, Reader, packed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.png.filter_rules import describe_filters, read_filters
from iflowcli.formats.png.image import MAX_CHUNK, Encoding
from iflowcli.limits import check_chunks
from iflowcli.native.png import Rows
from iflowcli.progress import share_of

_USUAL_SIZES = (MAX_CHUNK, 8192, 65536, 32768, 4096, 16384)  # of every chunk but the last
_ONE_SIZE, _RUNS = 6, 7
_CUT_KIND_MASK, _HAS_DEPARTURES, _HAS_PADDING = 7, 8, 16
_MOST_RUNS_BYTES = 1 << 22


def _source(rows: Rows, filters: bytes, work: Work) -> Source:
    height, width, _ = rows.samples.shape
    progress = share_of(work.progress, height * width / rows.size)
    return Source(rows.size, partial(rows.stream, filters), work.threads, progress)


def describe_frame(encoding: Encoding, is_raw: bool, work: Work) -> bytes:
    """One frame's part of a recipe."""
    pieces, rows, filters = encoding
    cut_kind, cuts = _describe_cuts(list(map(len, pieces)))
    rule, has_departures = describe_filters(filters, rows, work.threads)
    padding = packed(bytes(rows.padding)) if any(rows.padding) else b""
    stream = pieces[0] if len(pieces) == 1 else b"".join(pieces)
    flags = cut_kind | _HAS_DEPARTURES * has_departures | _HAS_PADDING * bool(padding)
    deflating = describe_stream(stream, is_raw, _source(rows, filters, work), work.presumes)
    return bytes([flags]) + padding + rule + deflating + cuts


def replay_frame(reader: Reader, rows: Rows, work: Work) -> tuple[list[int], Iterator[Bytes]]:
    """The size of each chunk's share of the stream, and the stream in pieces."""
    flags = reader.varint(2 * _HAS_PADDING - 1)
    if flags & _HAS_PADDING:
        if len(padding := reader.packed(rows.count)) != rows.count:
            raise CorruptError("is damaged: its padding bits do not fit its rows")
        rows.padding[:] = padding[: len(rows.padding)]
    filters = read_filters(reader, bool(flags & _HAS_DEPARTURES), rows, work.threads)
    length, pieces = replay_stream(reader, _source(rows, filters, work))
    return _read_cuts(reader, flags & _CUT_KIND_MASK, length, work), pieces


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
        listed = Reader(reader.packed(_MOST_RUNS_BYTES))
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
