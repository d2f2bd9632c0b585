"""png.md: from a record back to its PNG. The rows and their filters are in png_rows.py."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from .deflate.recipe import deflate_stream, stored_stream
from .entropy import guessed_values
from .errors import require
from .fields import Fields
from .png_rows import Rows, passes_of
from .record import Record
from .shape import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"
USUAL_IEND = bytes.fromhex("00000000 49454E44 AE426082")
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
INDEXED = 3

HAS_USUAL_IEND, HAS_HEAD = 1, 2
HAS_DEPARTURES, HAS_PADDING = 8, 16
LONGEST_PIECE = 2**31 - 1
PIECE_SIZES = LONGEST_PIECE, 8192, 65536, 32768, 4096, 16384
STATED_SIZE, LISTED_SIZES = 6, 7


class FrameEnvelope(NamedTuple):
    lead: bytes
    # The first frame has neither of these.
    sequence: int | None = None
    chunk_count: int | None = None


@dataclass(frozen=True)
class Envelope:
    head: bytes
    frames: list[FrameEnvelope]
    tail: bytes


def restore_png(record: Record, frames: list[Array]) -> bytes:
    envelope = read_envelope(record)
    recipe = None if record.recipe is None else Fields(record.recipe)
    parts = [SIGNATURE, envelope.head, _header_chunk(record)]
    for samples, frame in zip(frames, envelope.frames, strict=True):
        if envelope.head and record.shape.channels >= 3:
            samples = samples[..., [2, 1, 0, 3][: record.shape.channels]]
        passes = passes_of(samples, record.kind.interlaced)
        if recipe is None:
            pieces = _any_pieces(passes, record.shape.depth, bool(envelope.head), frame.chunk_count or 1)
        else:
            pieces = _original_pieces(recipe, passes, record.shape.depth)
        parts.append(frame.lead)
        if frame.sequence is None:
            parts += [chunk(b"IDAT", piece) for piece in pieces]
        else:
            require(len(pieces) == frame.chunk_count, "a frame has another number of chunks than its envelope says")
            parts += [chunk(b"fdAT", n.to_bytes(4, "big") + piece) for n, piece in enumerate(pieces, frame.sequence)]
    return b"".join([*parts, envelope.tail])


def chunk(kind: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4, "big") + kind + data + zlib.crc32(kind + data).to_bytes(4, "big")


def whole_chunks(run: bytes) -> Iterator[tuple[int, int]]:
    """Where each whole chunk at the start of these bytes starts and ends."""
    at = 0
    while (end := at + 12 + int.from_bytes(run[at : at + 4], "big")) <= len(run):
        yield at, end
        at = end


def read_envelope(record: Record) -> Envelope:
    if not record.envelope:
        require(len(record.frames) == 1, "an animation has no envelope")
        return Envelope(b"", [FrameEnvelope(b"")], USUAL_IEND)

    with_crcs = _with_crcs if record.version > 1 else bytes
    fields = Fields(record.envelope)
    frames = [FrameEnvelope(with_crcs(fields.prefixed()))]
    for _ in record.frames[1:]:
        lead, sequence, count = with_crcs(fields.prefixed()), fields.varint(2**32 - 1), fields.varint(65536)
        require(count >= 1 and sequence + count <= 2**32, "a frame's chunks cannot be numbered")
        frames.append(FrameEnvelope(lead, sequence, count))
    ending = fields.varint(3 if record.version > 1 else 1)
    head = with_crcs(fields.prefixed()) if ending & HAS_HEAD else b""
    return Envelope(head, frames, with_crcs(fields.rest()) + (USUAL_IEND if ending & HAS_USUAL_IEND else b""))


def _with_crcs(run: bytes) -> bytes:
    mended = bytearray(run)
    for at, end in whole_chunks(run):
        crc = int.from_bytes(run[end - 4 : end], "big") ^ zlib.crc32(run[at + 4 : end - 4])
        mended[end - 4 : end] = crc.to_bytes(4, "big")
    return bytes(mended)


def _header_chunk(record: Record) -> bytes:
    width, height, channels, depth = record.shape
    colour_type = INDEXED if record.kind.indexed else COLOUR_TYPES[channels]
    size = width.to_bytes(4, "big") + height.to_bytes(4, "big")
    return chunk(b"IHDR", size + bytes([depth, colour_type, 0, 0, record.kind.interlaced]))


def _any_pieces(passes: list[Array], depth: int, raw: bool, count: int) -> list[bytes]:
    """Image data for a record without an original: unfiltered, stored, and all in the first piece."""
    zeros = bytes(sum(len(pixels) for pixels in passes))
    return [stored_stream(Rows(passes, depth, padding=zeros).filtered(zeros), raw)] + [b""] * (count - 1)


def _original_pieces(recipe: Fields, passes: list[Array], depth: int) -> list[bytes]:
    row_count = sum(len(pixels) for pixels in passes)
    flags = recipe.varint(31)
    padding = recipe.packed(row_count) if flags & HAS_PADDING else bytes(row_count)
    require(len(padding) == row_count, "the padding is not a byte for each row")
    rows = Rows(passes, depth, padding)
    filters = rows.guesses(rule=recipe.byte())
    if flags & HAS_DEPARTURES:
        filters = guessed_values(recipe.prefixed(), filters)
    stream = deflate_stream(recipe, rows.filtered(filters))

    cuts = [0, *accumulate(_piece_sizes(recipe, flags & 7, len(stream)))]
    require(0 <= len(stream) - cuts[-1] <= LONGEST_PIECE, "the cuts do not fit the stream")
    return [stream[start:end] for start, end in pairwise([*cuts, len(stream)])]


def _piece_sizes(recipe: Fields, kind: int, length: int) -> list[int]:
    """The sizes of all pieces but the last."""
    if kind != LISTED_SIZES:
        size = max(recipe.varint(LONGEST_PIECE), 1) if kind == STATED_SIZE else PIECE_SIZES[kind]
        return [size] * (max(length - 1, 0) // size)
    pairs = Fields(recipe.packed(2**22))
    sizes: list[int] = []
    while pairs.left:
        size, count = pairs.varint(LONGEST_PIECE), pairs.varint()
        require(len(sizes) + count < 2**20, "a PNG has more chunks than a decoder need write")
        sizes += [size] * count
    return sizes
