"""Frozen: writing and reading records. docs/format/README.md is the specification."""

from zlib_ng.zlib_ng import crc32

from iflowcli.container.common_metadata import COMMON_METADATA
from iflowcli.container.header import is_extended, read_header, write_header
from iflowcli.container.jpegs import read_geometries, read_jpeg, write_jpegs
from iflowcli.container.layout import read_layout, write_layout
from iflowcli.container.numbers import Form, read_form, read_numbers, write_form, write_numbers
from iflowcli.container.parts import Link, read_place, write_place
from iflowcli.container.recast import read_recast
from iflowcli.container.record import (
    DIGEST_BYTES,
    MAX_NAME_BYTES,
    VERSION,
    Frame,
    Layout,
    ModelRef,
    Original,
    Outline,
    Record,
    Source,
)
from iflowcli.container.segments import read_rect, read_segment, write_segment_head
from iflowcli.container.wire import (
    CRC_BYTES,
    Bytes,
    Reader,
    Truncated,
    needs_version_3,
    packed,
    packed_tightly,
    prefixed,
    require,
    varints,
    write_crc,
)
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_FRAMES, MAX_METADATA, MAX_PIXELS, most_metadata
from iflowcli.picture import Header, Rect
from iflowcli.progress import Progress, no_progress

MAGIC = b"\x89IFL"
SUFFIX = ".ifl"
_HAS_ENVELOPE, _HAS_FRAMES, _HAS_SECTIONS, _IS_EXACT, _HAS_NAME = 8, 16, 32, 64, 128
_SOURCE_BITS = 7  # of the flags; from version 3, a varint is added to a source that has all three
_NEVER_PARTS = (Source.PNG, Source.STORED, Source.JPEG, Source.GIF)
_LAST_SOURCE = max(Source)
_LEAST_GAIN = 16  # bytes, for a stored file to be packed, which release 1.1 cannot read
_RECAST_SECTION = 2
_PLACE_SECTION = 4
_NUMBERS_SECTION = 6


def write_record(record: Record, is_hurried: bool = False, progress: Progress = no_progress) -> list[Bytes]:
    """The file in pieces, so that a large one is never copied. The progress is in bytes of the envelope."""
    envelope = _packed_envelope(record, is_hurried, progress)
    sections = _sections_of(record)
    front = _write_front(record, envelope, len(sections) + bool(record.place))
    pieces = [*sections, *_write_body(record, envelope), *write_original(record.original), write_crc(record.checksum)]
    if record.place:  # it comes first, so that a part can be listed from its first bytes
        front += varints(_PLACE_SECTION)
        front += write_place(record.place, front, sum(map(len, pieces)) + CRC_BYTES)
    checksum = crc32(front)
    for piece in pieces:
        checksum = crc32(piece, checksum)
    return [front, *pieces, write_crc(checksum)]


def _write_front(record: Record, envelope: bytes, sections: int) -> bytes:
    """From the magic to the count of sections. The envelope is packed, or empty."""
    needs_latest = envelope and (record.source == Source.STORED or needs_version_3(envelope))
    version = VERSION if needs_latest else record.earliest_version
    flagged = {
        _HAS_ENVELOPE: envelope if version > 2 else record.envelope,
        _HAS_FRAMES: len(record.frames) > 1,
        _HAS_SECTIONS: sections,
        _IS_EXACT: record.original,
        _HAS_NAME: record.name,
    }
    flags = min(record.source, _SOURCE_BITS) | sum(flag for flag, is_there in flagged.items() if is_there)
    front = MAGIC + bytes([version, flags])
    front += varints(record.source - _SOURCE_BITS) if record.source >= _SOURCE_BITS else b""
    front += write_header(record.header)
    front += prefixed(record.name) if record.name else b""
    return front + (varints(sections) if sections else b"")


def _write_body(record: Record, envelope: bytes) -> list[Bytes]:
    """All between the sections and the original."""
    if record.source == Source.STORED and envelope:
        return [varints(record.stored_source or 0), envelope]
    if record.source == Source.STORED:
        return [varints(len(record.envelope)), record.envelope]
    if record.source == Source.JPEG:
        return [envelope, *write_jpegs(record.jpegs)]
    several = len(record.frames) > 1
    pieces: list[Bytes] = [envelope, write_layout(record.layout, record.coded_header)]
    pieces.append(varints(len(record.frames)) if several else b"")
    models: list[ModelRef] = []
    for frame in record.frames:
        pieces.append(varints(*frame.rect if several else (), len(frame.segments)))
        for segment in frame.segments:
            pieces += [write_segment_head(segment, frame.rect, models), segment.payload]
    return pieces + (write_numbers(record.numbers) if record.numbers else [])


def _packed_envelope(record: Record, is_hurried: bool, progress: Progress) -> bytes:
    """Empty if there is none, or if a stored file is better left as it is."""
    size, known = len(record.envelope), _known_metadata(record.source)
    is_stored = record.source == Source.STORED
    if not size or (is_stored and record.stored_source is None):
        return b""
    field = packed(record.envelope, known) if is_hurried else packed_tightly(record.envelope, known, progress)
    return b"" if is_stored and len(field) > size - _LEAST_GAIN else field


def _sections_of(record: Record) -> list[bytes]:
    """All but its place."""
    sections = [varints(_NUMBERS_SECTION) + prefixed(write_form(record.numbers))] if record.numbers else []
    return sections + ([varints(_RECAST_SECTION) + prefixed(record.recast.to_bytes())] if record.recast else [])


def write_original(original: Original | None) -> list[Bytes]:
    """All that it adds to a file."""
    return [varints(len(original.recipe)), *original] if original else []


def _known_metadata(source: Source) -> bytes:
    """What the envelope may repeat."""
    if source != Source.JPEG:
        return COMMON_METADATA
    from iflowcli.container.jpeg_metadata import JPEG_METADATA

    return JPEG_METADATA


def read_front(start: Bytes) -> tuple[Source, Header, bytes]:
    """The source, the header and the original's name from a file's first bytes, with no checksum to vouch for them."""
    _read_signature(reader := Reader(start))
    return _read_front(reader)[1:]


def read_stored_start(start: Bytes) -> Bytes | int:
    """As much of a stored file as lies in a record's first bytes; or if it is packed, the number of its source."""
    _read_signature(reader := Reader(start))
    flags = _read_front(reader)[0]
    number = reader.varint()
    return number if _is_packed(reader, flags) else reader.take(reader.left)


def _is_packed(reader: Reader, flags: int) -> bool:
    """Of a stored file."""
    return reader.version > 2 and bool(flags & _HAS_ENVELOPE)


def read_head(reader: Reader, max_pixels: int = MAX_PIXELS) -> Record:
    """A record as far as its envelope, with no checksum to vouch for it."""
    _read_signature(reader)
    return _read_head(reader, most_metadata(max_pixels, 0))[1]


def read_outline(reader: Reader) -> Outline:
    """Takes a record's first bytes. Only of a part that is one of several does a checksum vouch for them."""
    _read_signature(reader)
    flags, source, header, _ = _read_front(reader)
    has_place = reader.version > 2 and flags & _HAS_SECTIONS and reader.varint() and reader.varint() == _PLACE_SECTION
    return Outline(source, header, read_place(reader, header) if has_place else None)


def skip_record(reader: Reader) -> None:
    """Takes a record by its own lengths, with no checksum to vouch for them."""
    _read_signature(reader)
    reader.skips_long = True
    _read_body(reader, MAX_METADATA)


def is_sealed(data: Bytes) -> bool:
    """Whether it ends with the checksum of the rest, as one record does and several joined do not."""
    return crc32(memoryview(data)[:-CRC_BYTES]) == int.from_bytes(data[-CRC_BYTES:], "little")


def _read_signature(reader: Reader) -> None:
    if reader.take(len(MAGIC)) != MAGIC:
        raise CorruptError("is not an .ifl file")
    version = reader.version = reader.byte()
    if version > VERSION:
        raise CorruptError(f"has format version {version}, and this iflow reads up to {VERSION}: upgrade iflow")


def read_record(data: Bytes, max_pixels: int = MAX_PIXELS, skips_long: bool = False) -> Record:
    """Checks its checksum and its structure. Payloads are views of `data`. See Reader for `skips_long`."""
    view = memoryview(data)
    if view[: len(MAGIC)] != MAGIC:
        if view and MAGIC.startswith(view):
            raise Truncated
        raise CorruptError("is not an .ifl file")
    _read_signature(reader := Reader(view))
    reader.skips_long = skips_long
    if reader.version and is_sealed(view):
        record = _read_body(reader, most_metadata(max_pixels, len(view)))
        require(reader.left == 0, "the length")
        return record
    try:
        _read_body(reader, most_metadata(max_pixels, len(view)))
    except Truncated:
        raise CorruptError("is truncated, or damaged in a length") from None
    except ValueError:
        pass
    raise CorruptError("is damaged: its checksum does not match")


def _read_head(reader: Reader, metadata_limit: int) -> tuple[int, Record]:
    flags, source, header, name = _read_front(reader)
    require(source != Source.ARRAY or not (header.indexed or flags & (_HAS_FRAMES | _HAS_ENVELOPE)), "the kind of file")
    if source == Source.JPEG:
        require(flags & (_HAS_ENVELOPE | _HAS_FRAMES | _IS_EXACT) == _HAS_ENVELOPE | _IS_EXACT, "the kind of file")
    record = Record(source, header, Layout(), [], 0, name=name, version=reader.version)
    if flags & _HAS_SECTIONS and reader.version > 1:
        _read_sections(reader, record)
    if record.recast or record.place or record.numbers:
        require(not flags & _HAS_FRAMES and source != Source.JPEG, "the kind of file")
    if record.place:
        require(source not in _NEVER_PARTS, "the kind of file")
    else:
        require(source <= Source.GIF and (source == Source.STORED or not is_extended(header)), "the kind of file")
    if record.numbers:
        is_packed = record.numbers.form == Form.PACKED
        require(source != Source.STORED and not (is_packed and record.recast), "the kind of file")
    else:
        require(source == Source.STORED or header.is_plain, "the kind of file")
    if source == Source.STORED and _is_packed(reader, flags):
        record.stored_source = reader.varint()
        record.envelope = reader.packed(metadata_limit)
    elif source == Source.STORED:
        record.envelope = reader.prefixed()
    elif flags & _HAS_ENVELOPE:
        record.envelope = reader.packed(metadata_limit, _known_metadata(source))
    return flags, record


def _read_body(reader: Reader, metadata_limit: int) -> Record:
    flags, record = _read_head(reader, metadata_limit)
    header = record.coded_header
    if record.source == Source.JPEG:
        record.jpegs = [read_jpeg(reader, geometry) for geometry in read_geometries(reader, header)]
        record.frames = [Frame(Rect(0, 0, header.width, header.height), record.jpegs[0].segments)]
    elif record.source != Source.STORED:
        record.layout = read_layout(reader, header)
        canvas, models = Rect(0, 0, header.width, header.height), list[ModelRef]()
        for _ in range(reader.varint(MAX_FRAMES) if flags & _HAS_FRAMES else 1):
            rect = read_rect(reader, canvas) if flags & _HAS_FRAMES else canvas
            segments = [read_segment(reader, rect, models, not record.frames) for _ in range(reader.varint())]
            record.frames.append(Frame(rect, segments))
        require(record.frames and record.frames[0].rect == canvas, "the first frame")
        if record.numbers:
            require(record.numbers.form != Form.PACKED or not record.frames[0].segments, "the kind of file")
            record.numbers = read_numbers(reader, record.numbers, record.header)
    if flags & _IS_EXACT:
        record.original = Original(reader.prefixed(), bytes(reader.take(DIGEST_BYTES)))
    if flags & _HAS_SECTIONS and reader.version == 1:
        _read_sections(reader, record)
    record.checksum = reader.crc()
    reader.take(CRC_BYTES)
    if record.place and record.place.link:
        _check_link(record.place.link, record.original, reader.taken_bytes)
    return record


def _check_link(link: Link, original: Original | None, record_bytes: int) -> None:
    is_tied = original and link.after == crc32(original.digest, link.before)
    require(is_tied and link.record_bytes == record_bytes, "a part's link")


def _read_sections(reader: Reader, record: Record) -> None:
    for number in range(reader.varint()):
        if (tag := reader.varint()) == _PLACE_SECTION and reader.version > 2:
            require(number == 0, "the order of its sections")
            record.place = read_place(reader, record.header)
            continue
        contents = reader.prefixed()
        if tag == _RECAST_SECTION and reader.version > 1:
            record.recast = read_recast(contents, record.level_header)
        elif tag == _NUMBERS_SECTION and reader.version > 2:
            require(not (record.numbers or record.recast), "the order of its sections")
            record.numbers = read_form(contents, record.header)
        elif tag % 2 == 0:
            raise CorruptError(f"needs section {tag}, which this iflow does not know: upgrade iflow")


def _read_front(reader: Reader) -> tuple[int, Source, Header, bytes]:
    flags = reader.byte()
    if reader.version == 1:  # it had two bits for the source, and three flags
        require(flags & 3 <= Source.STORED and flags < 32, "the kind of file")
        flags = flags & 3 | flags >> 2 << 3
    source = _read_source(reader, flags)
    header = read_header(reader)
    name = reader.take(reader.varint(MAX_NAME_BYTES) if flags & _HAS_NAME else 0)
    return flags, source, header, bytes(name)


def _read_source(reader: Reader, flags: int) -> Source:
    number = flags & _SOURCE_BITS
    require(number <= Source.TIFF or reader.version >= 3, "the kind of file")
    if number == _SOURCE_BITS:
        number += reader.varint()
    if number > _LAST_SOURCE:
        raise CorruptError(f"holds a file of kind {number}, which this iflow does not know: upgrade iflow")
    return Source(number)
