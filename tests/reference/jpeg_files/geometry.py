"""jpeg-files.md, "Geometry"."""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from ..errors import require
from ..fields import Fields, signed
from ..notation import ceiling, clamp

SAME_STEPS, LISTED_STEPS = 3, 4


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.split()]


ZIGZAG = _numbers("""
     0  1  8 16  9  2  3 10 17 24 32 25 18 11  4  5 12 19 26 33 40 48 41 34 27 20 13  6  7 14 21 28
    35 42 49 56 57 50 43 36 29 22 15 23 30 37 44 51 58 59 52 45 38 31 39 46 53 60 61 54 47 55 62 63
""")

# The base tables of forms 0, 1 and 2, side by side.
_BASES = _numbers("""
    16 11 10 16  24  40  51  61         17 18 24 47 99 99 99 99    16 16  16  18  25  37  56  85
    12 12 14 19  26  58  60  55         18 21 26 66 99 99 99 99    16 17  20  27  34  40  53  75
    14 13 16 24  40  57  69  56         24 26 56 99 99 99 99 99    16 20  24  31  43  62  91 135
    14 17 22 29  51  87  80  62         47 66 99 99 99 99 99 99    18 27  31  40  53  74 106 156
    18 22 37 56  68 109 103  77         99 99 99 99 99 99 99 99    25 34  43  53  69  94 131 189
    24 35 55 64  81 104 113  92         99 99 99 99 99 99 99 99    37 40  62  74  94 124 169 238
    49 64 78 87 103 121 120 101         99 99 99 99 99 99 99 99    56 53  91 106 131 169 226 311
    72 92 95 98 112 100 103  99         99 99 99 99 99 99 99 99    85 75 135 156 189 238 311 418
""")
BASES = [[_BASES[24 * row + 8 * form + column] for row in range(8) for column in range(8)] for form in range(3)]


class Component(NamedTuple):
    across: int
    down: int
    steps: tuple[int, ...]


@dataclass(frozen=True)
class Geometry:
    width: int
    height: int
    orientation: int
    ycc: bool
    components: tuple[Component, ...]

    @property
    def most_across(self) -> int:
        return max(component.across for component in self.components)

    @property
    def most_down(self) -> int:
        return max(component.down for component in self.components)

    @property
    def mcu_columns(self) -> int:
        return ceiling(self.width, 8 * self.most_across)

    @property
    def mcu_rows(self) -> int:
        return ceiling(self.height, 8 * self.most_down)

    @property
    def blocks_in_mcu_row(self) -> int:
        return self.mcu_columns * sum(component.across * component.down for component in self.components)

    @property
    def block_count(self) -> int:
        return self.mcu_rows * self.blocks_in_mcu_row


def read_geometries(fields: Fields, width: int, height: int) -> list[Geometry]:
    geometries = [_read_geometry(fields, width, height)]
    while fields.left:
        geometries.append(_read_geometry(fields, fields.varint(), fields.varint()))
    require(len(geometries) <= 4096, "there are too many JPEGs")
    return geometries


def _read_geometry(fields: Fields, width: int, height: int) -> Geometry:
    require(1 <= width <= 65535 and 1 <= height <= 65535, "a JPEG's size is out of range")
    byte = fields.byte()
    count, ycc, orientation = (byte & 3) + 1, bool(byte & 4), (byte >> 3) + 1
    require(orientation <= 8 and (count >= 3 or not ycc), "a geometry is unknown")
    components: list[Component] = []
    for _ in range(count):
        byte = fields.byte()
        across, down, form = (byte & 3) + 1, ((byte >> 2) & 3) + 1, byte >> 4
        require(count > 1 or across == down == 1, "a lone component has several blocks in an MCU")
        if form == SAME_STEPS:
            require(components, "the first component has no steps")
            steps = components[-1].steps
        else:
            steps = _read_steps(fields, form)
        components.append(Component(across, down, steps))
    return Geometry(width, height, orientation, ycc, tuple(components))


def _read_steps(fields: Fields, form: int) -> tuple[int, ...]:
    require(form <= LISTED_STEPS, "a form of steps is unknown")
    if form == LISTED_STEPS:
        values = list(accumulate(signed(fields.varint()) for _ in range(64)))
        require(all(0 <= value <= 65535 for value in values), "a step is out of range")
        return tuple(values[ZIGZAG.index(i)] for i in range(64))
    q = fields.byte()
    require(1 <= q <= 100, "a quality is out of range")
    percent = 5000 // q if q < 50 else 200 - 2 * q
    return tuple(clamp((base * percent + 50) // 100, 1, 255) for base in BASES[form])
