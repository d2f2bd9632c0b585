"""Frozen: a JPEG file from its envelope, its recipe and its coefficients."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from iflowcli.container.geometry import BLOCK_SIZE, Geometry
from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.envelope import InnerAt, Kind, Skeleton, TableAt, read_envelope
from iflowcli.native.jpeg_file import CODE_LENGTHS, Band, ScanWriter

# What a JPEG's scans may take. No coefficient needs 4 bytes, and only a scan that is repeated could use them up.
_SPARE_BYTES, _BYTES_A_COEFFICIENT = 1 << 16, 4


class _Rebuilt(NamedTuple):
    skeleton: Skeleton
    tables: Sequence[bytes | None]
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


def _bands_of_one(geometry: Geometry, bands: Iterator[Band]) -> Iterator[Band]:
    rows = geometry.mcu_rows * geometry.components[0].down
    while rows:
        band = next(bands)
        rows -= len(band[0])
        yield band


def _write(writers: list[ScanWriter], geometry: Geometry, bands: Iterable[Band]) -> None:
    room = _SPARE_BYTES + _BYTES_A_COEFFICIENT * BLOCK_SIZE * geometry.blocks
    for band in bands:
        for writer in writers:
            room = writer.write(band, room)


def _rebuild(skeleton: Skeleton, notes: list[Bytes], bands: Iterable[Band]) -> _Rebuilt:
    script, geometry, tables = skeleton.script, skeleton.geometry, skeleton.script.tables

    def open_writers(only_count: bool) -> list[ScanWriter]:
        scans = script.lay_out(geometry, tables)
        return [ScanWriter(scan, its_notes, only_count) for scan, its_notes in zip(scans, notes, strict=True)]

    if None in tables:
        bands = list(bands)
        _write(counters := open_writers(only_count=True), geometry, bands)
        optimised = script.optimised_tables([counter.counts for counter in counters])
        tables = [table or optimised.get(number, bytes(CODE_LENGTHS)) for number, table in enumerate(tables)]
    _write(writers := open_writers(only_count=False), geometry, bands)
    return _Rebuilt(skeleton, tables, [writer.finish() for writer in writers])


def _assemble(jpegs: list[_Rebuilt], number: int) -> Iterator[Bytes]:
    skeleton, tables, scan_data = jpegs[number]
    scans = iter(scan_data)
    yield markers.START
    for kind, parts in skeleton.stretches:
        body: list[Bytes] = []
        for part in parts:
            if isinstance(part, InnerAt):
                body += _assemble(jpegs, part.number)
            else:
                body.append(tables[part.number] or b"" if isinstance(part, TableAt) else part)
        if kind == Kind.LOOSE:
            yield from body
            continue
        if (size := sum(map(len, body))) > markers.MAX_BODY:
            raise CorruptError("is damaged: in a JPEG's envelope, a segment is too long")
        yield b"".join([bytes([0xFF, kind]), (size + 2).to_bytes(2), *body])
        if kind == markers.SOS:
            yield next(scans)


def restore(envelope: Bytes, recipe: Bytes, geometries: list[Geometry], bands: Iterable[Band]) -> list[Bytes]:
    """The file in pieces. `bands` are those of each JPEG in turn, and none is taken before the rest is checked."""
    skeletons = read_envelope(envelope, geometries)
    notes, remaining = _read_recipe(recipe, skeletons), iter(bands)
    jpegs = [
        _rebuild(skeleton, its_notes, _bands_of_one(skeleton.geometry, remaining))
        for skeleton, its_notes in zip(skeletons, notes, strict=True)
    ]
    surplus = next(remaining, None)  # which lets their source finish
    assert surplus is None
    return list(_assemble(jpegs, 0))
