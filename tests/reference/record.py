"""README.md: the fields of a record and of its segments, in every version. Only packed fields are decoded here."""

import zlib
from dataclasses import dataclass, field
from enum import IntEnum

from .errors import require
from .fields import Fields, Rect, signed
from .jpeg_files.dictionary import jpeg_dictionary
from .jpeg_files.geometry import Geometry, read_geometries
from .kind import Kind, Sample, read_kind
from .layout import Group, Layout, read_layout
from .notation import ceiling
from .numbers.section import PACKED, Numbers, read_numbers_field, read_numbers_section
from .parts import Place, check_link, check_order, read_place
from .recasts import Recast, read_recast
from .shape import Shape

MAGIC = b"\x89IFL"
RECAST_TAG, PLACE_TAG, NUMBERS_TAG = 2, 4, 6
COPY_FLAGS = 3
TRAILER_KIND = Kind(Sample(channels=1, depth=8), planes=1, indexed=False, interlaced=False, two_axes=True)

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
    NPY = 8
    FITS = 9
    NIFTI = 10
    DICOM = 11
    GZIPPED_NIFTI = 12


LAST_SOURCE = {1: Source.STORED, 2: Source.TIFF, 3: Source.GZIPPED_NIFTI}
ONLY_IN_PARTS = {source for source in Source if source >= Source.NPY}
RASTERS = {Source.PNM, Source.BMP, Source.TIFF, *ONLY_IN_PARTS}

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
class Copy:
    rect: Rect
    dx: int
    dy: int


@dataclass(frozen=True)
class Frame:
    rect: Rect
    segments: list[Segment | Copy]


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
    kind: Kind
    name: bytes | None = None
    place: Place | None = None
    numbers: Numbers | None = None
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
    def level_shape(self) -> Shape:
        """Of the picture that the recast gives."""
        return self.numbers.level_shape if self.numbers else self.shape

    @property
    def coded_shape(self) -> Shape:
        return self.recast.coded_shape(self.level_shape) if self.recast else self.level_shape

    @property
    def is_trailer(self) -> bool:
        is_one_pixel = self.shape.width == self.shape.height == 1
        return is_one_pixel and self.kind == TRAILER_KIND and self.source != Source.ARRAY


def read_records(data: bytes) -> list[Record]:
    fields = Fields(data)
    records = [read_record(fields)]
    end = len(data.rstrip(b"\0")) if records[0].is_trailer else len(data)
    check_order(None, records[0].place, has_same_source=False)
    while fields.at < end:
        records.append(read_record(fields))
        earlier, later = records[-2:]
        check_order(earlier.place, later.place, has_same_source=earlier.source == later.source)
    check_order(records[-1].place, None, has_same_source=False)
    return records


def read_record(fields: Fields) -> Record:
    start = fields.at
    require(fields.take(4) == MAGIC, "the magic is wrong")
    fields.version = fields.byte()
    require(fields.version in LAST_SOURCE, "the version is unknown")
    flags, source = _read_flags(fields)
    record = _read_size_and_kind(fields, source)
    if source == Source.ARRAY:
        require(not flags & (HAS_ENVELOPE | HAS_FRAMES) and not record.kind.indexed, "an array has more than samples")

    if flags & HAS_NAME:
        record.name = fields.prefixed(1024)
    if flags & HAS_SECTIONS and record.version > 1:
        _read_sections(fields, record, start)
    _check_sections(record, bool(flags & HAS_FRAMES))
    if source == Source.STORED:
        record.stored = _read_stored_file(fields, flags)
    elif source == Source.JPEG:
        _read_jpegs(fields, record, flags)
    else:
        if flags & HAS_ENVELOPE:
            record.envelope = fields.packed()
        _read_picture(fields, record, bool(flags & HAS_FRAMES))
        if record.numbers:
            _read_numbers(fields, record, record.numbers)
    if flags & HAS_ORIGINAL:
        record.recipe = fields.prefixed()
        record.digest = fields.take(4)
    if flags & HAS_SECTIONS and record.version == 1:
        _read_sections(fields, record, start)

    record.content_crc = fields.crc()
    file_crc = zlib.crc32(fields.data[start : fields.at])
    require(fields.crc() == file_crc, "the file crc differs")
    if record.place:
        check_link(record.place, fields.at - start, record.digest)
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
    kind = read_kind(fields, height)
    return Record(fields.version, source, Shape(width, height, kind.sample.channels, kind.sample.depth), kind)


def _read_sections(fields: Fields, record: Record, start: int) -> None:
    for number in range(fields.varint()):
        tag, contents = fields.varint(), fields.prefixed()
        if tag == RECAST_TAG and record.version > 1:
            record.recast = read_recast(contents, record.level_shape)
        elif tag == PLACE_TAG and record.version > 2:
            require(number == 0, "the place is not the first section")
            record.place = read_place(contents, fields.data[start : fields.at], record.shape, record.kind)
        elif tag == NUMBERS_TAG and record.version > 2:
            require(not record.numbers and not record.recast, "numbers come twice, or after a recast")
            record.numbers = read_numbers_section(contents, record.shape, record.kind)
        else:
            require(tag % 2 == 1, "a section is unknown")


def _check_sections(record: Record, has_frames: bool) -> None:
    """Which records may have which sections, and which must. The rules are also from series.md and numbers.md."""
    source = record.source
    require(not (record.recast and has_frames), "a recast has frames")
    if record.place:
        require(source == Source.ARRAY or source in RASTERS, "this source cannot be a part")
        require(not has_frames, "a part has frames")
    else:
        require(source not in ONLY_IN_PARTS, "this source must be a part")
        require(source == Source.STORED or not record.kind.is_extended, "an extended kind is in no part")
    if record.numbers:
        require(source not in (Source.STORED, Source.JPEG), "this source cannot have numbers")
        require(not has_frames, "numbers have frames")
        require(not (record.numbers.form == PACKED and record.recast), "packed numbers have a recast")
    else:
        require(source == Source.STORED or record.kind.sample.is_plain, "samples that are not plain lack numbers")


def _read_stored_file(fields: Fields, flags: int) -> bytes:
    if fields.version < 3 or not flags & HAS_ENVELOPE:
        return fields.prefixed()
    fields.varint()  # the source for listings
    return fields.packed()


def _read_numbers(fields: Fields, record: Record, numbers: Numbers) -> None:
    require(not (numbers.form == PACKED and record.frames[0].segments), "packed numbers have a segment")
    read_numbers_field(fields, numbers)


def _read_jpegs(fields: Fields, record: Record, flags: int) -> None:
    """jpeg-files.md: "The record" and "Segments"."""
    require(flags & HAS_ENVELOPE and flags & HAS_ORIGINAL, "a JPEG has no envelope or no original")
    require(not flags & HAS_FRAMES and not record.recast, "a JPEG has frames or a recast")
    record.envelope = fields.packed(dictionary=jpeg_dictionary())
    width, height, channels, depth = record.shape
    geometries = read_geometries(Fields(fields.packed(196608)), width, height)
    is_plain = depth == 8 and not (record.kind.indexed or record.kind.interlaced or record.kind.two_axes)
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
    record.layout = layout = read_layout(fields, shape, record.kind.indexed)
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


def _read_segment(fields: Fields, record: Record, layout: Layout, frame: Rect) -> Segment | Copy:
    flags = fields.byte()
    if flags == COPY_FLAGS and record.version > 2:
        return _read_copy(fields, layout, frame)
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
        require(record.frames or record.version > 2, "there is no frame before")
        require(part == 0 and segment.top <= 255, "a segment cannot see the frame before")
    return segment


def _read_copy(fields: Fields, layout: Layout, frame: Rect) -> Copy:
    rect = fields.rect(frame.width, frame.height)
    dx, dy = (signed(fields.varint(2**32 - 2)) for _ in range(2))
    require(0 <= rect.x + dx <= frame.width - rect.width, "a copy's source reaches outside its frame")
    require(dy < 0 or (dy == 0 and dx < 0), "a copy's source does not come before it")
    require(rect.y + dy >= 0, "a copy's source reaches outside its frame")
    require(layout.coded_groups(0), "a copy has no channels")
    return Copy(rect, dx, dy)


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
