"""Frozen: how a picture's samples follow from its level picture. docs/format/numbers.md is the specification."""

from enum import IntEnum
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_SIDE
from iflowcli.picture import Header, Number

MAX_TRACTS = 256
MAX_LISTED = 1 << 22
_SPARE_TRACTS = 8  # a run may have so many more than it has samples


class Form(IntEnum):
    """What the level picture is."""

    BYTE_LEVELS = 0
    WORD_LEVELS = 1
    PACKED = 2  # it is not used, and the samples' bytes are a packed field


class Slab(NamedTuple):
    """What some rows' samples are besides their levels."""

    decisions: Bytes
    bits: Bytes


class Run(NamedTuple):
    """Rows that have one ruler."""

    rows: int
    tracts: int  # how many the ruler has
    listed: int  # and how many keys they list
    ruler: Bytes
    slab_rows: int  # the last slab may have fewer
    slabs: list[Slab]


class Numbers(NamedTuple):
    """Its form, and either runs from the top or a packed field as it lies in the file."""

    form: Form
    is_turned: bool = False  # each column of each plane is a row of the level picture
    runs: tuple[Run, ...] = ()
    packed: Bytes = b""

    def level_header(self, header: Header) -> Header:
        """Of the level picture."""
        depth = 16 if self.form == Form.WORD_LEVELS else 8
        header = turned(header) if self.is_turned else header
        return header._replace(channels=1, depth=depth, number=Number.UNSIGNED, indexed=False)


def turned(header: Header) -> Header:
    """With each column of each plane as a row, and each row as a plane."""
    columns = header.width * header.planes
    return header._replace(width=header.plane_height, height=columns, planes=columns)


def write_form(numbers: Numbers) -> bytes:
    """Its section."""
    return varints(numbers.form, numbers.is_turned)


def write_numbers(numbers: Numbers) -> list[Bytes]:
    """The field after the frames."""
    pieces: list[Bytes] = [varints(len(numbers.packed)), numbers.packed] if numbers.form == Form.PACKED else []
    for run in numbers.runs:
        pieces += [varints(run.rows, run.tracts, run.listed, len(run.ruler)), run.ruler, varints(run.slab_rows)]
        for decisions, bits in run.slabs:
            pieces += [varints(len(decisions)), decisions, varints(len(bits)), bits]
    return pieces


def read_form(section: Bytes, header: Header) -> Numbers:
    """As far as its section says."""
    reader = Reader(section)
    numbers = Numbers(Form(reader.varint(max(Form))), bool(reader.varint(1)))
    _require(not reader.left and header.depth >= 8 and not header.indexed)
    _require(not numbers.is_turned if numbers.form == Form.PACKED else header.channels == 1)
    _require(numbers.level_header(header).height <= MAX_SIDE)
    return numbers


def read_numbers(reader: Reader, numbers: Numbers, header: Header) -> Numbers:
    """Adds what `write_numbers` wrote."""
    if numbers.form == Form.PACKED:
        return numbers._replace(packed=reader.prefixed())
    levels = numbers.level_header(header)
    runs, rows_left = [], levels.height
    while rows_left:
        runs.append(_read_run(reader, rows_left, levels.width))
        rows_left -= runs[-1].rows
    return numbers._replace(runs=tuple(runs))


def _read_run(reader: Reader, most_rows: int, width: int) -> Run:
    rows, tracts, listed = reader.varint(most_rows), reader.varint(MAX_TRACTS), reader.varint(MAX_LISTED)
    ruler, slab_rows = reader.prefixed(), reader.varint(rows)
    _require(slab_rows and 0 < tracts <= rows * width + _SPARE_TRACTS and listed <= 2 * rows * width)
    slabs = [Slab(reader.prefixed(), reader.prefixed()) for _ in range(0, rows, slab_rows)]
    return Run(rows, tracts, listed, ruler, slab_rows, slabs)


def _require(holds: object) -> None:
    if not holds:
        raise CorruptError("is damaged: the description of its numbers is invalid")
