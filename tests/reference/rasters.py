"""rasters.md: from a record back to its PNM, BMP or TIFF. The codings are in raster_codings.py."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from .deflate.recipe import deflate_stream
from .errors import require
from .fields import Fields, Rect, signed
from .png_rows import sample_bytes
from .raster_codings import lzw, packbits, text
from .record import Record
from .shape import Array

BIG_ENDIAN, FLIPPED, INVERTED, PREDICTED = 1, 2, 4, 8
PLAIN, PACKBITS, LZW, DEFLATE = range(4)
LAST_CODING = 5
FIRST_CONSTANT = 5


@dataclass(frozen=True)
class Strip:
    frame: int
    rect: Rect
    stride: int
    rows: int
    bits: int
    flags: int
    slots: list[int]
    gap: int
    slack_length: int

    @property
    def coding(self) -> int:
        return self.flags >> 4

    @property
    def in_row(self) -> int:
        return 8 * self.stride // self.bits


def restore_raster(record: Record, frames: list[Array]) -> bytes:
    depth = record.shape.depth
    fields = Fields(record.envelope)
    fields.varint(131071)  # white and partial
    for _ in range(5):  # the palette
        fields.varint()
    other = Fields(fields.prefixed())
    strips = _read_strips(fields)
    for strip in strips:
        _check(strip, frames, depth)
    samples = sum(frame.size for frame in frames)
    require(len(strips) <= samples, "there are more strips than samples")
    most_bytes = 4 * samples * (2 if depth == 16 else 1) + 2**24
    require(sum(strip.stride * strip.rows for strip in strips) <= most_bytes, "the strips are too large")
    slacks = [fields.take(strip.slack_length) for strip in strips]
    all_notes = [fields.prefixed() if strip.coding != PLAIN else b"" for strip in strips]

    parts = []
    for strip, slack, notes in zip(strips, slacks, all_notes, strict=True):
        parts += [other.take(strip.gap), _coded(strip, _plain_bytes(strip, frames[strip.frame], depth, slack), notes)]
    return b"".join([*parts, other.rest()])


def _read_strips(fields: Fields) -> list[Strip]:
    count = fields.varint(2**20)
    require(count >= 1, "there are no strips")
    columns = [list(accumulate(signed(fields.varint(2**40)) for _ in range(count))) for _ in range(15)]
    require(min(map(min, columns)) >= 0, "a strip has a negative number")
    strips = []
    for frame, x, y, width, height, stride, rows, bits, flags, *slots, gap, slack in zip(*columns, strict=True):
        used = [slot for slot in slots if slot]
        strips.append(Strip(frame, Rect(x, y, width, height), stride, rows, bits, flags, used, gap, slack))
    return strips


def _check(strip: Strip, frames: list[Array], depth: int) -> None:
    rect, n = strip.rect, len(strip.slots)
    require(strip.coding <= LAST_CODING, "a strip's coding is unknown")
    require(strip.frame < len(frames), "a strip has no frame")
    height, width, channels = frames[strip.frame].shape
    require(rect.area and rect.x + rect.width <= width and rect.y + rect.height <= height, "a strip leaves its frame")
    require(strip.bits in (depth, max(depth, 8)), "a strip's bits do not fit the depth")
    require(n >= 1, "a strip has no slots")
    require(all(slot <= channels or 0 <= slot - FIRST_CONSTANT <= 255 for slot in strip.slots), "a slot is unknown")
    require(8 * strip.stride % strip.bits == 0 and strip.in_row >= rect.width * n, "a strip's stride does not fit")
    require(strip.rows >= rect.height, "a strip has too few rows")
    if strip.flags & PREDICTED:
        require(strip.bits >= 8 and strip.in_row % n == 0, "a strip cannot be predicted")
    spare = strip.rows * strip.in_row - rect.area * n
    require(strip.slack_length <= spare * (2 if depth == 16 else 1), "a strip has too much slack")


def _plain_bytes(strip: Strip, frame: Array, depth: int, slack: bytes) -> bytes:
    rect, n = strip.rect, len(strip.slots)
    pixels = frame[rect.slices]
    if strip.flags & FLIPPED:
        pixels = pixels[::-1]
    if strip.flags & INVERTED:
        pixels = pixels ^ ((1 << depth) - 1)
    samples = np.zeros((strip.rows, strip.in_row), np.int64)
    for i, slot in enumerate(strip.slots):
        values = pixels[..., slot - 1] if slot < FIRST_CONSTANT else slot - FIRST_CONSTANT
        samples[: rect.height, i : rect.width * n : n] = values

    is_spare = np.ones(samples.shape, bool)
    is_spare[: rect.height, : rect.width * n] = False
    slack_type = np.dtype("<u2" if depth == 16 else "u1")
    samples[is_spare] = np.frombuffer(slack.ljust(int(is_spare.sum()) * slack_type.itemsize, b"\0"), slack_type)

    if strip.flags & PREDICTED:
        samples[:, n:] = (samples[:, n:] - samples[:, :-n]) % (1 << strip.bits)
    if strip.bits < 8:
        samples = sample_bytes(samples, strip.bits)
    return samples.astype(_number_type(strip)).tobytes()


def _number_type(strip: Strip) -> str:
    if strip.bits < 16:
        return "u1"
    return ">u2" if strip.flags & BIG_ENDIAN else "<u2"


def _coded(strip: Strip, plain: bytes, notes: bytes) -> bytes:
    if strip.coding == PLAIN:
        return plain
    if strip.coding == PACKBITS:
        return packbits(plain, strip.stride, notes)
    if strip.coding == LZW:
        return lzw(plain, notes)
    if strip.coding == DEFLATE:
        return deflate_stream(Fields(notes), plain)
    return text(np.frombuffer(plain, _number_type(strip)).tolist(), notes)
