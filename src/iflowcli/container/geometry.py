"""Frozen: what a JPEG's coefficients stand for, which is all that rendering them needs.

See docs/format/jpeg-files.md.
"""

from enum import IntEnum
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.native.jpeg_file import Band
from iflowcli.picture import Header, Rect

BLOCK_SIDE = 8
BLOCK_SIZE = BLOCK_SIDE * BLOCK_SIDE
MAX_JPEG_SIDE = 0xFFFF
MAX_COMPONENTS = 4
MAX_SAMPLING = 4
ORIENTATIONS = range(1, 9)
_MAX_STEP = 0xFFFF
_MAX_QUALITY = 100

Steps = tuple[int, ...]  # a quantisation table, in reading order


def _zigzag_key(place: int) -> tuple[int, int]:
    row, column = divmod(place, BLOCK_SIDE)
    return row + column, row if (row + column) % 2 else column


ZIGZAG = tuple(sorted(range(BLOCK_SIZE), key=_zigzag_key))  # the places in a block, as a JPEG orders them


class _Form(IntEnum):
    """How a component's steps are given."""

    LUMA = 0  # these three are a base table at a quality
    CHROMA = 1
    MOZJPEG = 2
    AS_BEFORE = 3
    SPELLED = 4


# The example tables of the JPEG standard's annex K, and Nicolas Robidoux's, which is mozjpeg's default.
# fmt: off
_BASES = {
    _Form.LUMA: (
        16, 11, 10, 16, 24, 40, 51, 61,       12, 12, 14, 19, 26, 58, 60, 55,
        14, 13, 16, 24, 40, 57, 69, 56,       14, 17, 22, 29, 51, 87, 80, 62,
        18, 22, 37, 56, 68, 109, 103, 77,     24, 35, 55, 64, 81, 104, 113, 92,
        49, 64, 78, 87, 103, 121, 120, 101,   72, 92, 95, 98, 112, 100, 103, 99,
    ),
    _Form.CHROMA: (
        17, 18, 24, 47, 99, 99, 99, 99,       18, 21, 26, 66, 99, 99, 99, 99,
        24, 26, 56, 99, 99, 99, 99, 99,       47, 66, 99, 99, 99, 99, 99, 99,
        *[99] * 32,
    ),
    _Form.MOZJPEG: (
        16, 16, 16, 18, 25, 37, 56, 85,       16, 17, 20, 27, 34, 40, 53, 75,
        16, 20, 24, 31, 43, 62, 91, 135,      18, 27, 31, 40, 53, 74, 106, 156,
        25, 34, 43, 53, 69, 94, 131, 189,     37, 40, 62, 74, 94, 124, 169, 238,
        56, 53, 91, 106, 131, 169, 226, 311,  85, 75, 135, 156, 189, 238, 311, 418,
    ),
}
# fmt: on


class Component(NamedTuple):
    """Its blocks in an MCU, across and down, and its quantisation steps."""

    across: int
    down: int
    steps: Steps


class Geometry(NamedTuple):
    """A lone component has one block in an MCU, whatever its file says."""

    width: int
    height: int
    components: tuple[Component, ...]
    is_ycc: bool  # the first three components are Y, Cb and Cr
    orientation: int = 1  # as EXIF numbers them

    @property
    def header(self) -> Header:
        """Of the rendered picture, which is grey or RGB."""
        return Header(self.width, self.height, 3 if len(self.components) >= 3 else 1, 8)

    @property
    def mcu_width(self) -> int:
        """In pixels."""
        return BLOCK_SIDE * max(component.across for component in self.components)

    @property
    def mcu_height(self) -> int:
        """In pixels."""
        return BLOCK_SIDE * max(component.down for component in self.components)

    @property
    def mcu_columns(self) -> int:
        """The last may reach past the picture."""
        return -(-self.width // self.mcu_width)

    @property
    def mcu_rows(self) -> int:
        """The last may reach past the picture."""
        return -(-self.height // self.mcu_height)

    @property
    def row_blocks(self) -> int:
        """The blocks of all components in a row of MCUs."""
        return self.mcu_columns * sum(component.across * component.down for component in self.components)

    @property
    def blocks(self) -> int:
        """Of all components."""
        return self.row_blocks * self.mcu_rows

    def bands(self, mcu_rows: int) -> list[Rect]:
        """The picture cut into bands of that many rows of MCUs. The last has what is left."""
        height = mcu_rows * self.mcu_height
        return [Rect(0, top, self.width, min(height, self.height - top)) for top in range(0, self.height, height)]

    def mcu_rows_in(self, band: Rect) -> int:
        """For one of `bands`."""
        return -(-band.height // self.mcu_height)

    def blank_band(self, mcu_rows: int) -> Band:
        """Zeros for the coefficients of that many rows of MCUs."""
        shapes = ((mcu_rows * down, self.mcu_columns * across, BLOCK_SIZE) for across, down, _ in self.components)
        return [np.zeros(shape, np.int16) for shape in shapes]


def _scaled(base: Steps, quality: int) -> Steps:
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    return tuple(min(max((step * percent + 50) // 100, 1), 255) for step in base)


@cache
def _usual_steps(form: _Form, quality: int) -> Steps:
    return _scaled(_BASES[form], quality)


def _find_quality(form: _Form, steps: Steps) -> int | None:
    """By bisection, since no step grows with the quality."""
    low, high, total = 1, _MAX_QUALITY, sum(steps)
    while low < high:
        middle = (low + high) // 2
        if sum(_usual_steps(form, middle)) > total:
            low = middle + 1
        else:
            high = middle
    return low if _usual_steps(form, low) == steps else None


def _write_steps(steps: Steps, before: Steps | None) -> tuple[_Form, bytes]:
    if steps == before:
        return _Form.AS_BEFORE, b""
    for form in _BASES:
        if quality := _find_quality(form, steps):
            return form, bytes([quality])
    rises = (later - earlier for earlier, later in pairwise((0, *(steps[place] for place in ZIGZAG))))
    return _Form.SPELLED, varints(*(2 * rise if rise >= 0 else -2 * rise - 1 for rise in rises))


def write_geometry(geometry: Geometry) -> bytes:
    """All but the width and the height."""
    out = bytes([len(geometry.components) - 1 | geometry.is_ycc << 2 | geometry.orientation - 1 << 3])
    before = None
    for across, down, steps in geometry.components:
        form, numbers = _write_steps(steps, before)
        out += bytes([across - 1 | down - 1 << 2 | form << 4]) + numbers
        before = steps
    return out


def _require(holds: object) -> None:
    if not holds:
        raise CorruptError("is damaged: a JPEG's geometry is invalid")


def _read_steps(reader: Reader, form: int, earlier: list[Component]) -> Steps:
    if form in _BASES:
        quality = reader.byte()
        _require(1 <= quality <= _MAX_QUALITY)
        return _usual_steps(_Form(form), quality)
    if form == _Form.AS_BEFORE:
        _require(earlier)
        return earlier[-1].steps
    _require(form == _Form.SPELLED)
    folded = [reader.varint() for _ in ZIGZAG]
    steps = dict(zip(ZIGZAG, accumulate(number >> 1 ^ -(number & 1) for number in folded), strict=True))
    _require(all(0 <= step <= _MAX_STEP for step in steps.values()))
    return tuple(steps[place] for place in range(BLOCK_SIZE))


def read_geometry(reader: Reader, width: int, height: int) -> Geometry:
    """Undoes `write_geometry`."""
    flags = reader.byte()
    count, is_ycc, orientation = (flags & 3) + 1, bool(flags & 4), (flags >> 3) + 1
    _require(0 < width <= MAX_JPEG_SIDE and 0 < height <= MAX_JPEG_SIDE)
    _require(orientation in ORIENTATIONS and (count >= 3 or not is_ycc))
    components: list[Component] = []
    for _ in range(count):
        shape = reader.byte()
        components.append(Component((shape & 3) + 1, (shape >> 2 & 3) + 1, _read_steps(reader, shape >> 4, components)))
    _require(count > 1 or components[0][:2] == (1, 1))
    return Geometry(width, height, tuple(components), is_ycc, orientation)
