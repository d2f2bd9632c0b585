"""Frozen: all that a PNG holds besides IHDR and its image data. See docs/format/png.md."""

from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from iflowcli.container.wire import Bytes, Reader, prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.formats.png.image import IEND, whole_chunks
from iflowcli.limits import MAX_FRAMES

_ENDS_AS_USUAL, _HAS_HEAD = 1, 2


class Lead(NamedTuple):
    """The chunks before a frame, its first sequence number, and its count of fdAT chunks."""

    chunks: bytes
    sequence: int = 0
    fdat_count: int = 0


class Envelope(NamedTuple):
    """`head` is Apple's chunk before IHDR, and `tail` everything after the last image data."""

    head: bytes
    leads: list[Lead]
    tail: bytes


def _toggled(chunks: Bytes) -> bytes:
    """Each CRC xor the right one: zeros, which cost next to nothing, and back again."""
    toggled = bytearray(chunks)
    for chunk in whole_chunks(chunks):
        toggled[chunk.end - 4 : chunk.end] = (chunk.checksum ^ crc32(chunk.data, crc32(chunk.kind))).to_bytes(4)
    return bytes(toggled)


def write_envelope(envelope: Envelope) -> bytes:
    """Empty for a PNG that has only its three critical chunks."""
    head, (first, *later), tail = envelope
    if not (head or first.chunks or later) and tail == IEND:
        return b""
    leads = [prefixed(_toggled(lead.chunks)) + varints(lead.sequence, lead.fdat_count) for lead in later]
    flags = bytes([_ENDS_AS_USUAL * tail.endswith(IEND) | _HAS_HEAD * bool(head)])
    rest = (prefixed(_toggled(head)) if head else b"") + _toggled(tail.removesuffix(IEND))
    return b"".join([prefixed(_toggled(first.chunks)), *leads, flags, rest])


def first_chunks(data: Bytes, version: int) -> bytes:
    """Those before the first image data, which can be read without knowing how many frames there are."""
    chunks = Reader(data or b"\0").prefixed()
    return _toggled(chunks) if version > 1 else bytes(chunks)


def read_envelope(data: Bytes, frames: int, version: int = 2) -> Envelope:
    """Version 1 kept the CRCs as they were."""
    if not data and frames == 1:
        return Envelope(b"", [Lead(b"")], IEND)
    reader, restored = Reader(data or b"\0\1"), _toggled if version > 1 else bytes
    leads = [Lead(restored(reader.prefixed()))]
    for _ in range(frames - 1):
        leads.append(Lead(restored(reader.prefixed()), reader.varint(0xFFFFFFFF), reader.varint(MAX_FRAMES)))
    if any(not 0 < lead.fdat_count <= (1 << 32) - lead.sequence for lead in leads[1:]):
        raise CorruptError("is damaged: a frame's chunks are invalid")
    flags = reader.varint(_ENDS_AS_USUAL | _HAS_HEAD * (version > 1))
    head = restored(reader.prefixed()) if flags & _HAS_HEAD else b""
    return Envelope(head, leads, restored(reader.take(reader.left)) + IEND * (flags & _ENDS_AS_USUAL))
