"""Frozen: a JPEG's envelope, which is its file less its scans' data and less what its geometry already says."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from iflowcli.container.geometry import BLOCK_SIZE, ZIGZAG, Geometry
from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.script import FlawError, Optimised, Script, Table, require
from iflowcli.native.jpeg_file import CODE_LENGTHS, SYMBOLS

MAX_DEPTH = 2  # a further image of an MPF file has a thumbnail of its own
MAX_OPTIMISED_BLOCKS = 1 << 18  # their tables need all the coefficients at once
_MAX_ITEMS = 1 << 18  # pieces and tables, in a whole envelope
_FIRST_MARKER = 0xC0


class Kind(IntEnum):
    """The pieces that are not marker segments, whose kind is their marker."""

    LOOSE = 0  # bytes outside any segment
    MORE = 1  # this and the next two continue loose bytes or a segment of metadata
    INNER = 2  # the next JPEG, whose envelope is the body
    AGAIN = 3  # the last of those once more


class TableForm(IntEnum):
    """How a DHT piece gives a table."""

    SPELLED = 0
    LUMA = 1  # these two are the standard's tables of its class
    CHROMA = 2
    OPTIMISED = 3
    OPTIMISED_LOWEST_FIRST = 4


class TableAt(NamedTuple):
    """Stands for a Huffman table of the script."""

    number: int


class InnerAt(NamedTuple):
    """Stands for the bytes of another JPEG of the record."""

    number: int


class Stretch(NamedTuple):
    """A marker segment's body, or loose bytes."""

    kind: int
    parts: list[Bytes | TableAt | InnerAt]


@dataclass
class Skeleton:
    """One JPEG's file, but for the data that follows each SOS."""

    geometry: Geometry
    script: Script = field(default_factory=Script)
    stretches: list[Stretch] = field(default_factory=list)


def with_size_folded(frame: bytes, geometry: Geometry) -> bytes:
    """A SOF body with the geometry's height and width xored into it. It is its own inverse."""
    size = int.from_bytes(frame[1:5]) ^ (geometry.height << 16 | geometry.width)
    return frame[:1] + size.to_bytes(4) + frame[5:]


def standard_table(name: int, form: int) -> bytes:
    """For LUMA or CHROMA."""
    return markers.STANDARD_TABLES[name & 0x10 | form - TableForm.LUMA]


def read_pieces(envelope: Bytes) -> Iterator[tuple[int, memoryview]]:
    """Each one's kind and body."""
    reader = Reader(envelope)
    while reader.left:
        yield reader.byte(), reader.prefixed()


class _Reading:
    def __init__(self, geometries: list[Geometry]) -> None:
        self._geometries, self._items = geometries, 0
        self.skeletons: list[Skeleton] = []

    def _count_item(self) -> None:
        self._items += 1
        require(self._items <= _MAX_ITEMS, "length")

    def read_jpeg(self, envelope: Bytes, depth: int) -> None:
        require(depth <= MAX_DEPTH and len(self.skeletons) < len(self._geometries), "count of JPEGs")
        skeleton = Skeleton(self._geometries[len(self.skeletons)])
        self.skeletons.append(skeleton)
        stretches, last_inner = skeleton.stretches, None
        for kind, body in read_pieces(envelope):
            self._count_item()
            if kind not in (Kind.MORE, Kind.INNER, Kind.AGAIN):
                stretches.append(Stretch(kind, self._read_stretch(skeleton, kind, body)))
                continue
            require(stretches and stretches[-1].kind in (Kind.LOOSE, *markers.METADATA), "order of pieces")
            if kind == Kind.MORE:
                stretches[-1].parts.append(body)
            elif kind == Kind.INNER:
                last_inner = InnerAt(len(self.skeletons))
                stretches[-1].parts.append(last_inner)
                self.read_jpeg(body, depth + 1)
            else:
                require(last_inner and not body, "order of pieces")
                assert last_inner
                stretches[-1].parts.append(last_inner)
                last_inner = None
        script = skeleton.script
        require(script.scans and len(script.identifiers) == len(skeleton.geometry.components), "frame header")
        require(not script.has_optimised_tables or skeleton.geometry.blocks <= MAX_OPTIMISED_BLOCKS, "Huffman table")
        if stretches[-1].kind == markers.SOS:
            stretches.append(Stretch(Kind.LOOSE, [markers.END]))

    def _read_stretch(self, skeleton: Skeleton, kind: int, body: memoryview) -> list[Bytes | TableAt | InnerAt]:
        require(kind == Kind.LOOSE or kind >= _FIRST_MARKER, "kind of piece")
        script = skeleton.script
        if kind == markers.DHT:
            return list(self._read_huffman_tables(script, Reader(body)))
        if kind == markers.DQT:
            return list(self._read_step_tables(skeleton.geometry, Reader(body)))
        if kind in markers.FRAMES:
            script.set_frame(kind, bytes(body))
            return [with_size_folded(bytes(body), skeleton.geometry)]
        if kind == markers.DRI:
            script.set_interval(bytes(body))
        elif kind == markers.SOS:
            script.add_scan(script.read_scan(bytes(body)))
        return [body]

    def _read_huffman_tables(self, script: Script, reader: Reader) -> Iterator[Bytes | TableAt]:
        while reader.left:
            self._count_item()
            name, form = reader.byte(), reader.byte()
            require(form <= TableForm.OPTIMISED_LOWEST_FIRST, "Huffman table")
            table: Table = Optimised(form == TableForm.OPTIMISED_LOWEST_FIRST)
            if form == TableForm.SPELLED:
                counts = bytes(reader.take(CODE_LENGTHS))
                require(sum(counts) <= SYMBOLS, "Huffman table")
                table = counts + reader.take(sum(counts))
            elif form < TableForm.OPTIMISED:
                table = standard_table(name, form)
            yield from (bytes([name]), TableAt(len(script.tables)))
            script.define_table(name, table)

    def _read_step_tables(self, geometry: Geometry, reader: Reader) -> Iterator[Bytes]:
        """Form 0 is spelled out, and any other is the steps of that component, counting from 1."""
        while reader.left:
            self._count_item()
            name, form = reader.byte(), reader.byte()
            width = 2 if name >> 4 else 1
            yield bytes([name])
            if form == 0:
                yield reader.take(BLOCK_SIZE * width)
                continue
            require(form <= len(geometry.components), "quantisation table")
            steps = geometry.components[form - 1].steps
            require(max(steps) >> 8 * width == 0, "quantisation table")
            yield b"".join(steps[place].to_bytes(width) for place in ZIGZAG)


def read_envelope(envelope: Bytes, geometries: list[Geometry]) -> list[Skeleton]:
    """One for each geometry."""
    reading = _Reading(geometries)
    try:
        reading.read_jpeg(envelope, 0)
        require(len(reading.skeletons) == len(geometries), "count of JPEGs")
    except FlawError as flaw:
        raise CorruptError(f"is damaged: in a JPEG's envelope, {flaw}") from None
    except Truncated:
        raise CorruptError("is damaged: in a JPEG's envelope, a piece is cut short") from None
    return reading.skeletons
