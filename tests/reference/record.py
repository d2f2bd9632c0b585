"""README.md: the fields of a record and of its segments, in every version. Only packed fields are decoded here."""

import zlib
from dataclasses import dataclass, field
from enum import IntEnum

from .errors import require
from .fields import Fields, Rect
from .jpeg_files.dictionary import jpeg_dictionary
from .jpeg_files.geometry import Geometry, read_geometries
from .layout import Group, Layout, read_layout
from .notation import ceiling
from .recasts import Recast, read_recast
from .shape import Shape

MAGIC = b"\x89IFL"
RECAST_TAG = 2

HAS_ENVELOPE, HAS_FRAMES, HAS_SECTIONS, HAS_ORIGINAL, HAS_NAME = 8, 16, 32, 64, 128


class Source(IntEnum):
    ARRAY = 0
    PNG = 1
    STORED = 2
    PNM = 3
    BMP = 4
    TIFF = 5
    JPEG = 6
    GIF = 7


LAST_SOURCE = {1: Source.STORED, 2: Source.TIFF, 3: Source.GIF}

# A model is named by the byte of one that ships with iflow, or by its id.
ModelName = int | bytes


@dataclass(frozen=True)
class Segment:
    model: ModelName
    groups: list[Group]
    rect: Rect
    sees_before: bool
    helper: ModelName | None
    payload: bytes

    @property
    def channels(self) -> int:
        return sum(group.channels for group in self.groups)

    @property
    def top(self) -> int:
        return max(group.top for group in self.groups)


@dataclass(frozen=True)
class Frame:
    rect: Rect
    segments: list[Segment]


@dataclass(frozen=True)
class Jpeg:
    geometry: Geometry
    model: ModelName
    band_rows: int
    payloads: list[bytes]


@dataclass
class Record:
    version: int
    source: Source
    shape: Shape
    indexed: bool
    interlaced: bool
    two_axes: bool
    name: bytes | None = None
    recast: Recast | None = None
    stored: bytes = b""
    envelope: bytes = b""
    layout: Layout | None = None
    frames: list[Frame] = field(default_factory=list)
    jpegs: list[Jpeg] = field(default_factory=list)
    models: list[ModelName] = field(default_factory=list)
    recipe: bytes | None = None
    digest: bytes | None = None
    content_crc: int = 0

    @property
    def coded_shape(self) -> Shape:
        return self.recast.coded_shape(self.shape) if self.recast else self.shape

    @property
    def is_trailer(self) -> bool:
        has_kind = self.shape == Shape(1, 1, 1, 8) and self.two_axes and not self.indexed and not self.interlaced
        return has_kind and self.source != Source.ARRAY


def read_records(data: bytes) -> list[Record]:
    fields = Fields(data)
    records = [read_record(fields)]
    end = len(data.rstrip(b"\0")) if records[0].is_trailer else len(data)
    while fields.at < end:
        records.append(read_record(fields))
    return records


def read_record(fields: Fields) -> Record:
    start = fields.at
    require(fields.take(4) == MAGIC, "the magic is wrong")
    fields.version = fields.byte()
    require(fields.version in LAST_SOURCE, "the version is unknown")
    flags, source = _read_flags(fields)
    record = _read_size_and_kind(fields, source)
    if source == Source.ARRAY:
        require(not flags & (HAS_ENVELOPE | HAS_FRAMES) and not record.indexed, "an array has more than samples")

    if flags & HAS_NAME:
        record.name = fields.prefixed(1024)
    if flags & HAS_SECTIONS and record.version > 1:
        _read_sections(fields, record)
        require(not (record.recast and flags & HAS_FRAMES), "a recast has frames")
    if source == Source.STORED:
        record.stored = fields.prefixed()
    elif source == Source.JPEG:
        _read_jpegs(fields, record, flags)
    else:
        if flags & HAS_ENVELOPE:
            record.envelope = fields.packed()
        _read_picture(fields, record, bool(flags & HAS_FRAMES))
    if flags & HAS_ORIGINAL:
        record.recipe = fields.prefixed()
        record.digest = fields.take(4)
    if flags & HAS_SECTIONS and record.version == 1:
        _read_sections(fields, record)

    record.content_crc = fields.crc()
    file_crc = zlib.crc32(fields.data[start : fields.at])
    require(fields.crc() == file_crc, "the file crc differs")
    return record


def _read_flags(fields: Fields) -> tuple[int, Source]:
    """The flags, in their places of version 2, and the source."""
    byte = fields.byte()
    if fields.version == 1:
        require(byte < 32, "the flags are unknown")
        flags, source = (byte >> 2) << 3, byte & 3
    else:
        flags, source = byte & ~7, byte & 7
    if fields.version == 3 and source == 7:
        source += fields.varint()
    require(source <= LAST_SOURCE[fields.version], "the source is unknown")
    return flags, Source(source)


def _read_size_and_kind(fields: Fields, source: Source) -> Record:
    width, height = fields.varint(2**31 - 1), fields.varint(2**31 - 1)
    require(width > 0 and height > 0, "the picture is empty")
    kind = fields.byte()
    channels, depth = (kind & 3) + 1, 1 << ((kind >> 2) & 7)
    indexed, interlaced, two_axes = bool(kind & 32), bool(kind & 64), bool(kind & 128)
    require(depth <= 16, "the depth is unknown")
    require(channels == 1 or not (depth < 8 or indexed or two_axes), "the kind allows only one channel")
    require(not (indexed and depth == 16), "indices have 16 bits")
    return Record(fields.version, source, Shape(width, height, channels, depth), indexed, interlaced, two_axes)


def _read_sections(fields: Fields, record: Record) -> None:
    for _ in range(fields.varint()):
        tag, contents = fields.varint(), fields.prefixed()
        if tag == RECAST_TAG and record.version > 1:
            record.recast = read_recast(contents, record.shape)
        else:
            require(tag % 2 == 1, "a section is unknown")


def _read_jpegs(fields: Fields, record: Record, flags: int) -> None:
    """jpeg-files.md: "The record" and "Segments"."""
    require(flags & HAS_ENVELOPE and flags & HAS_ORIGINAL, "a JPEG has no envelope or no original")
    require(not flags & HAS_FRAMES and not record.recast, "a JPEG has frames or a recast")
    record.envelope = fields.packed(dictionary=jpeg_dictionary())
    width, height, channels, depth = record.shape
    geometries = read_geometries(Fields(fields.packed(196608)), width, height)
    is_plain = depth == 8 and not (record.indexed or record.interlaced or record.two_axes)
    require(is_plain and channels == (3 if len(geometries[0].components) >= 3 else 1), "the kind is not the JPEG's")
    for geometry in geometries:
        model = read_model(fields, models=[], number=0)
        band_rows = fields.varint(geometry.mcu_rows)
        require(1 <= band_rows * geometry.blocks_in_mcu_row <= 2**18, "a band is empty or too large")
        payloads = [fields.prefixed() for _ in range(ceiling(geometry.mcu_rows, band_rows))]
        record.jpegs.append(Jpeg(geometry, model, band_rows, payloads))


def _read_picture(fields: Fields, record: Record, has_frames: bool) -> None:
    shape = record.coded_shape
    whole = Rect(0, 0, shape.width, shape.height)
    record.layout = layout = read_layout(fields, shape, record.indexed)
    count = fields.varint(65536) if has_frames else 1
    require(count >= 1, "there are no frames")
    for number in range(count):
        rect = fields.rect(shape.width, shape.height) if has_frames else whole
        require(number > 0 or rect == whole, "the first frame is not the whole picture")
        segments = [_read_segment(fields, record, layout, rect) for _ in range(fields.varint())]
        covered = sum(segment.rect.area for segment in segments)
        require(covered <= 4 * rect.area, "segments cover a frame too often")
        require(covered >= rect.area or not layout.coded_groups(0), "segments do not cover a frame")
        record.frames.append(Frame(rect, segments))


def _read_segment(fields: Fields, record: Record, layout: Layout, frame: Rect) -> Segment:
    flags = fields.byte()
    part, has_rect, sees_before, has_helper = flags & 3, flags & 4, bool(flags & 8), flags & 16
    require(part < 3, "a segment's part is unknown")
    groups = layout.coded_groups(part)
    require(groups, "a segment has no channels")
    model = read_model(fields, record.models, flags >> 5)
    rect = fields.rect(frame.width, frame.height) if has_rect else Rect(0, 0, frame.width, frame.height)
    require(rect.area <= 2**22 and max(rect.width, rect.height) <= 2**15, "a segment is too large")
    helper = None
    if has_helper:
        helper = read_model(fields, record.models, fields.byte())
        fields.varint(rect.area)
    segment = Segment(model, groups, rect, sees_before, helper, fields.prefixed())
    if sees_before:
        require(record.frames and part == 0 and segment.top <= 255, "a segment cannot see the frame before")
    return segment


def read_model(fields: Fields, models: list[ModelName], number: int) -> ModelName:
    """The model of this number, which is read and joins the list if it is new."""
    require(number <= len(models) and number < 8, "a model number is too high")
    if number == len(models):
        shipped = fields.byte() if fields.version > 1 else 0
        if shipped:
            models.append(shipped)
        else:
            models.append(fields.take(4))
            fields.prefixed(255)
    return models[number]
