"""Encoder's choice: a file of a raster format as one record, or as parts that are read and coded one at a time."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.damage import linked
from iflowcli.archive.pack import Archived, Packed, pack_taken_apart, store
from iflowcli.archive.proof import proving
from iflowcli.archive.unpack import digest_of, work_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.parts import Link, Place
from iflowcli.container.record import Original, Record
from iflowcli.container.wire import Bytes
from iflowcli.errors import VerifyError
from iflowcli.formats.directories import Readable
from iflowcli.formats.rasters import cutting
from iflowcli.formats.rasters.cutting import Cut, Cutter
from iflowcli.formats.rasters.found import FoundFile, UnreachableError
from iflowcli.formats.rasters.gather import BadStrips, gather_cut
from iflowcli.formats.readable import Contents, as_readable, in_memory, read_within
from iflowcli.formats.table import Format
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress, no_progress, share_of
from iflowcli.stages import Staged

_BUDGETS_IN_ONE_RECORD = 3


def pack_raster(
    contents: Contents, kind: Format, settings: Settings, progress: Progress, name: bytes = b""
) -> Staged[Iterator[Packed]]:
    """An invalid file is refused here, and not by the iterator."""
    file = as_readable(contents)
    try:
        found = kind.finder.find(file, work_of(settings))
    except UnreachableError as error:
        if len(file) <= cutting.BUDGET.sample_bytes:
            return iter([Packed(store(data := in_memory(contents), error.header, settings, error.flaw, name), data)])
        found = FoundFile([], 1, flaw=error.flaw)
    if _suits_one_record(found, len(file)):
        parts = kind.handler.take_apart(data := in_memory(contents), work_of(settings, progress))
        if not parts.flaw and parts.picture.pixels >= found.pixels:
            archived = yield from pack_taken_apart(data, kind, parts, settings, progress, name)
            return iter([Packed(archived, data)])
    cutter = Cutter(found.series, len(file), settings.max_pixels)
    yield len(file) + found.pixels
    return _written(_linked(_coded(file, cutter, kind, settings, progress), found, len(file), name), found, settings)


def _suits_one_record(found: FoundFile, file_bytes: int) -> bool:
    """That is release 1.1's form: for a small file, all of which it models, that is no stack of grey pages."""
    sample_bytes = sum(
        series.width * series.height * series.planes * header.channels * header.pattern_type.itemsize
        for series, header, *_ in found.series
    )
    is_stack = any(
        series.planes > 1 and header.channels == 1 and header.depth >= 8 and series.look.palette is None
        for series, header, *_ in found.series
    )
    is_small = max(file_bytes, sample_bytes) <= _BUDGETS_IN_ONE_RECORD * cutting.BUDGET.sample_bytes
    return found.is_classic and is_small and not is_stack


class _Coded(NamedTuple):
    cut: Cut
    data: Bytes
    record: Record
    is_last: bool
    flaw: str  # why some samples so far are among the other bytes


def _coded(file: Readable, cutter: Cutter, kind: Format, settings: Settings, progress: Progress) -> Iterator[_Coded]:
    while not cutter.is_finished:
        cut = cutter.propose()
        data = read_within(file, cut.start, cut.end - cut.start)
        try:
            record = _record_of(cut, data, kind, settings, progress)
        except BadStrips as bad:
            cutter.reject(bad.flaw, bad.places)
        else:
            cutter.accept(cut)
            yield _Coded(cut, data, record, cutter.is_finished, cutter.flaw)


def _record_of(cut: Cut, data: Bytes, kind: Format, settings: Settings, progress: Progress) -> Record:
    assert kind.source is not None
    work = work_of(settings, share_of(progress, 0))
    with proving(data, kind, gather_cut(data, cut, work), work) as (parts, proved):
        record = encode_picture(parts.picture, kind.source, settings, progress if cut.strips else no_progress)
        flaw = proved().flaw
    if flaw:
        raise BadStrips(flaw) if cut.strips else VerifyError(f"failed verification: {flaw}")
    progress(0 if cut.strips else len(data))
    record.envelope, record.original = parts.envelope, Original(b"", digest_of(data))
    return record


def _linked(parts: Iterator[_Coded], found: FoundFile, file_bytes: int, name: bytes) -> Iterator[_Coded]:
    """Gives each record its place."""
    tie = 0
    for number, part in enumerate(parts):
        cut, data, record, is_last, flaw = part
        assert record.original
        link = Link(file_bytes, cut.start, len(data), tie, tie := crc32(record.original.digest, tie))
        record.place = Place(number, is_last, found.pages, cut.box, bool(flaw), link if number or not is_last else None)
        record.name = b"" if number else name
        yield part._replace(flaw=found.flaw or flaw)


def _written(parts: Iterator[_Coded], found: FoundFile, settings: Settings) -> Iterator[Packed]:
    """A picture's segments keep all threads busy. Parts of other bytes do so by being packed side by side."""

    def write(part: _Coded) -> Packed:
        if part.flaw and not part.cut.strips and not linked(part.record.outline):
            header = found.series[0].header if found.series else part.cut.header
            return Packed(store(part.data, header, settings, part.flaw, part.record.name), part.data)
        return Packed(Archived(part.record, write_record(part.record, settings.is_hurried), part.flaw), part.data)

    for has_strips, alike in groupby(parts, lambda part: bool(part.cut.strips)):
        yield from ordered_map(write, alike, 0 if has_strips else settings.thread_count)
