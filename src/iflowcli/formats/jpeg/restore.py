"""Frozen: a JPEG file from its envelope, its recipe and its coefficients."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from iflowcli.container.geometry import BLOCK_SIZE, Geometry
from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.envelope import InnerAt, Kind, Skeleton, Stretch, TableAt, read_envelope
from iflowcli.formats.jpeg.script import Table
from iflowcli.native.jpeg_file import CODE_LENGTHS, Band, Counts, ScanWriter, optimised_table

# What a JPEG's scans may take. No coefficient needs 4 bytes, and only a scan that is repeated could use them up.
_SPARE_BYTES, _BYTES_A_COEFFICIENT = 1 << 16, 4

BandsOf = Callable[[int], Iterable[Band]]  # by the number of the JPEG


class _Rebuilt(NamedTuple):
    skeleton: Skeleton
    tables: list[bytes]
    scan_data: list[bytes]


def _read_recipe(recipe: Bytes, skeletons: list[Skeleton]) -> list[list[Bytes]]:
    """The notes of each JPEG's scans. Those past the recipe's end are empty."""
    reader = Reader(recipe)
    try:
        notes: list[list[Bytes]] = [
            [reader.prefixed() if reader.left else b"" for _ in skeleton.script.scans] for skeleton in skeletons
        ]
        if not reader.left:
            return notes
    except Truncated:
        pass
    raise CorruptError("is damaged: its recipe does not fit its scans")


def _write(writers: list[ScanWriter], geometry: Geometry, bands: Iterable[Band]) -> None:
    room = _SPARE_BYTES + _BYTES_A_COEFFICIENT * BLOCK_SIZE * geometry.blocks
    for band in bands:
        for writer in writers:
            room = writer.write(band, room)


def _rebuild(skeleton: Skeleton, notes: list[Bytes], bands: Iterable[Band]) -> _Rebuilt:
    script, geometry = skeleton.script, skeleton.geometry

    def open_writers(tables: Sequence[Table], only_count: bool) -> list[ScanWriter]:
        scans = script.lay_out(geometry, tables)
        return [ScanWriter(scan, its_notes, only_count) for scan, its_notes in zip(scans, notes, strict=True)]

    counts: dict[int, Counts] = {}
    if script.has_optimised_tables:
        bands = list(bands)
        _write(counters := open_writers(script.tables, only_count=True), geometry, bands)
        counts = script.counts_by_table([counter.counts for counter in counters])
    tables = [_settled(table, counts.get(number)) for number, table in enumerate(script.tables)]
    _write(writers := open_writers(tables, only_count=False), geometry, bands)
    return _Rebuilt(skeleton, tables, [writer.finish() for writer in writers])


def _settled(table: Table, counts: Counts | None) -> bytes:
    if isinstance(table, bytes):
        return table
    return bytes(CODE_LENGTHS) if counts is None else optimised_table(counts, table.lowest_first)


def _assemble(rebuilt: _Rebuilt, inner: list[_Rebuilt]) -> Iterator[Bytes]:
    """`inner` has the JPEGs from number 1 on."""
    skeleton, tables, scan_data = rebuilt
    scans = iter(scan_data)
    yield markers.START
    for kind, parts in skeleton.stretches:
        body: list[Bytes] = []
        for part in parts:
            if isinstance(part, InnerAt):
                body += _assemble(inner[part.number - 1], inner)
            else:
                body.append(tables[part.number] if isinstance(part, TableAt) else part)
        if kind == Kind.LOOSE:
            yield from body
            continue
        if (size := sum(map(len, body))) > markers.MAX_BODY:
            raise CorruptError("is damaged: in a JPEG's envelope, a segment is too long")
        yield b"".join([bytes([0xFF, kind]), (size + 2).to_bytes(2), *body])
        if kind == markers.SOS:
            yield next(scans)


def restore(envelope: Bytes, recipe: Bytes, geometries: list[Geometry], bands_of: BandsOf) -> list[Bytes]:
    """The file in pieces. Each JPEG's bands are taken once and in turn, and none before the rest is checked."""
    skeletons = read_envelope(envelope, geometries)
    notes = _read_recipe(recipe, skeletons)
    main, *inner = (_rebuild(skeleton, notes[number], bands_of(number)) for number, skeleton in enumerate(skeletons))
    return list(_assemble(main, inner))


def _inner_numbers(stretches: list[Stretch]) -> set[int]:
    return {part.number for _, parts in stretches for part in parts if isinstance(part, InnerAt)}


def restore_header(envelope: Bytes, recipe: Bytes, geometries: list[Geometry], bands_of: BandsOf) -> bytes:
    """The file up to its first scan's data, for a library that reads metadata. Optimised tables are left empty.

    Only the bands of thumbnails are taken.
    """
    skeletons = read_envelope(envelope, geometries)
    notes, main = _read_recipe(recipe, skeletons), skeletons[0]
    end = [stretch.kind for stretch in main.stretches].index(markers.SOS) + 1
    early, late = _inner_numbers(main.stretches[:end]), _inner_numbers(main.stretches[end:])
    wanted = range(1, min(late - early, default=len(skeletons)))
    inner = [_rebuild(skeletons[number], notes[number], bands_of(number)) for number in wanted]
    tables = [_settled(table, None) for table in main.script.tables]
    return b"".join(_assemble(_Rebuilt(replace(main, stretches=main.stretches[:end]), tables, [b""]), inner))
