"""numbers.md: "The section" and "The field"."""

from dataclasses import dataclass, field

from ..errors import require
from ..fields import Fields
from ..kind import Kind
from ..notation import ceiling
from ..shape import Shape

DEEP_LEVELS, PACKED = 1, 2


@dataclass(frozen=True)
class Run:
    rows: int
    tracts: int
    listed: int
    ruler: bytes
    slab_rows: int
    # Each slab's decisions and raw bits.
    slabs: list[tuple[bytes, bytes]]


@dataclass
class Numbers:
    form: int
    turned: bool
    level_shape: Shape
    runs: list[Run] = field(default_factory=list)
    packed: bytes = b""


def read_numbers_section(contents: bytes, shape: Shape, kind: Kind) -> Numbers:
    fields = Fields(contents)
    form, turned = fields.varint(PACKED), bool(fields.varint(1))
    require(fields.left == 0, "bytes are left over in the section of numbers")
    require(shape.depth >= 8, "numbers have a depth below 8")
    require(not kind.indexed, "numbers are indices")
    require(form == PACKED or shape.channels == 1, "numbers from levels have several channels")
    require(not (form == PACKED and turned), "packed numbers are turned")
    width, height = shape.width, shape.height
    if turned:
        width, height = height // kind.planes, kind.planes * width
    require(height < 2**31, "the level picture is too high")
    return Numbers(form, turned, Shape(width, height, 1, 16 if form == DEEP_LEVELS else 8))


def read_numbers_field(fields: Fields, numbers: Numbers) -> None:
    if numbers.form == PACKED:
        numbers.packed = fields.prefixed()
        return
    rows_left = numbers.level_shape.height
    while rows_left:
        numbers.runs.append(_read_run(fields, numbers.level_shape.width, rows_left))
        rows_left -= numbers.runs[-1].rows


def _read_run(fields: Fields, width: int, rows_left: int) -> Run:
    rows = fields.varint(rows_left)
    require(rows > 0, "a run has no rows")
    tracts = fields.varint(256)
    require(tracts > 0, "a run has no tracts")
    require(tracts <= rows * width + 8, "a run has too many tracts for its samples")
    listed = fields.varint(2**22)
    require(listed <= 2 * rows * width, "a run lists too many keys for its samples")
    ruler = fields.prefixed()
    slab_rows = fields.varint(rows)
    require(slab_rows > 0, "a slab has no rows")
    slabs = [(fields.prefixed(), fields.prefixed()) for _ in range(ceiling(rows, slab_rows))]
    return Run(rows, tracts, listed, ruler, slab_rows, slabs)
