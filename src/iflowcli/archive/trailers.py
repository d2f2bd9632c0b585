"""Encoder's choice: bytes that are no image, as a record."""

from iflowcli.archive.pack import Archived, store
from iflowcli.archive.streams import TRAILER_BYTES
from iflowcli.archive.unpack import digest_of, work_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import TRAILER, Original, Source
from iflowcli.container.wire import Bytes
from iflowcli.picture import Rect
from iflowcli.progress import no_progress

_PIXEL = Rect(0, 0, 1, 1)
_FEWEST_TO_GAIN = 16  # packing costs about this many bytes
_MOST_PACKED = 2 * TRAILER_BYTES - 1024  # so that the envelope opens under any pixel limit


def pack_trailer(data: Bytes) -> Archived:
    """An envelope is packed, so the bytes go as a raster of one pixel, their first, where that beats storing them."""
    from iflowcli.formats.rasters.found import Found  # only now, since start-up time counts
    from iflowcli.formats.rasters.gather import Findings, gather
    from iflowcli.formats.rasters.strip import Strip

    stored = store(data, TRAILER)
    if not _FEWEST_TO_GAIN < len(data) <= _MOST_PACKED:
        return stored
    settings = Settings(threads=1, fast=True)
    first_byte = Found(0, 1, Strip(0, _PIXEL, stride=1, rows=1, bits=8, slots=(0,)))
    parts = gather(data, Findings(TRAILER, [_PIXEL], [first_byte]), work_of(settings))
    record = encode_picture(parts.picture, Source.PNM, settings, no_progress)
    record.envelope, record.original = parts.envelope, Original(b"", digest_of(data))
    return min(stored, Archived(record, write_record(record)), key=lambda way: way.size)
