"""Frozen: a record back to its picture, and to its file."""

from collections.abc import Iterable

from zlib_ng.zlib_ng import crc32

from iflowcli.codec.decode import decode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, read_record
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Parts, Work
from iflowcli.formats.table import describe_foreign, format_of_file, format_of_source
from iflowcli.limits import MAX_PIXELS
from iflowcli.progress import Progress, no_progress


def work_of(settings: Settings, hurried: bool = False) -> Work:
    """What a format needs to know of the settings."""
    return Work(settings.max_pixels, settings.runtime().threads, hurried)


def open_record(data: Bytes, max_pixels: int = MAX_PIXELS) -> Record:
    """`read_record`, with a message that names what else the file is."""
    if not data or not MAGIC.startswith(data[: len(MAGIC)]):
        raise CorruptError(describe_foreign(data, "an .ifl file"))
    return read_record(data, max_pixels)


def stored_file(record: Record) -> Bytes:
    """The file that a stored record holds, checked."""
    if crc32(record.envelope) != record.checksum:
        raise CorruptError("is damaged: the stored file does not match its checksum")
    return record.envelope


def decode_parts(record: Record, settings: Settings, progress: Progress = no_progress) -> Parts:
    """A record of any source as a picture and an envelope."""
    work = work_of(settings)
    if record.source == Source.STORED:
        return format_of_file(record.envelope).handler.take_apart(stored_file(record), work)
    handler = format_of_source(record.source).handler
    palette = handler.read_envelope(record.header, len(record.frames), record.envelope, work)
    return Parts(decode_picture(record, palette, settings, progress), bytes(record.envelope))


def unpack(
    record: Record, settings: Settings, progress: Progress = no_progress, hurried: bool = False
) -> Iterable[Bytes]:
    """The file in pieces. Decoding and every check are done before the first piece is made."""
    if record.source == Source.STORED:
        return [stored_file(record)]
    handler = format_of_source(record.source).handler
    return handler.put_together(decode_parts(record, settings, progress), work_of(settings, hurried))
