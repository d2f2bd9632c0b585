"""Encoder's choice: a JPEG file as coefficients, an envelope and a recipe, proved to give its bytes back."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from iflowcli.container.geometry import Geometry, write_geometry
from iflowcli.container.record import MAX_GEOMETRY_BYTES, MAX_JPEGS
from iflowcli.container.wire import Bytes, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.coefficients import Coefficients
from iflowcli.formats.jpeg.envelope import (
    MAX_DEPTH,
    MAX_OPTIMISED_BLOCKS,
    Kind,
    TableForm,
    standard_table,
    with_size_folded,
)
from iflowcli.formats.jpeg.outline import MarkerSegment, huffman_tables, outline, step_tables, steps_in
from iflowcli.formats.jpeg.restore import restore
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.limits import MAX_METADATA, check_pixels
from iflowcli.native.jpeg_file import Band, Counts, optimised_table
from iflowcli.progress import no_progress

ICC_START = b"ICC_PROFILE\0"
_INNER_START = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]")
_MOST_FALSE_STARTS = 16  # each may cost a pass over the file
_MOST_KEPT_BLOCKS = 3 << 18  # 96 MiB; more are read again for the proof, and again for the model
_MOST_OPTIMISED_BYTES = 1 << 17  # of scans; beyond that, the tables are too small a share to be worth a pass
# A whole JPEG has at least a bit for each block. One that is cut this short is not worth the model's time.
_MOST_BLOCKS_A_BYTE, _FEW_BLOCKS = 64, 1 << 20
_USUAL_SCANS = 16  # each passes over the blocks, so with more of them a JPEG counts as larger


class Dissected(NamedTuple):
    """The file's own JPEG comes first, and then those inside it."""

    jpegs: list[Coefficients]
    envelope: bytes
    recipe: bytes


class _Piece(NamedTuple):
    kind: int
    body: "Bytes | _Jpeg"


class _Jpeg(NamedTuple):
    """Its pieces still have their segments' bodies as they are."""

    coefficients: Coefficients
    pieces: list[_Piece]


class _Dissection:
    """Finds the JPEGs in a file, within what a record may hold."""

    def __init__(self, work: Work) -> None:
        self.jpegs: list[Coefficients] = []
        self._work, self._false_starts = work, 0
        self._pixels = self._blocks = self._geometry_bytes = 0

    def open_jpeg(self, data: memoryview, depth: int) -> tuple[_Jpeg, int]:
        """With where it ends, which for the outermost is where the file does."""
        coefficients = self._admit(Coefficients(outline(data)), depth)
        pieces, at, used = list[_Piece](), len(markers.START), iter(coefficients.used)
        seen: list[memoryview] = []
        for segment in coefficients.outline.segments:
            if segment.start > at:
                pieces.append(_Piece(Kind.LOOSE, data[at : segment.start]))
            pieces += self._split(
                segment.marker, memoryview(segment.body), depth if _may_hide(segment) else MAX_DEPTH, seen
            )
            at = segment.end + (next(used) if segment.marker == markers.SOS else 0)
        is_ended = data[at : at + len(markers.END)] == markers.END
        end = len(data) if depth == 0 else at + len(markers.END) * is_ended
        if not is_ended or end > at + len(markers.END):
            pieces += self._split(Kind.LOOSE, data[at:end], depth, seen)
        return _Jpeg(coefficients, pieces), end

    def _admit(self, coefficients: Coefficients, depth: int) -> Coefficients:
        geometry = coefficients.geometry
        pixels = self._pixels + geometry.width * geometry.height
        geometry_bytes = self._geometry_bytes + len(varints(*geometry[:2]) + write_geometry(geometry))
        scan_bytes = sum(map(len, coefficients.outline.scan_data))
        weight = geometry.blocks * max(len(coefficients.outline.scan_data), _USUAL_SCANS) // _USUAL_SCANS
        if depth == 0:
            check_pixels(pixels, self._work.max_pixels)
            if weight > _FEW_BLOCKS + _MOST_BLOCKS_A_BYTE * scan_bytes:
                raise FlawError("nearly all of its picture is missing")
        elif (
            pixels > self._work.max_pixels
            or len(self.jpegs) == MAX_JPEGS
            or geometry_bytes > MAX_GEOMETRY_BYTES
            or weight > _MOST_BLOCKS_A_BYTE * scan_bytes
        ):
            raise FlawError("it is more than the record has room for")
        blocks = self._blocks + geometry.blocks
        coefficients.survey(blocks <= _MOST_KEPT_BLOCKS, no_progress if depth else self._work.progress)
        self._pixels, self._blocks, self._geometry_bytes = pixels, blocks, geometry_bytes
        self.jpegs.append(coefficients)
        return coefficients

    def _split(self, kind: int, body: memoryview, depth: int, seen: list[memoryview]) -> Iterator[_Piece]:
        """A piece of that kind, and those that continue it if it has JPEGs inside. `seen` holds the last of those."""
        done = search = 0
        while depth < MAX_DEPTH and self._false_starts < _MOST_FALSE_STARTS:
            if not (found := _INNER_START.search(body, search)):
                break
            start = found.start()
            if seen and bytes(body[start : start + len(seen[0])]) == bytes(seen[0]):
                piece, size = _Piece(Kind.AGAIN, b""), len(seen.pop())
            else:
                try:
                    inner, size = self.open_jpeg(body[start:], depth + 1)
                except FlawError:
                    self._false_starts += 1
                    search = found.end()
                    continue
                piece, seen[:] = _Piece(Kind.INNER, inner), [body[start : start + size]]
            if start > done or done == 0:
                yield _Piece(Kind.MORE if done else kind, body[done:start])
            yield piece
            done = search = start + size
        if done < len(body) or done == 0:
            yield _Piece(Kind.MORE if done else kind, body[done:])


def _may_hide(segment: MarkerSegment) -> bool:
    """Whether to look for JPEGs in it. A profile stays whole, for readers that only want the picture."""
    return segment.marker in markers.METADATA and not segment.body.startswith(ICC_START)


def _form_of(name: int, table: bytes, counts: Counts | None) -> TableForm:
    for form in (TableForm.LUMA, TableForm.CHROMA):
        if table == standard_table(name, form):
            return form
    for form in (TableForm.OPTIMISED, TableForm.OPTIMISED_LOWEST_FIRST):
        if counts is not None and table == optimised_table(counts, form == TableForm.OPTIMISED_LOWEST_FIRST):
            return form
    return TableForm.SPELLED


def _write_huffman_tables(body: bytes, numbers: Iterator[int], counts: dict[int, Counts]) -> Iterator[bytes]:
    for name, table in huffman_tables(body):
        form = _form_of(name, table, counts.get(next(numbers)))
        yield bytes([name, form]) + (table if form == TableForm.SPELLED else b"")


def _write_step_tables(body: bytes, geometry: Geometry) -> Iterator[bytes]:
    known = [component.steps for component in geometry.components]
    for name, table in step_tables(body):
        steps = steps_in(table)
        yield bytes([name, known.index(steps) + 1]) if steps in known else bytes([name, 0]) + table


def _write_envelope(jpeg: _Jpeg, optimises: bool) -> bytes:
    coefficients, script = jpeg.coefficients, jpeg.coefficients.outline.script
    geometry, numbers = coefficients.geometry, iter(range(len(markers.STANDARD_TABLES), len(script.tables)))
    is_small = geometry.blocks <= MAX_OPTIMISED_BLOCKS and sum(coefficients.used) <= _MOST_OPTIMISED_BYTES
    counts = script.counts_by_table(coefficients.counts) if optimises and is_small else {}
    out: list[Bytes] = []
    for kind, body in jpeg.pieces:
        if isinstance(body, _Jpeg):
            body = _write_envelope(body, optimises)
        elif kind == markers.DHT:
            body = b"".join(_write_huffman_tables(bytes(body), numbers, counts))
        elif kind == markers.DQT:
            body = b"".join(_write_step_tables(bytes(body), geometry))
        elif kind in markers.FRAMES:
            body = with_size_folded(bytes(body), geometry)
        out += [bytes([kind]), varints(len(body)), body]
    return b"".join(out)


def _write_recipe(jpegs: list[Coefficients]) -> bytes:
    notes = [notes for jpeg in jpegs for notes in jpeg.find_notes()]
    while notes and not notes[-1]:
        notes.pop()
    return b"".join(map(prefixed, notes))


def _gives_back(data: memoryview, dissected: Dissected, work: Work) -> bool:
    def bands_of(number: int) -> Iterator[Band]:
        for band in dissected.jpegs[number].bands():
            work.progress(0)
            yield band

    try:
        pieces = restore(dissected.envelope, dissected.recipe, [jpeg.geometry for jpeg in dissected.jpegs], bands_of)
    except CorruptError:
        return False
    return sum(map(len, pieces)) == len(data) and b"".join(pieces).startswith(data)  # views compare slowly


def dissect(data: Bytes, work: Work) -> Dissected:
    """Raises FlawError for a JPEG that must be stored as it is.

    Most files need no notes, so those are only sought once the file has failed to come back without.
    """
    view, dissection = memoryview(data), _Dissection(work)
    main = dissection.open_jpeg(view, 0)[0]
    dissected = Dissected(dissection.jpegs, _write_envelope(main, optimises=True), b"")
    if len(dissected.envelope) > MAX_METADATA:
        raise FlawError("it holds too much besides its samples")
    if _gives_back(view, dissected, work):
        return dissected
    try:
        dissected = dissected._replace(recipe=_write_recipe(dissected.jpegs))
    except CorruptError:
        raise FlawError("a scan is too long") from None
    if _gives_back(view, dissected, work):
        return dissected
    # A table that fits the symbols that were read may not fit those that are written, which lack the literals'.
    dissected = dissected._replace(envelope=_write_envelope(main, optimises=False))
    if _gives_back(view, dissected, work):
        return dissected
    raise FlawError("its bytes could not be rebuilt from its coefficients")
