"""jpeg-files.md: from a record to its coefficients, and from those back to its file."""

import zlib

import numpy as np

from ..blocks.decoding import decode_band
from ..errors import require
from ..fields import Fields
from ..record import Jpeg, Record
from ..shape import Array
from .huffman import Table
from .pieces import LOOSE, SCAN, Outline, read_envelope
from .scans import ScanWriter

START, END = b"\xff\xd8", b"\xff\xd9"


def restore_jpeg(record: Record) -> bytes:
    outlines = read_envelope(record.envelope, [jpeg.geometry for jpeg in record.jpegs])
    recipe = Fields(record.recipe or b"")
    for outline in outlines:
        for scan in outline.scans:
            scan.notes = recipe.prefixed() if recipe.left else b""
    require(not recipe.left, "the recipe has notes for no scan")

    # A JPEG's number is higher than that of the one around it.
    files: dict[int, bytes] = {}
    for number in reversed(range(len(outlines))):
        planes = planes_of(record.jpegs[number]) if number > 0 else checked_planes(record)
        files[number] = _file(outlines[number], planes, files)
    return files[0]


def planes_of(jpeg: Jpeg) -> list[Array]:
    """Each component's coefficients, by the block's row and column, and then in reading order."""
    geometry = jpeg.geometry
    bands = []
    for i, payload in enumerate(jpeg.payloads):
        mcu_rows = min(jpeg.band_rows, geometry.mcu_rows - i * jpeg.band_rows)
        bands.append(decode_band(jpeg.model, payload, geometry.components, (mcu_rows, geometry.mcu_columns)))
    return [np.concatenate(plane) for plane in zip(*bands, strict=True)]


def checked_planes(record: Record) -> list[Array]:
    """Those of the record's own picture."""
    planes = planes_of(record.jpegs[0])
    crcs = b"".join(zlib.crc32(plane.astype("<i2").tobytes()).to_bytes(4, "little") for plane in planes)
    require(zlib.crc32(crcs) == record.content_crc, "the content crc differs")
    return planes


def _file(outline: Outline, planes: list[Array], inner_files: dict[int, bytes]) -> bytes:
    if outline.optimised:
        _scans_data(outline, planes)
        for table in outline.optimised:
            table.optimise()
    data = iter(_scans_data(outline, planes))

    def bytes_of(item: bytes | Table | int) -> bytes:
        return inner_files[item] if isinstance(item, int) else item.contents if isinstance(item, Table) else item

    file = bytearray(START)
    for part in outline.parts:
        contents = b"".join(map(bytes_of, part.contents))
        if part.kind != LOOSE:
            require(len(contents) <= 65533, "a marker segment is too long")
            file += bytes([0xFF, part.kind]) + (len(contents) + 2).to_bytes(2, "big")
        file += contents
        if part.scan:
            file += next(data)
    return bytes(file + END if outline.parts[-1].kind == SCAN else file)


def _scans_data(outline: Outline, planes: list[Array]) -> list[bytes]:
    most_bytes = 65536 + 256 * outline.geometry.block_count
    data = []
    for scan in outline.scans:
        data.append(ScanWriter(scan, outline.geometry, planes, most_bytes).write())
        most_bytes -= len(data[-1])
    return data
