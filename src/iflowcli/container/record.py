"""Frozen: what an .ifl file holds."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from iflowcli.container.geometry import Geometry
from iflowcli.container.header import is_extended
from iflowcli.container.numbers import Numbers
from iflowcli.container.parts import Place
from iflowcli.container.recast import Recast
from iflowcli.container.wire import Bytes
from iflowcli.picture import Header, Offset, Rect

VERSION = 3  # the latest; a record is written in the earliest that can hold it
DIGEST_BYTES = 4
MAX_NAME_BYTES = 1024
MAX_SEGMENT_PIXELS = 1 << 22
MAX_SEGMENT_SIDE = 1 << 15
MAX_SEGMENT_BLOCKS = 1 << 18
MAX_GEOMETRY_BYTES = 3 << 16  # of all the JPEGs in a record
MAX_JPEGS = 1 << 12


class Source(IntEnum):
    """What was compressed."""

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

    @property
    def is_for_display(self) -> bool:
        """Whether its files hold only pictures, and never measurements or tables."""
        return self in (Source.PNG, Source.JPEG, Source.GIF)

    @property
    def version(self) -> int:
        """The earliest version that iflow writes its records in."""
        return 2 if self <= Source.TIFF else 3


class Groups(IntEnum):
    """The groups of channels that a segment codes."""

    ALL = 0
    COLOUR = 1
    ALPHA = 2


class Spacing(IntEnum):
    """How the coded levels 0, 1, 2... map to sample values."""

    IDENTITY = 0
    LINEAR = 1  # numbers: first value, step, highest level
    SCALED = 2  # numbers: the bits that were scaled up with rounding
    REPEATED = 3  # numbers: the bits that were repeated to fill the sample
    TABLE = 4  # numbers: every value, ascending


class LevelMap(NamedTuple):
    """A spacing and its numbers."""

    spacing: Spacing = Spacing.IDENTITY
    numbers: tuple[int, ...] = ()


class Layout(NamedTuple):
    """How samples were reduced to what the models code."""

    colour: LevelMap = LevelMap()
    alpha: LevelMap = LevelMap()
    grey: bool = False  # three equal colour channels are coded as one
    colours: bytes = b""  # if any, each pixel is coded as its place in this list


class ModelRef(NamedTuple):
    """A model as a file names it."""

    id: bytes  # the start of its file's SHA-256, or one byte that numbers a shipped model
    name: str  # empty for a shipped model


COPY = ModelRef(b"", "copy")  # stands where a segment has no model


class Segment(NamedTuple):
    """An area that one model coded, or a copy of another area."""

    rect: Rect
    groups: Groups
    model: ModelRef
    payload: Bytes
    uses_before: bool = False
    helper: ModelRef | None = None  # a second model, which coded `helped` of the pixels
    helped: int = 0
    offset: Offset | None = None  # of a copy, from it to its source
    is_patch: bool = False  # its model is shown what earlier segments of the first frame painted in its place

    @property
    def is_copy(self) -> bool:
        """Such a segment has an offset, all channels and no payload."""
        return self.model == COPY


class Frame(NamedTuple):
    """Later segments are painted over earlier ones."""

    rect: Rect
    segments: list[Segment]


class CodedJpeg(NamedTuple):
    """A JPEG's coefficients. The segments are its geometry's bands, from the top, and have one model."""

    geometry: Geometry
    segments: list[Segment]


class Original(NamedTuple):
    """What gives the original bytes back, and the start of their SHA-256."""

    recipe: Bytes
    digest: bytes


# A record with this header, unless it is an array's, holds bytes that lay beside images and are none themselves. Only a
# tar archive starts with one.
TRAILER = Header(1, 1, 1, 8, two_axes=True)


class Outline(NamedTuple):
    """What a record's first bytes say."""

    source: Source
    header: Header
    place: Place | None

    @property
    def is_trailer(self) -> bool:
        """Whether it holds no image."""
        return self.source != Source.ARRAY and self.header == TRAILER


@dataclass
class Record:
    """A whole .ifl file, with its payloads still coded."""

    source: Source
    header: Header
    layout: Layout
    frames: list[Frame]
    checksum: int  # CRC-32 of the samples, of a JPEG's coefficients, or of a stored file
    envelope: Bytes = b""  # the rest of a foreign file, or all of a stored one
    original: Original | None = None
    name: bytes = b""  # of the original, if the user asked to keep it
    recast: Recast | None = None  # then the layout and the one frame are those of the coded picture
    jpegs: list[CodedJpeg] = field(default_factory=list)  # a JPEG, which is the one frame, then those inside it
    place: Place | None = None  # if it is a part of a file
    stored_source: int | None = None  # what a stored file is, for listings. Only one that has it is packed
    numbers: Numbers | None = None  # then the recast, the layout and the frame are those of the level picture
    version: int = 0  # of the file that it was read from

    @property
    def outline(self) -> Outline:
        """What its first bytes say."""
        return Outline(self.source, self.header, self.place)

    @property
    def earliest_version(self) -> int:
        """That can hold it, and so the one that it is written in."""
        has_repeats = any(each.is_copy or each.is_patch for frame in self.frames for each in frame.segments)
        needs_latest = self.place or self.numbers or is_extended(self.header) or has_repeats
        return VERSION if needs_latest else self.source.version

    @property
    def level_header(self) -> Header:
        """Of its level picture, or of its own if it needs none."""
        return self.numbers.level_header(self.header) if self.numbers else self.header

    @property
    def coded_header(self) -> Header:
        """Of the picture that the segments hold."""
        return self.recast.coded_header(self.level_header) if self.recast else self.level_header

    @property
    def pixels(self) -> int:
        """Of the picture that comes back, over all its frames."""
        return self.header.width * self.header.height + sum(frame.rect.area for frame in self.frames[1:])
