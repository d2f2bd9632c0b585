"""Frozen: how a picture's samples follow from its level picture. docs/format/numbers.md is the specification."""

from enum import IntEnum
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader, varints
from iflowcli.errors import CorruptError
from iflowcli.picture import Header, Number

MAX_TRACTS = 256
MAX_LISTED = 1 << 22
_SPARE_TRACTS = 8  # a run may have so many more than it has samples


class Form(IntEnum):
    """What the level picture is."""

    BYTE_LEVELS = 0
    WORD_LEVELS = 1
    PACKED = 2  # it is not used, and the samples are packed as they lie in memory
    PACKED_BY_BYTE = 3  # or the lowest byte of each first, then the next, and so on

    @property
    def is_packed(self) -> bool:
        """Whether a general coder has the samples."""
        return self >= Form.PACKED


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
    runs: tuple[Run, ...] = ()
    packed: Bytes = b""

    def level_header(self, header: Header) -> Header:
        """Of the level picture."""
        depth = 16 if self.form == Form.WORD_LEVELS else 8
        return header._replace(channels=1, depth=depth, number=Number.UNSIGNED, indexed=False)


def write_numbers(numbers: Numbers) -> list[Bytes]:
    """The field after the frames."""
    pieces: list[Bytes] = [varints(len(numbers.packed)), numbers.packed] if numbers.form.is_packed else []
    for run in numbers.runs:
        pieces += [varints(run.rows, run.tracts, run.listed, len(run.ruler)), run.ruler, varints(run.slab_rows)]
        for decisions, bits in run.slabs:
            pieces += [varints(len(decisions)), decisions, varints(len(bits)), bits]
    return pieces


def read_form(section: Bytes, header: Header) -> Form:
    """From its section."""
    reader = Reader(section)
    form = Form(reader.varint(max(Form)))
    _require(not reader.left and header.depth >= 8 and not header.indexed and (form.is_packed or header.channels == 1))
    return form


def read_numbers(reader: Reader, form: Form, header: Header) -> Numbers:
    """Undoes `write_numbers`."""
    if form.is_packed:
        return Numbers(form, packed=reader.prefixed())
    runs, rows_left = [], header.height
    while rows_left:
        runs.append(_read_run(reader, rows_left, header.width))
        rows_left -= runs[-1].rows
    return Numbers(form, tuple(runs))


def _read_run(reader: Reader, most_rows: int, width: int) -> Run:
    rows, tracts, listed = reader.varint(most_rows), reader.varint(MAX_TRACTS), reader.varint(MAX_LISTED)
    ruler, slab_rows = reader.prefixed(), reader.varint(rows)
    _require(slab_rows and 0 < tracts <= rows * width + _SPARE_TRACTS and listed <= 2 * rows * width)
    slabs = [Slab(reader.prefixed(), reader.prefixed()) for _ in range(0, rows, slab_rows)]
    return Run(rows, tracts, listed, ruler, slab_rows, slabs)


def _require(holds: object) -> None:
    if not holds:
        raise CorruptError("is damaged: the description of its numbers is invalid")
