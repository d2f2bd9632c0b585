"""Frozen: what a GIF holds besides its indices, and what that says of each frame."""

import struct
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.gif.blocks import EXTENSION, STRAY_ZERO, take_screen, take_sub_blocks, take_table
from iflowcli.native.gif import ROOT_BITS, Indices
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Rect

_GRAPHIC_CONTROL = 0xF9
_CONTROL = struct.Struct("<BHB")  # flags, delay, transparent index
_HAS_TRANSPARENCY = 1
_DISPOSAL_SHIFT, _DISPOSAL_MASK = 2, 7
MAX_PLACE = 0xFFFF
_EVERY_INDEX = np.arange(256, dtype=np.uint8)


class Control(NamedTuple):
    """A frame's graphic control extension."""

    disposal: int = 0
    delay: int = 0  # in hundredths of a second
    transparent: int | None = None


class FrameHead(NamedTuple):
    """All that comes between one frame's codes and the next's, but for the frame's place and size."""

    lead: bytes  # up to its image block; the first has the screen and the global table
    flags: int
    table: bytes
    root_bits: int

    def after_place(self) -> bytes:
        """As the file and the envelope both have it."""
        return bytes([self.flags]) + self.table + bytes([self.root_bits])


class Envelope(NamedTuple):
    """Writers give each frame whichever index is free for transparency. Samples all use one, so that frames agree."""

    transparent_sample: int
    first: Rect  # where the first image lies, since a record's first frame is the whole canvas
    heads: list[FrameHead]
    tail: bytes

    def to_bytes(self) -> bytes:
        """As a record holds it."""
        heads = (prefixed(head.lead) + head.after_place() for head in self.heads)
        return bytes([self.transparent_sample]) + varints(*self.first) + b"".join(heads) + self.tail

    def control(self, frame: int) -> Control:
        """The last one in the frame's lead counts."""
        reader, control = Reader(self.heads[frame].lead), Control()
        if frame == 0:
            take_screen(reader)
        while reader.left:
            if (kind := reader.byte()) == STRAY_ZERO:
                continue
            _require(kind == EXTENSION)
            label, pieces = reader.byte(), take_sub_blocks(reader)
            if label == _GRAPHIC_CONTROL and pieces and len(pieces[0]) >= _CONTROL.size:
                flags, delay, index = _CONTROL.unpack_from(pieces[0])
                disposal = flags >> _DISPOSAL_SHIFT & _DISPOSAL_MASK
                control = Control(disposal, delay, index if flags & _HAS_TRANSPARENCY else None)
        return control

    def exchanged(self, frame: int, values: Indices) -> Indices:
        """A frame's indices as samples, or its samples as indices."""
        if (index := self.control(frame).transparent) in (None, self.transparent_sample):
            return values
        table = _EVERY_INDEX.copy()
        table[index] = self.transparent_sample
        table[self.transparent_sample] = index
        return table[values]

    def palettes(self) -> list[Palette]:
        """Each frame's colour for each sample: black past the end of its table, and all zeros where transparent."""
        shared, palettes = take_screen(Reader(self.heads[0].lead)).table, []
        for frame, head in enumerate(self.heads):
            colours = np.frombuffer(head.table or shared, np.uint8).reshape(-1, 3)
            palette = np.zeros((256, 4), np.uint8)
            palette[:, 3] = 255
            palette[: len(colours), :3] = colours
            if (index := self.control(frame).transparent) is not None:
                palette[index] = 0
            palettes.append(palette[self.exchanged(frame, _EVERY_INDEX)])
        return palettes


def _require(holds: object) -> None:
    if not holds:
        raise CorruptError("is damaged: its GIF blocks are invalid")


def parse_envelope(data: Bytes, header: Header, frames: int) -> Envelope:
    """Undoes `Envelope.to_bytes`."""
    _require(header == Header(header.width, header.height, 1, 8, indexed=True))
    reader = Reader(data)
    transparent_sample = reader.byte()
    first = Rect(*(reader.varint(MAX_PLACE) for _ in Rect._fields))
    _require(first.area and first.x + first.width <= header.width and first.y + first.height <= header.height)
    heads = []
    for _ in range(frames):
        lead, flags = bytes(reader.prefixed()), reader.byte()
        heads.append(FrameHead(lead, flags, take_table(reader, flags), reader.byte()))
        _require(heads[-1].root_bits in ROOT_BITS)
    return Envelope(transparent_sample, first, heads, bytes(reader.take(reader.left)))
