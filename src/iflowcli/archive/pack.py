"""Encoder's choice: a foreign file as a record, modelled or stored."""

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.unpack import work_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Layout, Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.formats.table import Format
from iflowcli.limits import MAX_METADATA, most_metadata
from iflowcli.progress import Progress, no_progress


def pack(data: Bytes, kind: Format, settings: Settings, progress: Progress = no_progress) -> tuple[Record, list[Bytes]]:
    """The record and its file, in pieces. The input is stored as it is where that is smaller, or the only safe way."""
    assert kind.source is not None
    parts, outcomes = kind.handler.take_apart(data, work_of(settings)), []
    if not parts.flaw and len(parts.envelope) <= MAX_METADATA:
        record = encode_picture(parts.picture, kind.source, settings, progress)
        record.envelope = parts.envelope
        pieces = write_record(record)
        if len(parts.envelope) <= most_metadata(settings.max_pixels, sum(map(len, pieces))):
            outcomes.append((record, pieces))
    if not outcomes or sum(map(len, outcomes[0][1])) > len(data):
        record = Record(Source.STORED, parts.picture.header, Layout(), [], crc32(data), data)
        outcomes.append((record, write_record(record)))
    return min(outcomes, key=lambda outcome: sum(map(len, outcome[1])))
