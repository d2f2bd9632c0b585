"""series.md, "A series"."""

from dataclasses import dataclass
from math import prod

from .errors import require
from .fields import Fields
from .kind import Sample

TRANSPOSED = 1
BANDS = 2
BIG_ENDIAN = 4
WHITE = 8
ORIENTATION = 16
KEPT = 32
INVERTED = 64
PREMULTIPLIED = 128
UNSHOWABLE = 256
PALETTE = 512
SPARSE = 1024
BOOLEAN = 2048
PAGED = 4096


@dataclass(frozen=True)
class SeriesPalette:
    channels: int
    size: int  # the page's `bytes`
    entries: bytes


@dataclass
class Series:
    sample: Sample
    flags: int
    first_page: int
    pages: int
    width: int
    height: int
    shape: tuple[int, ...]
    bands: int = 1
    white: int = 0
    orientation: int = 1
    kept: tuple[int, ...] = ()
    palette: SeriesPalette | None = None
    fill: int = 0

    @property
    def samples_in_pixel(self) -> int:
        """The page's C."""
        return self.bands * self.sample.channels

    @property
    def channels_to_keep_from(self) -> int:
        return self.palette.channels if self.palette else self.samples_in_pixel

    @property
    def shown_channels(self) -> int:
        return len(self.kept) or self.channels_to_keep_from


def read_series(fields: Fields, sample: Sample) -> Series:
    flags = fields.varint(8191)
    first_page, pages, width, height = (fields.varint() for _ in range(4))
    shape = tuple(fields.varint() for _ in range(fields.varint(64)))
    series = Series(sample, flags, first_page, pages, width, height, shape)
    if flags & BANDS:
        series.bands = fields.varint(65536)
    if flags & WHITE:
        series.white = fields.varint()
    if flags & ORIENTATION:
        series.orientation = fields.varint(8)
    if flags & KEPT:
        series.kept = tuple(fields.varint() for _ in range(fields.varint(4)))
    if flags & PALETTE:
        series.palette = SeriesPalette(fields.varint(), fields.varint(), fields.packed())
    if flags & SPARSE:
        high, low = fields.varint(2**32 - 1), fields.varint(2**32 - 1)
        series.fill = high * 2**32 + low
    _check(series)
    return series


def _check(series: Series) -> None:
    sample, palette = series.sample, series.palette
    require(1 <= series.width < 2**31 and 1 <= series.height < 2**31, "a series' size is out of range")
    require(series.bands > 0, "a series has no bands")
    require(series.orientation > 0, "a series' orientation is 0")
    elements = prod(series.shape)
    require(elements <= 2**62, "a series has too many elements")
    samples = series.pages * series.height * series.width * series.samples_in_pixel
    require(elements == samples, "a series' shape does not fit its pages")
    require(series.bands == 1 or sample.channels == 1, "bands have several channels")
    require(series.white < 2**sample.depth, "a series' white is too high")
    require(series.fill < 2**sample.depth, "a series' fill is too high")
    require(series.white == 0 or sample.is_plain, "samples that are not plain have a white")
    if palette:
        require(sample.is_plain and series.samples_in_pixel == 1, "a series' palette does not fit its samples")
        require(palette.channels in (3, 4) and palette.size in (1, 2), "a series' palette has unknown entries")
        length = 2**sample.depth * palette.channels * palette.size
        require(len(palette.entries) == length, "a series' palette has the wrong length")
    require(all(channel < series.channels_to_keep_from for channel in series.kept), "a kept channel is absent")
    if series.flags & PREMULTIPLIED:
        require(series.shown_channels in (2, 4), "premultiplied colours have no alpha")
    if series.flags & BOOLEAN:
        require(sample.is_plain and sample.depth <= 8, "truth values do not fit the samples")
