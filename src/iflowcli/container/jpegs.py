"""Frozen: the fields that a JPEG's record has in place of a layout and frames. See docs/format/jpeg-files.md."""

from iflowcli.container.geometry import Geometry, read_geometry, write_geometry
from iflowcli.container.record import (
    MAX_GEOMETRY_BYTES,
    MAX_JPEGS,
    MAX_SEGMENT_BLOCKS,
    CodedJpeg,
    Groups,
    Segment,
)
from iflowcli.container.segments import read_model, write_model
from iflowcli.container.wire import Bytes, Reader, Truncated, packed, require, varints
from iflowcli.picture import Header


def write_jpegs(jpegs: list[CodedJpeg]) -> list[Bytes]:
    """Their geometries, and then their bands."""
    geometries = write_geometry(jpegs[0].geometry)
    for geometry, _ in jpegs[1:]:
        geometries += varints(geometry.width, geometry.height) + write_geometry(geometry)
    pieces: list[Bytes] = [packed(geometries)]
    for geometry, segments in jpegs:
        pieces.append(write_model(segments[0].model) + varints(geometry.mcu_rows_in(segments[0].rect)))
        for segment in segments:
            pieces += [varints(len(segment.payload)), segment.payload]
    return pieces


def read_geometries(reader: Reader, header: Header) -> list[Geometry]:
    """The first is that of the record's own picture."""
    fields = Reader(reader.packed(MAX_GEOMETRY_BYTES))
    try:
        geometries = [read_geometry(fields, header.width, header.height)]
        while fields.left and len(geometries) < MAX_JPEGS:
            geometries.append(read_geometry(fields, fields.varint(), fields.varint()))
    except Truncated:
        geometries = []
    require(geometries and not fields.left and geometries[0].header == header, "a JPEG's geometry")
    return geometries


def read_jpeg(reader: Reader, geometry: Geometry) -> CodedJpeg:
    """Its model and its bands."""
    model, mcu_rows = read_model(reader), reader.varint()
    require(0 < mcu_rows <= geometry.mcu_rows, "a segment's size")
    require(mcu_rows * geometry.row_blocks <= MAX_SEGMENT_BLOCKS, "a segment's size")
    return CodedJpeg(
        geometry, [Segment(band, Groups.ALL, model, reader.prefixed()) for band in geometry.bands(mcu_rows)]
    )
