"""An output that is already there. With --rm, one that is just what would be written counts as done."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from iflowcli.archive.known_answer import check_known_answers
from iflowcli.archive.listing import Listed, list_files
from iflowcli.archive.peek import fingerprint
from iflowcli.archive.proof import is_made_of
from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import digest_of, open_record, unpack
from iflowcli.archive.verify import verify_compressed
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, write_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, FileError, InputError, LimitError, VerifyError
from iflowcli.files import windows
from iflowcli.files.attributes import Attributes, apply_attributes, read_attributes
from iflowcli.files.members import Tally
from iflowcli.files.names import BINDING
from iflowcli.files.output import Stamp, Written, sync_file, sync_folder, write_atomically
from iflowcli.files.sources import open_file
from iflowcli.formats.readable import (
    Contents,
    Readable,
    as_readable,
    blocks_of,
    in_memory,
    read_within,
    start_of_contents,
)
from iflowcli.progress import Progress

_MOST_COMPARED_BYTES = 1 << 27  # in memory, only to word a message


class Mismatch(FileError):
    """The output that is there turned out not to stand for the input."""

    def __init__(self, target: Path) -> None:
        super().__init__(f"{target} already exists and does not match it, so both were kept")


def _is_exact(record: Record) -> bool:
    return bool(record.original) or record.source == Source.STORED


def _records_in(compressed: Contents, max_pixels: int) -> list[Listed]:
    return [listed for file in list_files(as_readable(compressed), max_pixels) for listed in file.records]


def may_restore(compressed: Contents, original: Contents, settings: Settings, loses_original: bool) -> bool:
    """By checksums alone, so a yes must still be verified. An original only goes for an inexact record if asked."""
    max_pixels = settings.max_pixels
    first, *others = records = _records_in(compressed, max_pixels)
    if others or first.place:
        return all(listed.place or _is_exact(listed.load()) for listed in records)
    record, data = first.load(), in_memory(original)
    if record.source == Source.STORED:
        return is_made_of(data, [record.envelope])
    if record.original and record.original.digest == digest_of(data):
        return True
    if settings.exact and (record.original or loses_original):
        return False
    return fingerprint(in_memory(compressed), max_pixels) == fingerprint(data, max_pixels)


def hold_same_picture(one: Contents, other: Contents, max_pixels: int) -> bool | None:
    """Either may be an .ifl file. None where telling would take much memory, or decoding."""
    for compressed, original in ((one, other), (other, one)):
        if (
            start_of_contents(compressed, len(MAGIC)) == MAGIC
            and (parts := _records_in(compressed, max_pixels))[0].place
        ):
            return _are_parts_of(parts, as_readable(original)) or None
    if max(len(one), len(other)) > _MOST_COMPARED_BYTES:
        return None
    return fingerprint(in_memory(one), max_pixels) == fingerprint(in_memory(other), max_pixels)


def _are_parts_of(parts: list[Listed], original: Readable) -> bool:
    """By their digests."""
    at = 0
    for part in parts:
        size = part.place.link.size if part.place and part.place.link else len(original)
        if size > _MOST_COMPARED_BYTES or not (kept := part.load().original):
            return False
        if kept.digest != digest_of(read_within(original, at, size)):
            return False
        at += size
    return at == len(original)


def adopt_compressed(
    target: Path,
    stamp: Stamp,
    original: tuple[Contents, Attributes],
    name: bytes,
    settings: Settings,
    progress: Progress,
    tally: Tally,
) -> Written:
    """Verifies it as a new output would be. It is written again only if it must come to hold the original's name."""
    contents, like = original
    tally.input_bytes = len(contents)

    def verify(compressed: Contents) -> None:
        if not _restores(compressed, contents, settings, progress, tally):
            raise Mismatch(target)

    def renamed(first: Record, end_of_first: int) -> Iterator[Bytes]:
        yield from write_record(replace(first, name=name))
        with open_file(target) as found:
            yield from blocks_of(as_readable(found), end_of_first)

    try:
        with open_file(target) as found:
            first = open_record(data := next(split_records(found)), settings.max_pixels)
            needs_name = name != first.name and (name or first.name.startswith(BINDING))
            if not needs_name:
                verify(found)
        if needs_name:
            return write_atomically(target, renamed(first, len(data)), stamp, like, True, verify)
    except (CorruptError, InputError, LimitError):
        raise Mismatch(target) from None
    return _make_last(target, stamp, like)


def _restores(compressed: Contents, original: Contents, settings: Settings, progress: Progress, tally: Tally) -> bool:
    def records() -> Iterator[Record]:
        for data in split_records(compressed):
            record = open_record(data, settings.max_pixels)
            check_known_answers(record, settings)
            tally.count(record, not _is_exact(record))
            yield record

    def pieces() -> Iterator[Bytes]:
        for record in records():
            if not _is_exact(record):
                raise InputError("cannot be restored byte for byte")
            for piece in unpack(record, replace(settings.for_verifying(), exact=True), progress):
                tally.take(piece)
                yield piece

    first, *others = _records_in(compressed, settings.max_pixels)
    if settings.exact or others or first.place:
        return is_made_of(original, pieces())
    next(records())
    tally.take(data := in_memory(original))
    try:
        verify_compressed(data, in_memory(compressed), settings, progress)
    except VerifyError:
        return False
    return True


def adopt_restored(target: Path, stamp: Stamp, pieces: Iterable[Bytes], like: Attributes) -> Written:
    """It must be the very bytes that would be written."""
    with open_file(target) as found:
        if not is_made_of(found, pieces):
            raise Mismatch(target)
    return _make_last(target, stamp, like)


def _make_last(target: Path, stamp: Stamp, like: Attributes) -> Written:
    """Gives it what the run that wrote it may have left out: the input's attributes, and a sync."""
    if not stamp.is_still_at(target):
        raise Mismatch(target)
    # Windows syncs only what is open for writing.
    with target.open("r+b" if windows.IS_WINDOWS and os.access(target, os.W_OK) else "rb") as file:
        found = read_attributes(target, file.fileno(), os.fstat(file.fileno()))
        lost = [] if found.carried == like.carried else apply_attributes(like, os.fspath(target), file.fileno())
        if file.writable() or not windows.IS_WINDOWS:
            sync_file(file.fileno())
    sync_folder(Path(os.path.realpath(target)).parent)
    return Written(stamp.size, lost)
