"""Frozen: writing a PNG: as its recipe says, or deflated afresh."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from zlib_ng.zlib_ng import crc32

from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.png.image import IHDR_FIELDS, SIGNATURE, Png, PngFrame
from iflowcli.formats.png.recipe import replay_frame
from iflowcli.formats.png.scanlines import write_scanlines
from iflowcli.limits import check_chunks

_IDAT_BYTES = 1 << 20


def chunk(kind: bytes, data: bytes) -> bytes:
    """With its length and CRC."""
    return b"".join([len(data).to_bytes(4), kind, data, crc32(data, crc32(kind)).to_bytes(4)])


def write_png(png: Png, work: Work, recipe: Bytes | None = None) -> Iterator[Bytes]:
    """The file in pieces, made as they are taken."""
    height, width, _ = png.frames[0].samples.shape
    depth, colour_type, interlaced, _ = png.format
    yield SIGNATURE + png.head + chunk(b"IHDR", IHDR_FIELDS.pack(width, height, depth, colour_type, 0, 0, interlaced))
    reader, chunks = None if recipe is None else Reader(recipe), 0
    for frame in png.frames:
        yield frame.lead
        if reader:
            sizes, pieces = replay_frame(reader, png.format.rows(frame.samples), work)
            check_chunks(chunks := chunks + len(sizes), work.max_pixels)
            if frame.chunks not in (0, len(sizes)):
                raise CorruptError("is damaged: its recipe and its envelope disagree")
            yield from _in_chunks(frame, sizes, pieces)
        elif frame.chunks:
            data = b"".join(write_scanlines(frame.samples, png.format, work))
            ends = [len(data) * number // frame.chunks for number in range(frame.chunks + 1)]
            yield from _in_chunks(frame, [end - start for start, end in pairwise(ends)], [data])
        else:
            yield from (chunk(b"IDAT", data) for data in _regrouped(write_scanlines(frame.samples, png.format, work)))
    yield png.tail


def _in_chunks(frame: PngFrame, sizes: list[int], pieces: Iterable[Bytes]) -> Iterator[Bytes]:
    """The pieces cut anew, without holding a whole chunk."""
    source, held = iter(pieces), memoryview(b"")
    for number, size in enumerate(sizes, frame.sequence):
        start = b"fdAT" + number.to_bytes(4) if frame.chunks else b"IDAT"
        yield (size + len(start) - 4).to_bytes(4) + start
        checksum = crc32(start)
        while size:
            if not held and (more := next(source, None)) is None:
                raise CorruptError("is damaged: its image data ends early")
            held = held or memoryview(more or b"")
            taken, held = held[:size], held[size:]
            size, checksum = size - len(taken), crc32(taken, checksum)
            yield taken
        yield checksum.to_bytes(4)


def _regrouped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        while len(held) > _IDAT_BYTES:
            yield bytes(held[:_IDAT_BYTES])
            del held[:_IDAT_BYTES]
    yield bytes(held)
