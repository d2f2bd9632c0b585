"""PNG files to and from records. What is not samples travels in the record's envelope."""

from collections.abc import Iterable

from zlib_ng.zlib_ng import crc32

from iflowcli.codec.decode import decode_picture
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.picture import Picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Header, Layout, Record, Rect, Source
from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_FRAMES, MAX_METADATA, check_chunks, most_chunks, most_metadata
from iflowcli.png.image import CHANNELS, IEND, INDEXED, PixelFormat, Png, PngFrame, palette_of
from iflowcli.png.read import read_png
from iflowcli.png.write import write_png
from iflowcli.progress import Progress, no_progress

_COLOUR_TYPES = {channels: kind for kind, channels in CHANNELS.items() if kind != INDEXED}


def picture_of(png: Png) -> Picture:
    frames = [(Rect(f.x, f.y, f.samples.shape[1], f.samples.shape[0]), f.samples) for f in png.frames]
    (depth, colour_type, interlaced), canvas = png.format, frames[0][0]
    header = Header(canvas.width, canvas.height, png.format.channels, depth, colour_type == INDEXED, interlaced)
    return Picture(header, frames, palette_of(png.frames[0].lead) if header.indexed else None)


def envelope_of(png: Png) -> bytes:
    """Empty for a PNG that has only its three critical chunks."""
    first, *later = png.frames
    if not (first.lead or later) and png.tail == IEND:
        return b""
    leads = [prefixed(first.lead), *(prefixed(f.lead) + varints(f.sequence, f.chunks) for f in later)]
    return b"".join([*leads, bytes([png.tail.endswith(IEND)]), png.tail.removesuffix(IEND)])


def compress_png(data: Bytes, settings: Settings, progress: Progress = no_progress) -> tuple[Record, list[Bytes]]:
    """The record and its file, in pieces. The PNG is stored as it is where that is smaller, or the only safe way."""
    png = read_png(data, settings.max_pixels)
    picture, envelope, outcomes = picture_of(png), envelope_of(png), []
    framed = sum(frame.chunks for frame in png.frames) <= most_chunks(settings.max_pixels)
    if not png.flawed and framed and len(envelope) <= MAX_METADATA:
        record = encode_picture(picture, Source.PNG, settings, progress)
        record.envelope = envelope
        pieces = write_record(record)
        if len(envelope) <= most_metadata(settings.max_pixels, sum(map(len, pieces))):
            outcomes.append((record, pieces))
    if not outcomes or sum(map(len, outcomes[0][1])) > len(data):
        record = Record(Source.STORED, picture.header, Layout(), [], crc32(data), data)
        outcomes.append((record, write_record(record)))
    return min(outcomes, key=lambda outcome: sum(map(len, outcome[1])))


def stored_png(record: Record) -> Bytes:
    if crc32(record.envelope) != record.checksum:
        raise CorruptError("is damaged: the stored PNG does not match its checksum")
    return record.envelope


def decode_png(record: Record, settings: Settings, progress: Progress = no_progress) -> Png:
    """A record of any source as a PNG taken apart."""
    if record.source == Source.STORED:
        return read_png(stored_png(record), settings.max_pixels)
    header, reader = record.header, Reader(record.envelope or b"\0\1")
    leads = [(bytes(reader.prefixed()), 0, 0)]
    for _ in record.frames[1:]:
        leads.append((bytes(reader.prefixed()), reader.varint(0xFFFFFFFF), reader.varint(MAX_FRAMES)))
    if any(not 0 < chunks <= (1 << 32) - sequence for _, sequence, chunks in leads[1:]):
        raise CorruptError("is damaged: a frame's chunks are invalid")
    check_chunks(sum(chunks for _, _, chunks in leads), settings.max_pixels)
    ends_as_usual = reader.varint(1)
    tail = bytes(reader.take(reader.left)) + IEND * ends_as_usual
    picture = decode_picture(record, palette_of(leads[0][0]) if header.indexed else None, settings, progress)
    frames = [
        PngFrame(lead, rect.x, rect.y, samples, sequence, chunks)
        for (lead, sequence, chunks), (rect, samples) in zip(leads, picture.frames, strict=True)
    ]
    colour_type = INDEXED if header.indexed else _COLOUR_TYPES[header.channels]
    return Png(PixelFormat(header.depth, colour_type, header.interlaced), frames, tail)


def restore_png(
    record: Record, settings: Settings, progress: Progress = no_progress, level: int = 6
) -> Iterable[Bytes]:
    """The PNG in pieces. Decoding and every check are done before the first piece is made."""
    if record.source == Source.STORED:
        return [stored_png(record)]
    return write_png(decode_png(record, settings, progress), settings.runtime().threads, level)
