"""rasters.md: "The table of strips" and "What is refused"."""

from dataclasses import dataclass
from itertools import accumulate

from .errors import require
from .fields import Fields, Rect, signed
from .kind import Sample
from .notation import bits, ceiling
from .shape import Array

BIG_ENDIAN, FLIPPED, INVERTED, PREDICTED = 1, 2, 4, 8
FLOAT_PREDICTED, SIGN_FLIPPED, BITS_REVERSED = 1, 2, 4
PLAIN, PACKBITS, LZW, DEFLATE, TEXT, OTHER_TEXT, OLD_LZW = range(7)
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
    options: int = 0
    bands: int = 1
    layers: int = 1
    fields: int = 0
    thinning: int = 0

    @property
    def coding(self) -> int:
        return self.flags >> 4

    @property
    def is_bit_packed(self) -> bool:
        return self.bits.bit_count() != 1

    @property
    def field_widths(self) -> bytes:
        return self.fields.to_bytes(ceiling(bits(self.fields), 8), "little")

    @property
    def n(self) -> int:
        """The samples of a pixel."""
        return len(self.slots) * self.bands

    @property
    def p(self) -> int:
        """The bits of a pixel."""
        return self.bits if self.fields else self.n * self.bits

    @property
    def in_row(self) -> int:
        """The samples of a row."""
        return ceiling(8 * self.stride, self.bits) * (self.n if self.fields else 1)


def read_strips(fields: Fields, count: int, is_long: bool) -> list[Strip]:
    columns = []
    for _ in range(20 if is_long else 15):
        columns.append(list(accumulate(signed(fields.varint(2**40)) for _ in range(count))))
    strips = []
    for numbers in zip(*columns, strict=True):
        require(min(numbers) >= 0, "a strip has a negative number")
        slots = [slot for slot in numbers[9:13] if slot]
        strip = Strip(numbers[0], Rect(*numbers[1:5]), *numbers[5:9], slots, *numbers[13:])
        require(strip.coding <= (OLD_LZW if is_long else OTHER_TEXT), "a strip's coding is unknown")
        require(strip.options <= 7, "a strip's options are unknown")
        require(is_long or not strip.is_bit_packed, "a strip of a short table is bit-packed")
        strips.append(strip)
    return strips


def check_strip(strip: Strip, pictures: list[list[Array]], has_planes: bool, sample: Sample) -> None:
    """`pictures` has the planes or frames of the record's picture, and then those of each thinning's."""
    require(strip.thinning < len(pictures), "a strip's thinning is missing")
    _check_pixels(strip, pictures[strip.thinning], has_planes)
    require(strip.slots, "a strip has no slots")
    for slot in strip.slots:
        require(slot <= sample.channels or 0 <= slot - FIRST_CONSTANT <= 255, "a slot is unknown")
    _check_bits(strip, sample.depth)
    require(8 * strip.stride >= strip.rect.width * strip.p, "a strip's stride is too short")
    require(strip.bits % 8 or 8 * strip.stride % strip.bits == 0, "a strip's stride cuts a sample")
    require(strip.rows >= strip.rect.height, "a strip has too few rows")
    _check_prediction(strip)
    if strip.coding in (TEXT, OTHER_TEXT):
        has_more = strip.options or strip.fields or strip.thinning or strip.bands * strip.layers > 1
        require(sample.is_plain and not has_more and not strip.is_bit_packed, "a strip cannot be text")
    spare = strip.layers * (strip.rows * strip.in_row - strip.rect.area * strip.n)
    require(strip.slack_length <= spare * sample.size, "a strip has too much slack")


def _check_pixels(strip: Strip, planes: list[Array], has_planes: bool) -> None:
    rect = strip.rect
    require(strip.bands > 0, "a strip has no bands")
    require(strip.layers > 0, "a strip has no layers")
    require(has_planes or strip.bands * strip.layers == 1, "a strip has planes, and its picture none")
    require(strip.frame + strip.bands * strip.layers <= len(planes), "a strip passes the last plane or frame")
    height, width, _ = planes[strip.frame].shape
    is_inside = rect.x + rect.width <= width and rect.y + rect.height <= height
    require(rect.area and is_inside, "a strip leaves its plane or frame")


def _check_bits(strip: Strip, depth: int) -> None:
    if strip.fields:
        widths = strip.field_widths
        require(len(widths) == len(strip.slots), "a strip has not one field for each slot")
        require(depth in (8, 16), "fields do not fit the depth")
        require(all(1 <= width <= depth for width in widths), "a field's width is out of range")
        require(sum(widths) == strip.bits, "fields do not add up to the bits")
        require(strip.bits in (16, 32), "fields have neither 16 nor 32 bits")
        require(strip.bands == 1, "fields are in bands")
    elif strip.is_bit_packed:
        least_above = max(1 << bits(strip.bits), 8)
        require(0 < strip.bits < 32 and depth == least_above, "packed bits do not fit the depth")
    else:
        require(strip.bits in (depth, max(depth, 8)), "a strip's bits do not fit the depth")


def _check_prediction(strip: Strip) -> None:
    ways = bool(strip.flags & PREDICTED) + bool(strip.options & FLOAT_PREDICTED)
    if ways:
        require(ways == 1, "a strip is predicted in two ways")
        require(not strip.fields, "fields are predicted")
        require(strip.bits in (8, 16, 32, 64), "a strip's bits cannot be predicted")
        require(8 * strip.stride % strip.p == 0, "a predicted row cuts a pixel")
