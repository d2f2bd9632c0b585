"""Frozen: PNG's Handler, for APNG and Apple's CgBI variant too."""

from collections.abc import Iterable
from functools import partial

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.png import envelope as wire
from iflowcli.formats.png.image import (
    CHANNELS,
    IEND,
    IHDR_FIELDS,
    INDEXED,
    SIGNATURE,
    PixelFormat,
    Png,
    PngFrame,
    palette_of,
    whole_chunks,
)
from iflowcli.formats.png.read import read_png
from iflowcli.formats.png.recipe import describe_frame
from iflowcli.formats.png.show import show as show
from iflowcli.formats.png.write import chunk, write_png
from iflowcli.limits import check_chunks, most_chunks
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Picture, Rect

_COLOUR_TYPES = {channels: kind for kind, channels in CHANNELS.items() if kind != INDEXED}
_TIED_TO_THE_BYTES = {b"caBX": "C2PA signature", b"dSIG": "dSIG signature", b"iDOT": "iDOT chunk"}


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    at = start.find(b"IHDR") + 4
    return int.from_bytes(start[at : at + 4]) * int.from_bytes(start[at + 4 : at + 8])


def take_one(feed: Feed) -> None:
    """See Handler."""
    feed.take(len(SIGNATURE))
    while feed.take(8):
        length, kind = int.from_bytes(feed.taken[-8:-4]), feed.taken[-4:]
        feed.take(length + 4 if kind.isalpha() else None)
        if kind == b"IEND":
            return


def take_apart(data: Bytes, work: Work) -> Kit:
    """See Handler."""
    png = read_png(data, work.max_pixels)
    leads = [wire.Lead(frame.lead, frame.sequence, frame.chunks) for frame in png.frames]
    kit = Kit(_picture_of(png), wire.write_envelope(wire.Envelope(png.head, leads, png.tail)))
    if png.flawed:
        return kit._replace(flaw="its image data has a flaw that viewers forgive")
    if sum(frame.chunks for frame in png.frames) > most_chunks(work.max_pixels):
        return kit._replace(flaw="it has too many chunks")
    if not work.exact:
        return kit
    return kit._replace(described=partial(_described, png, kit)) if work.defers else _described(png, kit, work)


def _described(png: Png, kit: Kit, work: Work) -> Kit:
    try:
        recipes = [describe_frame(f.encoding, png.format.apple, work) for f in png.frames if f.encoding]
    except CorruptError:
        return kit._replace(flaw="its deflate stream cannot be described")
    return kit._replace(recipe=b"".join(recipes))


def read_envelope(header: Header, frames: int, envelope: Bytes, work: Work) -> Palette | None:
    """See Handler."""
    leads = wire.read_envelope(envelope, frames).leads
    check_chunks(sum(lead.fdat_count for lead in leads), work.max_pixels)
    return palette_of(leads[0].chunks) if header.indexed else None


def put_together(kit: Kit, work: Work) -> Iterable[Bytes]:
    """See Handler."""
    header, images = kit.picture.header, kit.picture.frames
    head, leads, tail = wire.read_envelope(kit.envelope, len(images))
    frames = [
        PngFrame(lead, rect.x, rect.y, samples, sequence, chunks)
        for (lead, sequence, chunks), (rect, samples) in zip(leads, images, strict=True)
    ]
    head = b"" if work.hurried else head  # no other reader takes Apple's variant
    pixel_format = PixelFormat(header.depth, _colour_type(header), header.interlaced, bool(head))
    return write_png(Png(pixel_format, frames, tail, head=head), work, kit.recipe)


def tied_to_the_bytes(envelope: Bytes, frames: int) -> list[str]:
    """See Handler."""
    _, leads, tail = wire.read_envelope(envelope, frames)
    kinds = {found.kind for chunks in (*(lead.chunks for lead in leads), tail) for found in whole_chunks(chunks)}
    trailer = ["data after IEND"] if tail.partition(IEND)[2] else []
    return [name for kind, name in _TIED_TO_THE_BYTES.items() if kind in kinds] + trailer


def without_samples(header: Header, chunks: bytes) -> bytes:
    """The start of a PNG, as far as its image data."""
    fields = (header.width, header.height, header.depth, _colour_type(header), 0, 0, header.interlaced)
    return SIGNATURE + chunk(b"IHDR", IHDR_FIELDS.pack(*fields)) + chunks + chunk(b"IDAT", b"")


def _colour_type(header: Header) -> int:
    return INDEXED if header.indexed else _COLOUR_TYPES[header.channels]


def _picture_of(png: Png) -> Picture:
    frames = [(Rect(f.x, f.y, f.samples.shape[1], f.samples.shape[0]), f.samples) for f in png.frames]
    (depth, colour_type, interlaced, _), canvas = png.format, frames[0][0]
    header = Header(canvas.width, canvas.height, png.format.channels, depth, colour_type == INDEXED, interlaced)
    return Picture(header, frames, palette_of(png.frames[0].lead) if header.indexed else None)
