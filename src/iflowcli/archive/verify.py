"""Checking that output really holds its input, by the route that a user would take to get it back."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from iflowcli.archive.proof import is_made_of
from iflowcli.archive.unpack import digest_of, open_record, unpack, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, InputError, LimitError, VerifyError
from iflowcli.formats.base import Parts
from iflowcli.formats.table import format_of_file
from iflowcli.progress import Progress, no_progress


def _parts(data: Bytes, settings: Settings) -> Parts:
    return format_of_file(data).handler.take_apart(data, work_of(settings)._replace(exact=False))


def _essence(data: Bytes, settings: Settings) -> bytes:
    """A digest of all that iflow promises to keep of a file."""
    picture, envelope, _, flaw, *_ = _parts(data, settings)
    digest = hashlib.sha256(repr((picture.header, [rect for rect, _ in picture.frames])).encode())
    digest.update(data if flaw else envelope)
    for _, samples in picture.frames:
        digest.update(samples.data)
    return digest.digest()


def _joined(pieces: Iterable[Bytes]) -> memoryview:
    whole = bytearray()
    for piece in pieces:
        whole += piece
    return memoryview(whole)


def verify_compressed(original: Bytes, compressed: Bytes, settings: Settings, progress: Progress = no_progress) -> None:
    """Raises VerifyError unless `compressed` restores `original`."""
    try:
        record = open_record(compressed, settings.max_pixels)
        pieces = unpack(record, replace(settings.for_verifying(), exact=True), progress)
        if settings.exact or record.original or record.source == Source.STORED:
            same = is_made_of(original, pieces)
        else:
            same = _essence(_joined(pieces), settings) == _essence(original, settings)
    except (CorruptError, InputError, LimitError):
        same = False
    if not same:
        raise VerifyError("failed verification: the compressed data does not restore it, so nothing was written")


def verify_restored(record: Record, restored: Bytes, settings: Settings) -> None:
    """Raises VerifyError unless `restored` holds what the record does."""
    try:
        if record.source == Source.STORED:
            same = is_made_of(restored, [record.envelope])
        elif record.original and (settings.exact or record.source == Source.JPEG):
            same = digest_of(restored) == record.original.digest
        else:
            parts = _parts(restored, settings)
            same = parts.picture.checksum() == record.checksum and parts.envelope == record.envelope
    except InputError:
        same = False
    if not same:
        raise VerifyError("failed verification: the restored file does not read back, so nothing was written")
