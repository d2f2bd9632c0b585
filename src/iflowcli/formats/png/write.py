"""Writing a PNG."""

from collections.abc import Iterator

from zlib_ng.zlib_ng import crc32

from iflowcli.formats.png.image import IHDR_FIELDS, SIGNATURE, Png
from iflowcli.formats.png.scanlines import write_scanlines

_IDAT_BYTES = 1 << 20


def chunk(kind: bytes, data: bytes) -> bytes:
    """With its length and CRC."""
    return b"".join([len(data).to_bytes(4), kind, data, crc32(data, crc32(kind)).to_bytes(4)])


def _regrouped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        while len(held) > _IDAT_BYTES:
            yield bytes(held[:_IDAT_BYTES])
            del held[:_IDAT_BYTES]
    yield bytes(held)


def write_png(png: Png, threads: int = 1, level: int = 6) -> Iterator[bytes]:
    """The file in pieces, made as they are taken."""
    height, width, _ = png.frames[0].samples.shape
    depth, colour_type, interlaced = png.format
    yield SIGNATURE + chunk(b"IHDR", IHDR_FIELDS.pack(width, height, depth, colour_type, 0, 0, interlaced))
    for frame in png.frames:
        yield frame.lead
        pieces = write_scanlines(frame.samples, png.format, threads, level)
        if frame.chunks:
            data = b"".join(pieces)
            for number in range(frame.chunks):
                share = data[len(data) * number // frame.chunks : len(data) * (number + 1) // frame.chunks]
                yield chunk(b"fdAT", (frame.sequence + number).to_bytes(4) + share)
        else:
            yield from (chunk(b"IDAT", data) for data in _regrouped(pieces))
    yield png.tail
