"""Frozen: what a JPEG's marker segments say about its scans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iflowcli.container.geometry import BLOCK_SIZE, MAX_COMPONENTS, Geometry
from iflowcli.formats.jpeg.markers import PROGRESSIVE, STANDARD_TABLES
from iflowcli.native.jpeg_file import SYMBOLS, Counts, Scan, ScanMember

MAX_SCANS = 256
FRAME_HEAD_BYTES, FRAME_COMPONENT_BYTES = 6, 3
_TABLE_NAMES = (*range(4), *range(0x10, 0x14))  # a class, DC or AC, and a slot
_AC_CLASS = 0x10
_MAX_SHIFT = 13


class FlawError(Exception):
    """Why a JPEG cannot be modelled, as a clause."""


class TooLongError(FlawError):
    """It is valid, but beyond a limit."""


def require(holds: object, what: str) -> None:
    """Raises FlawError unless it holds."""
    if not holds:
        raise FlawError(f"its {what} is invalid")


class Optimised(NamedTuple):
    """Stands for a Huffman table that follows from the symbols that it codes."""

    lowest_first: bool


Table = bytes | Optimised


class ScanHeader(NamedTuple):
    """A scan, with all that earlier segments had settled for it."""

    components: tuple[int, ...]
    tables: tuple[tuple[int | None, int | None], ...]  # for each, the numbers of those that it uses for DC and AC
    interval: int
    first: int
    last: int
    is_refining: bool
    shift: int


class Script:
    """Is given the segments in order. Huffman tables are numbered as they are defined, after the standard ones."""

    def __init__(self) -> None:
        self.identifiers = b""  # of the components
        self.is_progressive = False
        self.tables: list[Table] = list(STANDARD_TABLES.values())
        self.scans: list[ScanHeader] = []
        self._numbers = {name: number for number, name in enumerate(STANDARD_TABLES)}
        self._interval = 0

    @property
    def has_optimised_tables(self) -> bool:
        """Whether any table waits for its symbols to be counted."""
        return any(isinstance(table, Optimised) for table in self.tables)

    def set_frame(self, marker: int, body: bytes) -> None:
        """From a SOF segment."""
        count = body[FRAME_HEAD_BYTES - 1] if len(body) >= FRAME_HEAD_BYTES else 0
        require(count and len(body) == FRAME_HEAD_BYTES + FRAME_COMPONENT_BYTES * count, "frame header")
        require(not self.identifiers, "second frame header")
        if count > MAX_COMPONENTS:
            raise FlawError(f"it has {count} components")
        self.identifiers = body[FRAME_HEAD_BYTES::FRAME_COMPONENT_BYTES]
        self.is_progressive = marker == PROGRESSIVE

    def define_table(self, name: int, table: Table) -> None:
        """From a DHT segment."""
        require(name in _TABLE_NAMES, "Huffman table")
        self._numbers[name] = len(self.tables)
        self.tables.append(table)

    def set_interval(self, body: bytes) -> None:
        """From a DRI segment."""
        require(len(body) == 2, "restart interval")
        self._interval = int.from_bytes(body)

    def read_scan(self, body: bytes) -> ScanHeader:
        """From a SOS segment. A sequential scan has every bit of every coefficient, whatever it says."""
        require(body and body[0] and len(body) == 2 * body[0] + 4, "scan header")
        components = self._find_components(body[1:-3:2])
        first, last, before, shift = 0, BLOCK_SIZE - 1, 0, 0
        if self.is_progressive:
            first, last, (before, shift) = body[-3], body[-2], divmod(body[-1], 16)
            require(last == 0 if first == 0 else first <= last < BLOCK_SIZE and len(components) == 1, "scan header")
            require(before in (0, shift + 1) and shift <= _MAX_SHIFT, "scan header")
        tables = tuple(
            (
                self._find_table(slots >> 4) if first == 0 and not before else None,
                self._find_table(_AC_CLASS | slots & 15) if last else None,
            )
            for slots in body[2:-3:2]
        )
        return ScanHeader(components, tables, self._interval, first, last, bool(before), shift)

    def add_scan(self, scan: ScanHeader) -> None:
        """One that `read_scan` gave."""
        if len(self.scans) == MAX_SCANS:
            raise TooLongError(f"it has more than {MAX_SCANS} scans")
        self.scans.append(scan)

    def _find_components(self, identifiers: bytes) -> tuple[int, ...]:
        """Some writers give all components one identifier, so each is the first that is not taken."""
        found: list[int] = []
        for wanted in identifiers:
            free = [index for index, known in enumerate(self.identifiers) if known == wanted and index not in found]
            require(free, "scan header")
            found.append(free[0])
        return tuple(found)

    def _find_table(self, name: int) -> int:
        if name not in self._numbers:
            raise FlawError("it lacks a Huffman table")
        return self._numbers[name]

    def lay_out(self, geometry: Geometry, tables: Sequence[Table]) -> list[Scan]:
        """The scans as the C takes them, with those tables."""
        return [self._lay_out(scan, geometry, tables) for scan in self.scans]

    def _lay_out(self, scan: ScanHeader, geometry: Geometry, tables: Sequence[Table]) -> Scan:
        def table(number: int | None) -> bytes:
            known = None if number is None else tables[number]
            return known if isinstance(known, bytes) else b""

        members = []
        for index, (dc, ac) in zip(scan.components, scan.tables, strict=True):
            across, down, _ = geometry.components[index]
            members.append(ScanMember(index, geometry.mcu_columns * across, across, down, (table(dc), table(ac))))
        units = geometry.mcu_columns, geometry.mcu_rows, 1
        if len(members) == 1:  # its units are blocks, and those that only fill up an MCU are left out
            columns = -(-geometry.width * members[0].across // geometry.mcu_width)
            rows = -(-geometry.height * members[0].down // geometry.mcu_height)
            units, members = (columns, rows, members[0].down), [members[0]._replace(across=1, down=1)]
        return Scan(
            tuple(members),
            *units,
            scan.interval,
            self.is_progressive,
            scan.first,
            scan.last,
            scan.is_refining,
            scan.shift,
        )

    def counts_by_table(self, counts: Sequence[Counts]) -> dict[int, Counts]:
        """By number, for each table that is used: how often its symbols occur in all the scans."""
        totals: dict[int, Counts] = {}
        for scan, of_scan in zip(self.scans, counts, strict=True):
            for numbers, of_member in zip(scan.tables, of_scan, strict=True):
                for number, of_table in zip(numbers, of_member, strict=True):
                    if number is not None:
                        totals[number] = totals.get(number, np.zeros(SYMBOLS, np.uint64)) + of_table
        return totals
