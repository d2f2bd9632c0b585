"""The originals in an .ifl file, opened for their pages: each is one record, or an assembly of boxes."""

from collections.abc import Iterator

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.boxes import boxes_of_parts, boxes_of_stored
from iflowcli.archive.damage import awaits_more, linked
from iflowcli.archive.listing import Listed, ListedFile, list_files
from iflowcli.archive.streams import is_trailer, split_records
from iflowcli.archive.unpack import open_record, outline_of
from iflowcli.codec.settings import Settings
from iflowcli.container.format import is_sealed
from iflowcli.container.record import Record
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.feed import Feed
from iflowcli.formats.on_disk import OnDisk, Spool
from iflowcli.formats.readable import Contents, as_readable
from iflowcli.progress import Progress, no_progress

Opened = Record | Assembly


def open_files(
    source: Contents | Feed, settings: Settings, progress: Progress = no_progress
) -> Iterator[tuple[Opened, int]]:
    """Each with the bytes that it takes. Parts are read only when their samples are asked for."""
    if isinstance(source, Feed):
        for contents in _arriving_files(source):
            yield from open_files(contents, settings, progress)
    elif not isinstance(source, OnDisk) and _is_whole_record(source):
        yield _opened_whole(open_record(source, settings.max_pixels), len(source), settings), len(source)
    else:
        for file in list_files(as_readable(source), settings.max_pixels):
            yield _opened(file, settings, progress), sum(record.end - record.start for record in file.records)


def _opened(file: ListedFile, settings: Settings, progress: Progress) -> Opened:
    if (first := file.records[0]).place:
        return Assembly(file, boxes_of_parts(file, settings, progress), settings)
    return _opened_whole(first.load(), first.end - first.start, settings)


def _opened_whole(record: Record, size: int, settings: Settings) -> Opened:
    if not (boxes := boxes_of_stored(record, settings)):
        return record
    return Assembly(ListedFile([Listed(*record.outline, 0, size, lambda skips_long=False: record)]), boxes, settings)


def _is_whole_record(data: Bytes) -> bool:
    """Whether it is one record, and no part. That is quicker than listing, for the many files that are small."""
    outline = outline_of(data) if is_sealed(data) else None
    return outline is not None and outline.place is None


def _arriving_files(source: Feed) -> Iterator[Contents]:
    """The parts of one file are collected on disk."""
    spool = None
    for record in split_records(source):
        if not linked(outline := outline_of(record)):  # if it has none, opening it says what is wrong
            yield record
            continue
        spool = Spool() if spool is None else spool
        spool.extend(bytes(record))
        if not awaits_more(outline):
            yield spool.finished()
            spool = None


def holds_no_image(opened: Opened) -> bool:
    """Whether it is a trailer."""
    return isinstance(opened, Record) and is_trailer(opened)


def records_of(opened: Opened, only_to_count: bool = False) -> Iterator[Record]:
    """Read one at a time; with `only_to_count`, perhaps without envelopes. Raises CorruptError if any is lacking."""
    if isinstance(opened, Record):
        return iter([opened])
    if opened.file.flaw:
        raise CorruptError(opened.file.flaw)
    return (listed.load(skips_long=only_to_count) for listed in opened.file.records)


def sole_file(source: Contents, settings: Settings) -> Opened:
    """For callers that give back one image, and must not drop others unseen."""
    files = (opened for opened, _ in open_files(source, settings))
    if holds_no_image(first := next(files)):
        raise CorruptError("holds a tar archive; decompressing it restores that")
    if not all(map(holds_no_image, files)):
        raise CorruptError("holds several images one after another; decompressing it restores them all")
    return first
