"""Encoder's choice: what a directory says of its samples: their kind, and how they are cut into strips or tiles."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from iflowcli.container.series import MAX_BANDS
from iflowcli.formats.directories import Directory, Tag
from iflowcli.formats.rasters.found import UnreachableError, plain_header
from iflowcli.formats.rasters.rows import MOST_PACKED_BITS, WORDS
from iflowcli.formats.rasters.strip import MOST_SLOTS, Coding, Strip, depth_for
from iflowcli.formats.tiff.images import UNCOMPRESSED, Image
from iflowcli.picture import Header, Number, Rect

WHITE_IS_ZERO, RGB, PALETTE = 0, 2, 3  # values of PhotometricInterpretation
_YCBCR = 6
_CODINGS = {1: Coding.PLAIN, 5: Coding.LZW, 8: Coding.DEFLATE, 32946: Coding.DEFLATE, 32773: Coding.PACKBITS}
_OTHER_COMPRESSIONS = {2: "fax", 3: "fax", 4: "fax", 6: "JPEG", 7: "JPEG", 34925: "LZMA", 50000: "Zstandard"}
_NUMBERS = {1: Number.UNSIGNED, 2: Number.SIGNED, 3: Number.FLOAT, 4: Number.UNSIGNED}  # by SampleFormat
_FLOAT_BITS = (16, 32, 64)
_SEPARATE_PLANES = 2
_LOWEST_BIT_FIRST = 2
_HORIZONTAL, _FLOATING_POINT = 2, 3  # values of Predictor
_MOST_NUMBER_BYTES = 64


class Layout(NamedTuple):
    """`first` is the top left strip or tile of the first channel, as if none of it lay outside the page."""

    header: Header  # of one plane
    channels: int  # as the directory counts them
    first: Strip
    is_tiled: bool
    is_planar: bool
    is_classic: bool  # release 1.1 modelled its kind

    @property
    def has_planes_as_pages(self) -> bool:
        """Whether each channel is a page of its own, so that it is an axis before the rows, as it is in the file."""
        return self.is_planar and not self.is_classic

    @property
    def bands(self) -> int:
        """The planes of one page."""
        return self.first.bands

    @property
    def pages(self) -> int:
        """That one directory gives."""
        return self.channels if self.has_planes_as_pages else 1

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one directory's true array."""
        plane, channels = (self.header.height, self.header.width), (self.channels,) * (self.channels > 1)
        return channels + plane if self.has_planes_as_pages else plane + channels

    @property
    def grid(self) -> tuple[int, int, int]:
        """How many strips or tiles a directory has: for channels, down and across."""
        _, _, across, down = self.first.rect
        return self.channels if self.is_planar else 1, -(-self.header.height // down), -(-self.header.width // across)

    @property
    def has_whole_pages(self) -> bool:
        """Whether each strip is all of a page, in plain bytes."""
        is_whole_plane = self.first.rect == (0, 0, self.header.width, self.header.height)
        return is_whole_plane and not self.first.coding and len(self.first.slots) == self.header.channels

    def strip_at(self, number: int) -> Strip:
        """By its place in the lists of offsets of directories that follow one another."""
        (channels, rows, columns), first = self.grid, self.first
        rest, column = divmod(number, columns)
        rest, row = divmod(rest, rows)
        directory, channel = divmod(rest, channels)
        x, y = column * first.rect.width, row * first.rect.height
        width, height = min(first.rect.width, self.header.width - x), min(first.rect.height, self.header.height - y)
        return first._replace(
            frame=rest if self.has_planes_as_pages else directory * first.bands,
            rect=Rect(x, y, width, height),
            rows=first.rows if first.coding or self.is_tiled else height,
            slots=(channel,) if self.is_planar and self.is_classic else first.slots,
        )

    def in_whole_planes(self) -> "Layout":
        """For plain strips that follow one another."""
        rect = Rect(0, 0, self.header.width, self.header.height)
        return self._replace(first=self.first._replace(rect=rect, rows=rect.height))


def describe_pixel(channels: int, bits: int) -> str:
    """For messages."""
    return f"{channels} channel{'s' * (channels != 1)} of {bits} bits"


def layout_of(image: Image) -> Layout:
    """Raises UnreachableError for samples that no strip can hold."""
    directory, header = image.directory, plain_header(image.width, image.height)
    if flaw := _flaw_of(directory):
        raise UnreachableError(flaw, header)
    number, channels, bits = directory.number, image.channels, directory.number(Tag.BITS, 1)
    header = header._replace(depth=depth_for(bits), number=_NUMBERS[number(Tag.SAMPLE_FORMAT, 1)])
    is_planar = channels > 1 and number(Tag.PLANAR) == _SEPARATE_PLANES
    is_classic = _is_classic(header, channels, bits, number(Tag.PHOTOMETRIC))
    if channels <= MOST_SLOTS and header.is_plain and header.depth >= 8 and (is_classic or not is_planar):
        header = header._replace(channels=channels)
    is_tiled = len(directory.numbers(Tag.TILE_OFFSETS)) > 0
    across, down = image.width, min(number(Tag.ROWS_PER_STRIP) or image.height, image.height)
    if is_tiled:
        across, down = number(Tag.TILE_WIDTH), number(Tag.TILE_HEIGHT)
    if not (across and down):
        raise UnreachableError("its tiles have no size")
    in_pixel = 1 if is_planar else channels
    slots = tuple(range(min(in_pixel, header.channels)))
    first = Strip(0, Rect(0, 0, across, down), (across * in_pixel * bits + 7) // 8, down, bits, slots)
    is_inverted = is_classic and number(Tag.PHOTOMETRIC) == WHITE_IS_ZERO and channels == 1
    first = _with_coding(first._replace(bands=in_pixel // len(slots), inverted=is_inverted), image)
    return Layout(header, channels, first, is_tiled, is_planar, is_classic)


def _is_classic(header: Header, channels: int, bits: int, photometric: int) -> bool:
    if not header.is_plain or bits != header.depth or photometric > PALETTE:
        return False
    if channels == 1:
        return photometric != PALETTE or bits <= 8
    return channels <= MOST_SLOTS and bits >= 8 and photometric not in (WHITE_IS_ZERO, PALETTE)


def _with_coding(strip: Strip, image: Image) -> Strip:
    """As in libtiff, a predictor counts only under LZW and deflate."""
    number, structure = image.directory.number, image.directory.structure
    coding = _CODINGS[number(Tag.COMPRESSION, UNCOMPRESSED)]
    bits_reversed = number(Tag.FILL_ORDER) == _LOWEST_BIT_FIRST
    predictor = number(Tag.PREDICTOR) if coding in (Coding.LZW, Coding.DEFLATE) else 0
    if predictor > _FLOATING_POINT or (predictor >= _HORIZONTAL and strip.bits not in WORDS):
        raise UnreachableError("its predictor is of a rare kind")
    if coding == Coding.LZW and not bits_reversed and image.start:
        start = structure.file.read(image.start, 2)
        coding = Coding.OLD_LZW if start and start[0] == 0 and start[1] & 1 else coding  # by its first clear code
    return strip._replace(
        coding=coding,
        big_endian=structure.order == ">",
        predicted=predictor == _HORIZONTAL,
        float_predicted=predictor == _FLOATING_POINT,
        bits_reversed=bits_reversed,
    )


def _flaw_of(directory: Directory) -> str:
    number = directory.number
    compression, channels, bits = number(Tag.COMPRESSION, UNCOMPRESSED), number(Tag.CHANNELS, 1), number(Tag.BITS, 1)
    if compression not in _CODINGS:
        return f"it has {_OTHER_COMPRESSIONS.get(compression, f'type {compression}')} compression"
    if (kind := _NUMBERS.get(number(Tag.SAMPLE_FORMAT, 1))) is None:
        return "its samples are complex or of an unknown type"
    if any(len(set(directory.numbers(tag)[:channels].tolist())) > 1 for tag in (Tag.BITS, Tag.SAMPLE_FORMAT)):
        return "its channels are of different types"
    has_known_width = bits in (_FLOAT_BITS if kind == Number.FLOAT else WORDS)
    if not (
        0 < channels <= MAX_BANDS and (has_known_width or (kind == Number.UNSIGNED and 0 < bits < MOST_PACKED_BITS))
    ):
        return f"it has {describe_pixel(channels, bits)}"
    if number(Tag.PHOTOMETRIC) == _YCBCR and directory.numbers(Tag.SUBSAMPLING)[:2].tolist() != [1, 1]:
        return "its colours are subsampled"
    return "its pages are volumes" if number(Tag.DEPTH) > 1 else ""


def fill_of(directory: Directory, header: Header) -> int:
    """The bits of the samples in a tile that is left out: GDAL's value for no data, or else 0."""
    text = directory.numbers(Tag.NO_DATA)[:_MOST_NUMBER_BYTES].tobytes().strip(b"\0 ").replace(b",", b".")
    with suppress(ValueError, OverflowError), np.errstate(over="ignore"):
        value = float(text) if header.number == Number.FLOAT else int(text.partition(b".")[0])
        bits = int(np.array(value, header.true_type).view(header.pattern_type))
        if header.number == Number.FLOAT or (np.array(value, header.true_type) == value and bits >> header.depth == 0):
            return bits
    return 0
