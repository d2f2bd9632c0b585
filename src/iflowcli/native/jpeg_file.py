"""The Huffman coding of a JPEG's scans (csrc/formats/jpeg)."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.errors import CorruptError
from iflowcli.native.entropy import contents
from iflowcli.native.library import address, check, ffi, lib

CODE_LENGTHS = 16
SYMBOLS = 256

Band = list[npt.NDArray[np.int16]]  # whole rows of MCUs: for each component, contiguous (row, column, 64)
Counts = npt.NDArray[np.uint64]  # of symbols, along the last axis


class ScanMember(NamedTuple):
    """One component of a scan. See jpeg_scan_member."""

    plane: int
    columns: int
    across: int
    down: int
    tables: tuple[bytes, bytes]  # for DC and for AC, as a DHT segment has them; empty if unused


class Scan(NamedTuple):
    """See jpeg_scan."""

    members: tuple[ScanMember, ...]
    columns: int
    rows: int
    rows_in_mcu: int
    interval: int
    is_progressive: bool
    first: int
    last: int
    is_refining: bool
    shift: int


def _check(status: int) -> None:
    if status in (lib.IFLOW_CORRUPT, lib.IFLOW_BAD_RANGE):
        raise CorruptError("is damaged: a JPEG's scan cannot be rebuilt")
    check(status)


def _described(scan: Scan) -> Any:
    handle = ffi.new("jpeg_scan *", [[], len(scan.members), *scan[1:]])
    for target, member in zip(handle.members, scan.members, strict=False):
        target.plane, target.columns, target.across, target.down = member[:4]
        for index, table in enumerate(member.tables):
            assert len(table) <= CODE_LENGTHS + SYMBOLS
            ffi.memmove(target.tables + index, table, len(table))
    return handle


class _ScanCoder:
    """What reading and writing share. The C trusts the shapes of a band, so they are checked here."""

    def __init__(self, scan: Scan) -> None:
        self._scan = scan

    def _planes(self, band: Band) -> tuple[Any, int]:
        """With the band's rows of MCUs."""
        scan, first = self._scan, self._scan.members[0]
        mcu_rows = len(band[first.plane]) // (first.down * scan.rows_in_mcu)
        for member in scan.members:
            plane = band[member.plane]
            assert plane.shape == (mcu_rows * scan.rows_in_mcu * member.down, member.columns, 64)
            assert plane.dtype == np.int16 and scan.columns * member.across <= member.columns
        return ffi.new("int16_t *[]", [address(plane) for plane in band]), mcu_rows

    def _counts(self, tally: Any) -> Counts:
        counts = np.frombuffer(ffi.buffer(tally), np.uint64).reshape(-1, 2, SYMBOLS)
        return counts[: len(self._scan.members)].copy()


class ScanReader(_ScanCoder):
    """Decodes a scan's data, band by band from the top. Raises CorruptError only for an impossible table."""

    def __init__(self, scan: Scan, data: bytes | memoryview) -> None:
        super().__init__(scan)
        self._data, opened = data, ffi.new("jpeg_reader **")
        status = lib.jpeg_reader_open(_described(scan), address(data), len(data), opened)
        self.handle = ffi.gc(opened[0], lib.jpeg_reader_close)
        _check(status)

    def read(self, band: Band) -> None:
        """Adds to what earlier scans have put there."""
        _check(lib.jpeg_read_band(self.handle, *self._planes(band)))

    @property
    def used(self) -> int:
        """After the last band: how many bytes of the data a writer gives back."""
        return int(lib.jpeg_reader_used(self.handle))

    @property
    def counts(self) -> Counts:
        """By member and table."""
        return self._counts(lib.jpeg_reader_tally(self.handle))


class _Writing(_ScanCoder):
    def __init__(self, scan: Scan, task: int, notes: bytes | memoryview) -> None:
        super().__init__(scan)
        self._notes, opened = notes, ffi.new("jpeg_writer **")
        status = lib.jpeg_writer_open(_described(scan), task, address(notes), len(notes), opened)
        self._handle = ffi.gc(opened[0], lib.jpeg_writer_close)
        _check(status)

    def finish(self) -> bytes:
        """After the last band: what it made. Its memory is given back."""
        with self._handle as handle:
            return contents(lib.jpeg_writer_output(handle))


class ScanWriter(_Writing):
    """Makes a scan's data, band by band from the top. One that only counts symbols needs no tables."""

    def __init__(self, scan: Scan, notes: bytes | memoryview, only_counts: bool = False) -> None:
        super().__init__(scan, lib.JPEG_COUNTING if only_counts else lib.JPEG_WRITING, notes)

    def write(self, band: Band, room: int) -> int:
        """Returns how much of the room is left, or raises CorruptError if there was too little."""
        most = int(lib.jpeg_writer_size(self._handle)) + room
        _check(lib.jpeg_write_band(self._handle, *self._planes(band), most))
        return most - int(lib.jpeg_writer_size(self._handle))

    @property
    def counts(self) -> Counts:
        """By member and table."""
        return self._counts(lib.jpeg_writer_tally(self._handle))


class ScanNoter(_Writing):
    """Makes the notes with which a writer gives a scan's data back."""

    def __init__(self, scan: Scan, data: bytes | memoryview) -> None:
        super().__init__(scan, lib.JPEG_NOTING, b"")
        self._reader = ScanReader(scan, data)

    def note(self, band: Band, partial: Band) -> None:
        """`band` is as all the scans leave it, and `partial` as those before this one do; it is moved on."""
        (planes, mcu_rows), (partial_planes, partial_rows) = self._planes(band), self._planes(partial)
        assert mcu_rows == partial_rows
        _check(lib.jpeg_note_band(self._handle, self._reader.handle, planes, partial_planes, mcu_rows))


def optimised_table(counts: Counts, lowest_first: bool) -> bytes:
    """For symbols that occur so often. See jpeg_optimise_table."""
    assert counts.shape == (SYMBOLS,) and counts.dtype == np.uint64
    table = ffi.new("jpeg_huffman_table *")
    lib.jpeg_optimise_table(address(counts), lowest_first, table)
    return bytes(ffi.buffer(table)[: CODE_LENGTHS + int(np.count_nonzero(counts))])
