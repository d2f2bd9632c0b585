"""Encoder's choice: a file of a raster format as one record, or as parts that are read and coded one at a time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count, groupby
from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.damage import linked
from iflowcli.archive.pack import Archived, Packed, pack, pack_taken_apart, store
from iflowcli.archive.proof import proving
from iflowcli.archive.unpack import digest_of, work_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.parts import Box, Link, Place
from iflowcli.container.record import Original, Record
from iflowcli.container.wire import Bytes
from iflowcli.errors import VerifyError
from iflowcli.formats.base import Work
from iflowcli.formats.rasters import cutting
from iflowcli.formats.rasters.cutting import Cut, Cutter
from iflowcli.formats.rasters.found import FoundFile, UnreachableError
from iflowcli.formats.rasters.gather import BadStrips, gather_cut
from iflowcli.formats.rasters.overviews import cut_with_overviews
from iflowcli.formats.readable import Contents, Readable, as_readable, in_memory, read_within
from iflowcli.formats.table import GZIPPED_NIFTI, Format
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress, no_progress, share_of
from iflowcli.stages import Staged

_BUDGETS_IN_ONE_RECORD = 3
_AXES_OF_FRAMES = 3  # pages, rows and columns
# From a stretch's start, its bytes and whether it is the last, to its part's recipe and the bytes that this restores.
_Describe = Callable[[int, Bytes, bool], tuple[bytes, Bytes]]


class _Coded(NamedTuple):
    record: Record
    data: Bytes  # of the original
    box: Box | None
    has_strips: bool
    is_last: bool
    flaw: str  # why some samples so far are among the other bytes


def pack_raster(
    contents: Contents, kind: Format, settings: Settings, progress: Progress, name: bytes = b""
) -> Staged[Iterator[Packed]]:
    """An invalid file is refused here, and not by the iterator."""
    file, work = as_readable(contents), work_of(settings, progress)
    try:
        plain, describe = _unwrapped(file, kind, work)
        found = kind.finder.find(plain, work)
    except UnreachableError as error:
        if len(file) <= cutting.BUDGET.sample_bytes:
            data = in_memory(contents)
            return iter([Packed(store(data, error.header, settings, error.flaw, name), data)])
        plain, describe, found = file, _as_it_is, FoundFile([], 1, flaw=error.flaw)
    record_of = partial(_record_of, kind, settings, progress)
    if cut := cut_with_overviews(plain, found, work):
        yield len(plain) + found.pixels
        with suppress(BadStrips):
            record = record_of(cut, data := in_memory(contents))
            record.original = Original(b"", digest_of(data))
            sole = _Coded(record, data, cut.box, has_strips=True, is_last=True, flaw="")
            return _written(_linked(iter([sole]), found, len(file), name), found, settings)
    if _suits_one_record(found, len(file)):
        parts = kind.handler.take_apart(data := in_memory(contents), work)
        if not parts.flaw and parts.picture.pixels >= found.pixels:
            archived = yield from pack_taken_apart(data, kind, parts, settings, progress, name)
            return iter([Packed(archived, data)])
    cutter = Cutter(found.series, len(plain), settings.max_pixels)
    yield len(plain) + found.pixels
    coded = _coded(plain, cutter, describe, record_of)
    written = _written(_linked(coded, found, len(file), name), found, settings)
    if not found.is_classic or len(file) > cutting.BUDGET.other_bytes:
        return written
    held = list(written)  # tiny parts may come to more than the file, which one record never does by much
    if sum(part.archived.size for part in held) <= len(file) or held[-1].archived.flaw:
        return iter(held)
    archived = yield from pack(data := in_memory(contents), kind, settings, no_progress, name)
    return iter([Packed(archived, data)])


def _unwrapped(file: Readable, kind: Format, work: Work) -> tuple[Readable, _Describe]:
    """The file that has the strips, which may lie inside the original."""
    if kind != GZIPPED_NIFTI:
        return file, _as_it_is
    from iflowcli.formats.gzipped.describe import Describer, inflated

    plain = inflated(file)
    return plain, Describer(file, plain, work).describe


def _as_it_is(start: int, plain: Bytes, is_last: bool) -> tuple[bytes, Bytes]:
    return b"", plain


def _suits_one_record(found: FoundFile, file_bytes: int) -> bool:
    """That is release 1.1's form: for a small file, all of which it models, that is no grey stack or hyperstack."""
    sample_bytes, is_stack = 0, False
    for series, header, *_ in found.series:
        sample_bytes += series.width * series.height * series.planes * header.channels * header.pattern_type.itemsize
        # ImageJ gives grey stacks a palette, or a second channel.
        is_stack |= series.planes > 1 and header.channels <= 2 and header.depth >= 8
        # Frames have one axis, and would forget a hyperstack's shape.
        is_stack |= sum(length > 1 for length in series.shape) > _AXES_OF_FRAMES + (header.channels > 1)
    is_small = max(file_bytes, sample_bytes) <= _BUDGETS_IN_ONE_RECORD * cutting.BUDGET.sample_bytes
    return found.is_classic and is_small and not is_stack


def _coded(
    file: Readable, cutter: Cutter, describe: _Describe, record_of: Callable[[Cut, Bytes], Record]
) -> Iterator[_Coded]:
    """Here and on the way out, no loop has a variable for a part, which would hold it while the next is coded."""

    def code(cut: Cut) -> _Coded | None:
        plain = read_within(file, cut.start, cut.end - cut.start)
        try:
            record = record_of(cut, plain)
        except BadStrips as bad:
            cutter.reject(bad.flaw, bad.places)
            return None
        cutter.accept(cut)
        recipe, data = describe(cut.start, plain, cutter.is_finished)
        record.original = Original(recipe, digest_of(data))
        return _Coded(record, data, cut.box, bool(cut.strips), cutter.is_finished, cutter.flaw)

    return filter(None, map(code, cutter.proposals()))


def _record_of(kind: Format, settings: Settings, progress: Progress, cut: Cut, plain: Bytes) -> Record:
    """Raises BadStrips unless it is proved to give those bytes back."""
    assert kind.source is not None
    work = work_of(settings, share_of(progress, 0))
    with proving(plain, kind, gather_cut(plain, cut, work), work) as (parts, proved):
        record = encode_picture(parts.picture, kind.source, settings, progress if cut.strips else no_progress)
        flaw = proved().flaw
    if flaw:
        raise BadStrips(flaw) if cut.strips else VerifyError(f"failed verification: {flaw}")
    progress(0 if cut.strips else len(plain))
    record.envelope = parts.envelope
    return record


def _linked(parts: Iterator[_Coded], found: FoundFile, file_bytes: int, name: bytes) -> Iterator[_Coded]:
    """Gives each record its place."""
    link = Link(file_bytes, 0, 0, 0, 0)

    def placed(part: _Coded, number: int) -> _Coded:
        nonlocal link
        record, is_sole = part.record, number == 0 and part.is_last
        assert record.original
        link = Link(file_bytes, link.end, len(part.data), link.after, crc32(record.original.digest, link.after))
        record.place = Place(number, part.is_last, found.pages, part.box, bool(part.flaw), None if is_sole else link)
        record.name = b"" if number else name
        return part._replace(flaw=found.flaw or part.flaw)

    return map(placed, parts, count())


def _written(parts: Iterator[_Coded], found: FoundFile, settings: Settings) -> Iterator[Packed]:
    """A picture's segments keep all threads busy. Parts of other bytes do so by being packed side by side."""

    def write(part: _Coded) -> Packed:
        record, data, flaw = part.record, part.data, part.flaw
        if flaw and not (part.has_strips or linked(record.outline)):  # none of the file is modelled
            header = found.series[0].header if found.series else record.header
            return Packed(store(data, header, settings, flaw, record.name), data)
        return Packed(Archived(record, write_record(record, settings.is_hurried), flaw), data)

    for has_strips, alike in groupby(parts, lambda part: part.has_strips):
        yield from ordered_map(write, alike, 0 if has_strips else settings.thread_count)
