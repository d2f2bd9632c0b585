"""Checking that output really holds its input, by the route that a user would take to get it back."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from iflowcli.archive.listing import list_files
from iflowcli.archive.proof import is_made_of
from iflowcli.archive.unpack import digest_of, open_record, unpack, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, InputError, LimitError, VerifyError
from iflowcli.formats.base import Kit
from iflowcli.formats.readable import Readable
from iflowcli.formats.table import format_of_file
from iflowcli.progress import Progress, no_progress

_REWRITABLE = (Source.PNG, Source.GIF)  # the others have no other form than their original bytes
_DOES_NOT_RESTORE = "failed verification: the compressed data does not restore it, so nothing was written"
_DOES_NOT_READ_BACK = "failed verification: the restored file does not read back, so nothing was written"


def _kit(data: Bytes, settings: Settings) -> Kit:
    return format_of_file(data).handler.take_apart(data, work_of(settings)._replace(exact=False))


def _essence(data: Bytes, settings: Settings) -> bytes:
    """A digest of all that iflow promises to keep of a file."""
    picture, envelope, _, flaw, *_ = _kit(data, settings)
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
        raise VerifyError(_DOES_NOT_RESTORE)


def verify_part(digest: bytes, compressed: Bytes, settings: Settings, progress: Progress = no_progress) -> None:
    """Like `verify_compressed`, given only the SHA-256 of the original's bytes, so that they need not be kept."""
    restored = hashlib.sha256()
    try:
        for piece in unpack(open_record(compressed, settings.max_pixels), settings.for_verifying(), progress):
            restored.update(piece)
    except (CorruptError, InputError, LimitError):
        raise VerifyError(_DOES_NOT_RESTORE) from None
    if restored.digest() != digest:
        raise VerifyError(_DOES_NOT_RESTORE)


def verify_order(compressed: Readable) -> None:
    """Raises VerifyError unless all the parts that it should have are there, and in order."""
    try:
        is_whole = not any(listed.flaw for listed in list_files(compressed))
    except CorruptError:
        is_whole = False
    if not is_whole:
        raise VerifyError(_DOES_NOT_RESTORE)


def check_of_restored(record: Record, settings: Settings) -> Callable[[Bytes], None]:
    """It raises VerifyError unless it is given what the record holds, and keeps only a digest where that will do."""
    if record.original and (settings.exact or record.source not in _REWRITABLE):
        return partial(_verify_digest, record.original.digest)
    return partial(_verify_restored, record, settings=settings)


def _verify_digest(digest: bytes, restored: Bytes) -> None:
    if digest_of(restored) != digest:
        raise VerifyError(_DOES_NOT_READ_BACK)


def _verify_restored(record: Record, restored: Bytes, settings: Settings) -> None:
    try:
        if record.source == Source.STORED:
            same = is_made_of(restored, [record.envelope])
        else:
            kit = _kit(restored, settings)
            same = kit.picture.checksum() == record.checksum and kit.envelope == record.envelope
    except InputError:
        same = False
    if not same:
        raise VerifyError(_DOES_NOT_READ_BACK)
