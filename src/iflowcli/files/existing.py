"""An output that is already there. With --rm, one that is just what would be written counts as done."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from iflowcli.archive.known_answer import check_known_answers
from iflowcli.archive.peek import fingerprint
from iflowcli.archive.proof import is_made_of
from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import digest_of, open_record, unpack
from iflowcli.archive.verify import verify_compressed
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, FileError, InputError, LimitError, VerifyError
from iflowcli.files import windows
from iflowcli.files.attributes import Attributes, apply_attributes, read_attributes
from iflowcli.files.members import Tally
from iflowcli.files.names import BINDING
from iflowcli.files.output import Stamp, Written, sync_file, sync_folder, write_atomically
from iflowcli.progress import Progress


class Mismatch(FileError):
    """The output that is there turned out not to stand for the input."""

    def __init__(self, target: Path) -> None:
        super().__init__(f"{target} already exists and does not match it, so both were kept")


def _is_exact(record: Record) -> bool:
    return bool(record.original) or record.source == Source.STORED


def may_restore(compressed: bytes, original: bytes, settings: Settings, loses_original: bool) -> bool:
    """By checksums alone, so a yes must still be verified. An original only goes for an inexact record if asked."""
    max_pixels = settings.max_pixels
    records = [open_record(data, max_pixels) for data in split_records(compressed)]
    if len(records) > 1:
        return all(map(_is_exact, records))
    (record,) = records
    if record.source == Source.STORED:
        return is_made_of(original, [record.envelope])
    if record.original and record.original.digest == digest_of(original):
        return True
    if settings.exact and (record.original or loses_original):
        return False
    return fingerprint(compressed, max_pixels) == fingerprint(original, max_pixels)


def adopt_compressed(
    target: Path,
    stamp: Stamp,
    original: tuple[bytes, Attributes],
    name: bytes,
    settings: Settings,
    progress: Progress,
    tally: Tally,
) -> Written:
    """Verifies it as a new output would be. It is written again only if it must come to hold the original's name."""
    contents, like = original
    found = wanted = target.read_bytes()
    try:
        first, *others = split_records(found)
        records = [open_record(data, settings.max_pixels) for data in (first, *others)]
        for record in records:
            check_known_answers(record, settings)
        if name != records[0].name and (name or records[0].name.startswith(BINDING)):
            wanted = b"".join([*write_record(replace(records[0], name=name)), *others])
        _verify(target, contents, wanted, settings, progress)
    except (CorruptError, InputError, LimitError):
        raise Mismatch(target) from None
    for record in records:
        tally.count(record, not _is_exact(record))
    tally.input_bytes = len(contents)
    if wanted is found:
        return _make_last(target, stamp, like)

    def check(written: bytes) -> None:
        if written != wanted:
            raise VerifyError("failed verification: the output does not read back, so nothing was written")

    return write_atomically(target, [wanted], stamp, like, True, check)


def _verify(target: Path, original: bytes, compressed: bytes, settings: Settings, progress: Progress) -> None:
    records = [open_record(data, settings.max_pixels) for data in split_records(compressed)]
    if len(records) == 1 and not settings.exact:
        try:
            return verify_compressed(original, compressed, settings, progress)
        except VerifyError:
            raise Mismatch(target) from None
    exactly = replace(settings.for_verifying(), exact=True)
    pieces = (piece for record in records for piece in unpack(record, exactly, progress))
    if not (all(map(_is_exact, records)) and is_made_of(original, pieces)):
        raise Mismatch(target)


def adopt_restored(target: Path, stamp: Stamp, pieces: Iterable[Bytes], like: Attributes) -> Written:
    """It must be the very bytes that would be written."""
    if not is_made_of(target.read_bytes(), pieces):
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
