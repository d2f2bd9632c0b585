"""Frozen: a PNG taken apart, and the facts of the format that reading and writing share."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from zlib_ng.zlib_ng import crc32

from iflowcli.native.library import Samples
from iflowcli.native.png import Rows

SIGNATURE = b"\x89PNG\r\n\x1a\n"
IEND = b"\0\0\0\0IEND\xaeB`\x82"
IHDR_FIELDS = struct.Struct(">IIBBBBB")
MAX_CHUNK = (1 << 31) - 1
FRAME_CONTROL_BYTES = 26
INDEXED = 3
CHANNELS = {0: 1, 2: 3, INDEXED: 1, 4: 2, 6: 4}
DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), INDEXED: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}


class PixelFormat(NamedTuple):
    """The fields of IHDR that say how samples are stored."""

    depth: int
    colour_type: int
    interlaced: bool
    apple: bool = False  # CgBI: blue comes before red, and the deflate stream has no zlib wrapping

    @property
    def channels(self) -> int:
        """One for a palette index."""
        return CHANNELS[self.colour_type]

    def row_bytes(self, width: int) -> int:
        """Without the filter's byte."""
        return (width * self.channels * self.depth + 7) // 8

    def rows(self, samples: Samples) -> Rows:
        """Those of a frame in this format."""
        return Rows(samples, self.depth, self.interlaced, self.apple)


class Encoding(NamedTuple):
    """How a frame's samples were written: its chunks' data, its rows, and the filter of each."""

    pieces: list[memoryview]
    rows: Rows
    filters: bytes


class PngFrame(NamedTuple):
    """One run of IDAT or fdAT chunks, and whatever stands before it."""

    lead: bytes  # whole chunks, as they were
    x: int
    y: int
    samples: Samples
    sequence: int = 0  # of its first fdAT chunk
    chunks: int = 0  # fdAT chunks, which later sequence numbers depend on; 0 for IDAT
    encoding: Encoding | None = None  # of a frame that was read


@dataclass
class Png:
    """The first frame is the default image."""

    format: PixelFormat
    frames: list[PngFrame]
    tail: bytes = IEND  # everything after the last image data
    flawed: bool = False  # viewers show it, but the frames do not hold all of it: only its bytes will do
    head: bytes = b""  # Apple's CgBI chunk


class Chunk(NamedTuple):
    """`start` and `end` bound the whole chunk in its file."""

    kind: bytes
    data: memoryview
    start: int
    end: int
    checksum: int

    @property
    def intact(self) -> bool:
        """Whether its CRC is right."""
        return crc32(self.data, crc32(self.kind)) == self.checksum


def whole_chunks(data: bytes | memoryview, start: int = 0) -> Iterator[Chunk]:
    """Stops at the first that is cut short."""
    view = memoryview(data)
    while start + 12 <= len(view):
        length, kind = struct.unpack_from(">I4s", view, start)
        end = start + 12 + length
        if end > len(view):
            return
        yield Chunk(kind, view[start + 8 : end - 4], start, end, int.from_bytes(view[end - 4 : end]))
        start = end


def palette_of(lead: bytes) -> npt.NDArray[np.uint8]:
    """256 rows of RGBA from the first PLTE and tRNS among some chunks; opaque black where they end."""
    found: dict[bytes, memoryview] = {}
    for chunk in whole_chunks(lead):
        found.setdefault(chunk.kind, chunk.data)
    colours, alphas = (np.frombuffer(found.get(kind, b""), np.uint8) for kind in (b"PLTE", b"tRNS"))
    count = min(len(colours) // 3, 256)
    palette = np.zeros((256, 4), np.uint8)
    palette[:count, :3], palette[:, 3] = colours[: 3 * count].reshape(count, 3), 255
    palette[: len(alphas), 3] = alphas[:256]
    return palette
