"""Checking that output really holds its input, by the route that a user would take to get it back."""

import hashlib
from collections.abc import Iterable

from iflowcli.codec.png_files import envelope_of, picture_of, restore_png
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, InputError, VerifyError
from iflowcli.png.read import read_png
from iflowcli.progress import Progress, no_progress


def _essence(data: Bytes, settings: Settings) -> bytes:
    """A digest of all that iflow promises to keep of a PNG."""
    png = read_png(data, settings.max_pixels)
    picture = picture_of(png)
    digest = hashlib.sha256(repr((picture.header, [rect for rect, _ in picture.frames])).encode())
    digest.update(data if png.flawed else envelope_of(png))
    for _, samples in picture.frames:
        digest.update(samples.data)
    return digest.digest()


def _joined(pieces: Iterable[Bytes]) -> memoryview:
    whole = bytearray()
    for piece in pieces:
        whole += piece
    return memoryview(whole)


def verify_compressed(original: Bytes, compressed: Bytes, settings: Settings, progress: Progress = no_progress) -> None:
    try:
        record = read_record(compressed, settings.max_pixels)
        restored = _joined(restore_png(record, settings.for_verifying(), progress, level=1))
        same = _essence(restored, settings) == _essence(original, settings)
    except (CorruptError, InputError):
        same = False
    if not same:
        raise VerifyError("failed verification: the compressed data does not restore it, so nothing was written")


def verify_restored(record: Record, restored: Bytes, settings: Settings) -> None:
    try:
        if record.source == Source.STORED:
            same = memoryview(restored) == record.envelope
        else:
            png = read_png(restored, settings.max_pixels)
            same = picture_of(png).checksum() == record.checksum and envelope_of(png) == record.envelope
    except InputError:
        same = False
    if not same:
        raise VerifyError("failed verification: the restored PNG does not read back, so nothing was written")
