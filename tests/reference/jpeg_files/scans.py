"""jpeg-files.md, "Writing a scan"."""

from collections import defaultdict
from itertools import product

from ..entropy import Counter, RangeDecoder, counters
from ..errors import require
from ..notation import bits, ceiling, sign
from ..shape import Array
from .geometry import ZIGZAG, Geometry
from .huffman import Table
from .pieces import Member, Scan

END_OF_BLOCK, SIXTEEN_ZEROS = 0x00, 0xF0
LONGEST_RUN = 32767

# For each of a unit's blocks: its member, and its row and column in that member's plane.
Unit = list[tuple[Member, int, int]]


def units_of(scan: Scan, geometry: Geometry) -> list[Unit]:
    if len(scan.members) == 1:
        (member,) = scan.members
        across, down, _ = geometry.components[member.component]
        rows = ceiling(geometry.height * down, 8 * geometry.most_down)
        columns = ceiling(geometry.width * across, 8 * geometry.most_across)
        return [[(member, row, column)] for row, column in product(range(rows), range(columns))]

    def mcu(row: int, column: int) -> Unit:
        unit = []
        for member in scan.members:
            across, down, _ = geometry.components[member.component]
            unit += [(member, row * down + y, column * across + x) for y, x in product(range(down), range(across))]
        return unit

    return [mcu(row, column) for row, column in product(range(geometry.mcu_rows), range(geometry.mcu_columns))]


class Notes:
    """Counters and trees go by their names on the page."""

    def __init__(self, stream: bytes) -> None:
        self.coder = RangeDecoder(stream)
        self.counters: defaultdict[tuple[str, int], Counter] = defaultdict(Counter)
        self.trees: defaultdict[str, list[Counter]] = defaultdict(lambda: counters(256))

    def counted(self, counter: str, index: int = 0) -> int:
        return self.coder.counted(self.counters[counter, index])

    def number(self, tree: str) -> int:
        return self.coder.number(self.trees[tree])

    def count(self, counter: str, tree: str) -> int:
        return 0 if self.counted(counter) else 1 + self.number(tree)

    def junk(self) -> int:
        return self.coder.symbol(self.trees["junk"], 8)


def in_bits(value: int, n: int) -> str:
    """The lowest n bits of a value, highest first. Bits are kept as strings of 0 and 1."""
    return f"{value % (1 << n):0{n}b}" if n else ""


class ScanWriter:
    def __init__(self, scan: Scan, geometry: Geometry, planes: list[Array], most_bytes: int) -> None:
        self.scan = scan
        self.units = units_of(scan, geometry)
        self.planes = planes
        self.most_bytes = most_bytes
        self.notes = Notes(scan.notes)
        self.data = bytearray()
        self.out: list[str] = []
        self.run = 0
        self.held = ""

    def write(self) -> bytes:
        scan, notes = self.scan, self.notes
        interval = scan.interval or len(self.units)
        was_literal = 0
        for i, start in enumerate(range(0, len(self.units), interval)):
            last_dc = [0] * len(self.planes)
            for unit in self.units[start : start + interval]:
                for member, row, column in unit:
                    block = self.planes[member.component][row, column][ZIGZAG].tolist()
                    was_literal = 1 - notes.counted("spelled", was_literal)
                    if was_literal:
                        self.literal()
                    else:
                        self.spell(block, member, last_dc[member.component])
                    last_dc[member.component] = block[0] >> scan.shift
            self.end_interval()
            if start + interval < len(self.units):
                for _ in range(notes.count("no_junk", "size")):
                    self.write_bytes(bytes([notes.junk()]))
                if notes.counted("marker"):
                    self.write_bytes(bytes([0xFF, 0xD0 + i % 8]))
        return bytes(self.data)

    def write_bytes(self, data: bytes) -> None:
        self.data += data
        require(len(self.data) <= self.most_bytes, "a JPEG's scans are too long")

    def put_symbol(self, table: Table | None, symbol: int) -> None:
        assert table, "a scan has every table that it uses"
        self.out.append(table.code(symbol))

    def put_value(self, table: Table | None, zeros: int, v: int) -> None:
        n = bits(abs(v))
        require(n <= 15, "a value has too many bits")
        self.put_symbol(table, 16 * zeros + n)
        self.out.append(in_bits(v if v >= 0 else v - 1, n))

    def end_run(self, extra: int) -> None:
        total = self.run + extra
        require(total <= LONGEST_RUN, "a run of blocks is too long")
        n = bits(total) - 1
        self.put_symbol(self.scan.members[0].ac_table, 16 * n)
        self.out += [in_bits(total, n), self.held]
        self.run, self.held = 0, ""

    def break_run(self) -> None:
        if self.run > 0:
            self.end_run(self.notes.count("exact", "surplus"))

    def literal(self) -> None:
        self.break_run()
        n = self.notes.count("empty", "length")
        require(n <= 4096, "a literal block is too long")
        self.out.append(in_bits(self.notes.coder.plain(n), n))

    def spell(self, block: list[int], member: Member, last_dc: int) -> None:
        """The block is in zigzag order."""
        scan, notes = self.scan, self.notes
        start = max(scan.first, 1)
        size = {k: abs(block[k]) >> scan.shift for k in range(start, scan.last + 1)}
        fresh = [k for k in size if size[k] == 1 or (size[k] > 1 and not scan.refines)]
        highest_fresh = max(fresh, default=start - 1)
        trailing = scan.last - highest_fresh
        needless = 0
        while not scan.refines and trailing >= 16 and not notes.counted("no_needless", trailing == 16):
            needless += 1
            trailing -= 16

        if self.run > 0:
            usual = len(self.held) > 937
            if fresh or needless > 0 or self.run == LONGEST_RUN or notes.counted("usual_cut", usual) == usual:
                self.end_run(0)

        if scan.first == 0:
            dc = block[0] >> scan.shift
            if scan.refines:
                self.out.append(in_bits(dc, 1))
            else:
                self.put_value(member.dc_table, 0, dc - last_dc)

        zeros, waiting = 0, ""
        for k in size:
            if size[k] == 0:
                zeros += 1
                continue
            while zeros >= 16 and k <= highest_fresh:
                self.put_symbol(member.ac_table, SIXTEEN_ZEROS)
                self.out.append(waiting)
                zeros, waiting = zeros - 16, ""
            if size[k] > 1 and scan.refines:
                waiting += in_bits(size[k], 1)
            else:
                self.put_value(member.ac_table, zeros, size[k] * sign(block[k]))
                self.out.append(waiting)
                zeros, waiting = 0, ""
        for _ in range(needless):
            self.put_symbol(member.ac_table, SIXTEEN_ZEROS)

        if trailing > 0 and scan.progressive:
            self.run += 1
            self.held += waiting
        elif trailing > 0:
            self.put_symbol(member.ac_table, END_OF_BLOCK)

    def end_interval(self) -> None:
        notes = self.notes
        self.break_run()
        padding = 127 if notes.counted("ones") else 0 if notes.counted("zeros") else notes.coder.plain(7)
        out = "".join(self.out)
        out += in_bits(padding, -len(out) % 8)
        self.out = []
        left = int(out or "0", 2).to_bytes(len(out) // 8, "big")
        while not notes.counted("no_fill"):
            distance = notes.number("distance")
            self.write_bytes(_stuffed(left[:distance]) + b"\xff")
            left = left[distance:]
        self.write_bytes(_stuffed(left))


def _stuffed(data: bytes) -> bytes:
    return data.replace(b"\xff", b"\xff\x00")
