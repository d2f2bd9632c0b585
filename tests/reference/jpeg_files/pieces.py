"""jpeg-files.md, "Pieces"."""

from dataclasses import dataclass, field

from ..errors import require
from ..fields import Fields
from .geometry import ZIGZAG, Geometry
from .huffman import OPTIMISED_FORMS, STANDARD, Table

LOOSE, MORE, INNER, AGAIN = range(4)
FRAMES, PROGRESSIVE = (0xC0, 0xC1, 0xC2), 0xC2
HUFFMAN, SCAN, QUANTISATION, INTERVAL = 0xC4, 0xDA, 0xDB, 0xDD
CONTINUABLE = LOOSE, *range(0xE0, 0xF0), 0xFE


@dataclass(frozen=True)
class Member:
    component: int
    dc_table: Table | None
    ac_table: Table | None


@dataclass
class Scan:
    members: list[Member]
    progressive: bool
    first: int
    last: int
    refines: bool
    shift: int
    interval: int
    notes: bytes = b""


@dataclass
class Part:
    """A piece together with those that continue it. A number among its contents is the file of that JPEG."""

    kind: int
    contents: list[bytes | Table | int]
    scan: Scan | None = None


def read_envelope(envelope: bytes, geometries: list[Geometry]) -> list["Outline"]:
    """The outline of each JPEG."""
    outlines = [Outline(geometry) for geometry in geometries]
    met = 0

    def read_next(pieces: bytes, depth: int) -> int:
        nonlocal met
        require(met < len(outlines) and depth <= 2, "a JPEG inside another has no geometry, or lies too deep")
        number, outline = met, outlines[met]
        met += 1
        fields = Fields(pieces)
        repeatable = None
        while fields.left:
            kind, body = fields.byte(), fields.prefixed()
            outline.size += 1
            if kind == MORE:
                outline.continue_with(body)
            elif kind == INNER:
                repeatable = read_next(body, depth + 1)
                outline.continue_with(repeatable)
            elif kind == AGAIN:
                require(not body and repeatable, "there is no JPEG to repeat")
                assert repeatable
                outline.continue_with(repeatable)
                repeatable = None
            else:
                outline.add(kind, body)
        require(1 <= len(outline.scans) <= 256, "a JPEG has no scan, or too many")
        return number

    read_next(envelope, depth=0)
    require(met == len(outlines), "a geometry has no JPEG")
    require(sum(outline.size for outline in outlines) <= 2**18, "there are too many pieces and tables")
    return outlines


@dataclass
class Outline:
    """All of one JPEG but its scans' data, and what holds after the pieces read so far."""

    geometry: Geometry
    parts: list[Part] = field(default_factory=list)
    optimised: list[Table] = field(default_factory=list)
    # The count of pieces and tables.
    size: int = 0
    identifiers: bytes = b""
    progressive: bool = False
    interval: int = 0
    tables: dict[int, Table] = field(default_factory=lambda: {name: Table(table) for name, table in STANDARD.items()})

    @property
    def scans(self) -> list[Scan]:
        return [part.scan for part in self.parts if part.scan]

    def continue_with(self, contents: bytes | int) -> None:
        require(self.parts and self.parts[-1].kind in CONTINUABLE, "a piece has nothing to continue")
        self.parts[-1].contents.append(contents)

    def add(self, kind: int, body: bytes) -> None:
        require(kind == LOOSE or kind >= 0xC0, "a kind of piece is unknown")
        part = Part(kind, [body])
        if kind in FRAMES:
            self.progressive = kind == PROGRESSIVE
            part.contents = [self.read_frame(body)]
        elif kind == QUANTISATION:
            part.contents = [self.read_quantisation(Fields(body))]
        elif kind == HUFFMAN:
            part.contents = self.read_huffman(Fields(body))
        elif kind == INTERVAL:
            require(len(body) == 2, "a restart interval is not two bytes")
            self.interval = int.from_bytes(body, "big")
        elif kind == SCAN:
            part.scan = self.read_scan(body)
        self.parts.append(part)

    def read_frame(self, body: bytes) -> bytes:
        n = len(self.geometry.components)
        require(len(body) == 6 + 3 * n and body[5] == n, "a frame does not fit its geometry")
        require(not self.identifiers, "a JPEG has two frames")
        self.identifiers = body[6::3]
        size = int.from_bytes(body[1:5], "big") ^ (self.geometry.height << 16 | self.geometry.width)
        return body[:1] + size.to_bytes(4, "big") + body[5:]

    def read_quantisation(self, body: Fields) -> bytes:
        contents = bytearray()
        while body.left:
            self.size += 1
            name, form = body.take(2)
            w = 1 if name < 16 else 2
            contents.append(name)
            if form == 0:
                contents += body.take(64 * w)
                continue
            require(form <= len(self.geometry.components), "a quantisation table has no component")
            steps = self.geometry.components[form - 1].steps
            require(max(steps) < 256**w, "a step does not fit its table")
            contents += b"".join(steps[i].to_bytes(w, "big") for i in ZIGZAG)
        return bytes(contents)

    def read_huffman(self, body: Fields) -> list[bytes | Table | int]:
        contents: list[bytes | Table | int] = []
        while body.left:
            self.size += 1
            name, form = body.take(2)
            require(name < 32 and name % 16 < 4 and form <= 4, "a Huffman table's name or form is unknown")
            if form == 0:
                counts = body.take(16)
                require(sum(counts) <= 256, "a Huffman table has too many symbols")
                table = Table(counts + body.take(sum(counts)))
            elif form in OPTIMISED_FORMS:
                require(self.geometry.block_count <= 2**18, "a JPEG is too large for optimised tables")
                table = Table(form=form)
                self.optimised.append(table)
            else:
                table = Table(STANDARD[(name & 16) + form - 1])
            self.tables[name] = table
            contents += [bytes([name]), table]
        return contents

    def read_scan(self, body: bytes) -> Scan:
        require(body and body[0] > 0 and len(body) == 2 * body[0] + 4, "a scan's length does not fit its members")
        first, last, approximation = body[-3:] if self.progressive else (0, 63, 0)
        before, shift = divmod(approximation, 16)
        if self.progressive:
            require(first == last == 0 or (1 <= first <= last <= 63 and body[0] == 1), "a scan's band is unknown")
            require(before in (0, shift + 1) and shift <= 13, "a scan's bits are unknown")

        unused = dict(enumerate(self.identifiers))
        members = []
        for identifier, t in zip(body[1:-3:2], body[2:-3:2], strict=True):
            matching = [component for component, own in unused.items() if own == identifier]
            require(matching, "a scan's member is no component")
            del unused[matching[0]]
            dc_table = self.table_named(t >> 4) if first == 0 and before == 0 else None
            ac_table = self.table_named(16 + t % 16) if last > 0 else None
            members.append(Member(matching[0], dc_table, ac_table))
        return Scan(members, self.progressive, first, last, before > 0, shift, self.interval)

    def table_named(self, name: int) -> Table:
        require(name in self.tables, "a scan uses a table that is not there")
        table = self.tables[name]
        if table.contents:
            _ = table.codes  # refuses a table with too many, even if no symbol is put
        return table
