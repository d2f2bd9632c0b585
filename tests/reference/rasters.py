"""rasters.md: from a record back to its raster file. The other files named raster_ have the details."""

import numpy as np

from .deflate.recipe import deflate_stream
from .errors import require
from .fields import Fields
from .raster_codings import lzw, old_lzw, packbits, text, with_bits_reversed
from .raster_gzip import gzip_stretch
from .raster_rows import plain_bytes
from .raster_strips import (
    BIG_ENDIAN,
    BITS_REVERSED,
    DEFLATE,
    LZW,
    OLD_LZW,
    PACKBITS,
    PLAIN,
    Strip,
    check_strip,
    read_strips,
)
from .raster_thinnings import read_thinnings
from .record import Record, Source
from .shape import Array


def restore_raster(record: Record, frames: list[Array]) -> bytes:
    sample = record.kind.sample
    fields = Fields(record.envelope)
    fields.varint(131071)  # white and partial
    for _ in range(5):  # the palette
        fields.varint()
    other = Fields(fields.prefixed())
    pictures, strips = _read_pictures_and_strips(fields, record, frames)
    slacks = [fields.take(strip.slack_length) for strip in strips]
    all_notes = [fields.prefixed() if strip.coding != PLAIN else b"" for strip in strips]

    pieces = []
    for strip, slack, notes in zip(strips, slacks, all_notes, strict=True):
        pieces.append(other.take(strip.gap))
        coded = _coded(strip, plain_bytes(strip, pictures[strip.thinning], sample, slack), notes)
        pieces.append(with_bits_reversed(coded) if strip.options & BITS_REVERSED else coded)
    own = b"".join([*pieces, other.rest()])
    if record.source == Source.GZIPPED_NIFTI and record.recipe:
        return gzip_stretch(record.recipe, own)
    return own


def _read_pictures_and_strips(
    fields: Fields, record: Record, frames: list[Array]
) -> tuple[list[list[Array]], list[Strip]]:
    """The planes or frames of the record's picture and of each thinning's, and the checked strips."""
    kind = record.kind
    samples = sum(frame.size for frame in frames)
    count = fields.varint(2**20)
    is_long = count == 0
    if is_long:
        count = fields.varint(2**20)
    require(count <= samples, "there are more strips than samples")

    planes = np.split(frames[0], kind.planes)
    pictures = [planes if kind.planes > 1 else frames]
    if is_long:
        pictures += read_thinnings(fields, planes)
    strips = read_strips(fields, count, is_long)
    for strip in strips:
        check_strip(strip, pictures, kind.planes > 1, kind.sample)
    most_bytes = 4 * samples * kind.sample.size + 2**24
    require(sum(strip.layers * strip.rows * strip.stride for strip in strips) <= most_bytes, "the strips are too large")
    return pictures, strips


def _coded(strip: Strip, plain: bytes, notes: bytes) -> bytes:
    if strip.coding == PLAIN:
        return plain
    if strip.coding == PACKBITS:
        return packbits(plain, strip.stride, notes)
    if strip.coding == LZW:
        return lzw(plain, notes)
    if strip.coding == OLD_LZW:
        return old_lzw(plain, notes)
    if strip.coding == DEFLATE:
        return deflate_stream(Fields(notes), plain)
    order = ">" if strip.flags & BIG_ENDIAN else "<"
    return text(np.frombuffer(plain, f"{order}u2" if strip.bits == 16 else "u1").tolist(), notes)
