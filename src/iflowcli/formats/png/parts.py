"""Frozen: a PNG as a picture and an envelope, which holds all that is not samples. See docs/format.md."""

from collections.abc import Iterable

from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Parts, Work
from iflowcli.formats.png.image import CHANNELS, IEND, INDEXED, PixelFormat, Png, PngFrame, palette_of
from iflowcli.formats.png.read import read_png
from iflowcli.formats.png.write import write_png
from iflowcli.limits import MAX_FRAMES, check_chunks, most_chunks
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Picture, Rect

_COLOUR_TYPES = {channels: kind for kind, channels in CHANNELS.items() if kind != INDEXED}
Lead = tuple[bytes, int, int]  # the chunks before a frame, its first sequence number, and its count of fdAT chunks


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    return int.from_bytes(start[16:20]) * int.from_bytes(start[20:24])


def take_apart(data: Bytes, work: Work) -> Parts:
    """See Handler."""
    png = read_png(data, work.max_pixels)
    flaw = "its image data has a flaw that viewers forgive" if png.flawed else ""
    if sum(frame.chunks for frame in png.frames) > most_chunks(work.max_pixels):
        flaw = "it has too many chunks"
    return Parts(_picture_of(png), _envelope_of(png), flaw)


def read_envelope(header: Header, frames: int, envelope: Bytes, work: Work) -> Palette | None:
    """See Handler."""
    leads, _ = _open_envelope(envelope, frames, work)
    return palette_of(leads[0][0]) if header.indexed else None


def put_together(parts: Parts, work: Work) -> Iterable[Bytes]:
    """See Handler."""
    header, images = parts.picture.header, parts.picture.frames
    leads, tail = _open_envelope(parts.envelope, len(images), work)
    frames = [
        PngFrame(lead, rect.x, rect.y, samples, sequence, chunks)
        for (lead, sequence, chunks), (rect, samples) in zip(leads, images, strict=True)
    ]
    colour_type = INDEXED if header.indexed else _COLOUR_TYPES[header.channels]
    png = Png(PixelFormat(header.depth, colour_type, header.interlaced), frames, tail)
    return write_png(png, work.threads, 0 if work.hurried else 6)


def _picture_of(png: Png) -> Picture:
    frames = [(Rect(f.x, f.y, f.samples.shape[1], f.samples.shape[0]), f.samples) for f in png.frames]
    (depth, colour_type, interlaced), canvas = png.format, frames[0][0]
    header = Header(canvas.width, canvas.height, png.format.channels, depth, colour_type == INDEXED, interlaced)
    return Picture(header, frames, palette_of(png.frames[0].lead) if header.indexed else None)


def _envelope_of(png: Png) -> bytes:
    """Empty for a PNG that has only its three critical chunks."""
    first, *later = png.frames
    if not (first.lead or later) and png.tail == IEND:
        return b""
    leads = [prefixed(first.lead), *(prefixed(f.lead) + varints(f.sequence, f.chunks) for f in later)]
    return b"".join([*leads, bytes([png.tail.endswith(IEND)]), png.tail.removesuffix(IEND)])


def _open_envelope(envelope: Bytes, frames: int, work: Work) -> tuple[list[Lead], bytes]:
    """What stands before each frame, and after the last."""
    reader = Reader(envelope or b"\0\1")
    leads = [(bytes(reader.prefixed()), 0, 0)]
    for _ in range(frames - 1):
        leads.append((bytes(reader.prefixed()), reader.varint(0xFFFFFFFF), reader.varint(MAX_FRAMES)))
    if any(not 0 < chunks <= (1 << 32) - sequence for _, sequence, chunks in leads[1:]):
        raise CorruptError("is damaged: a frame's chunks are invalid")
    check_chunks(sum(chunks for _, _, chunks in leads), work.max_pixels)
    ends_as_usual = reader.varint(1)
    return leads, bytes(reader.take(reader.left)) + IEND * ends_as_usual
