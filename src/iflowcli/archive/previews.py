"""Pictures for a viewer or an imaging library to read. They are made quickly, and their size does not matter."""

from dataclasses import replace

import numpy as np

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.convert import png_of
from iflowcli.archive.opening import Opened
from iflowcli.archive.pages import held_of, pages_of
from iflowcli.archive.unpack import format_of_record, unpack, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.errors import InputError
from iflowcli.formats.base import Kit
from iflowcli.formats.pages import Page, Pixels, Values, by_runs, glimpsed, in_full_range
from iflowcli.formats.png import envelope as png_envelope
from iflowcli.formats.png.kit import without_samples
from iflowcli.formats.table import GIF, JPEG, PNG
from iflowcli.limits import check_thumbnail_strips
from iflowcli.native.library import Samples
from iflowcli.picture import Header

_DEEP_WHITE = 65535
_DARK_BELOW = 1 << 15  # samples that stay below this leave their top bit unused
_FLAT_BELOW = 1 << 12  # a range this narrow looks like one grey, wherever it lies
_OUTLIERS = 1000  # one sample in so many may lie beyond each end of the range, as a sensor's hot pixels do
_SURVEYED_PIXELS = 1 << 20


def png_as_it_was(record: Record, settings: Settings) -> bytes:
    """A record of a PNG or an array, with all its chunks."""
    return b"".join(unpack(record, replace(settings, exact=False), hurried=True))


def start_of_png(head: Record) -> bytes:
    """How `png_as_it_was` begins, from no more of a record than its envelope."""
    if head.source == Source.STORED:
        return bytes(head.envelope)
    return without_samples(head.header, png_envelope.first_chunks(head.envelope, head.version))


def start_of_original(record: Record, settings: Settings) -> bytes:
    """As much of a record's JPEG or GIF as has its metadata, without decoding its picture."""
    if record.source == Source.STORED:
        return bytes(record.envelope)
    if record.source == Source.GIF:
        from iflowcli.formats.gif.kit import start_of_file

        return start_of_file(record.header, len(record.frames), record.envelope)
    from iflowcli.archive.jpegs import restore_jpeg_header

    return restore_jpeg_header(record, settings)


def png_of_page(page: Page, settings: Settings) -> bytes:
    """What it shows."""
    if page.is_wide:
        raise InputError(f"has a page of {page.wide_type} samples among pictures; decode_pages gives it")
    return b"".join(png_of(in_full_range(page.shown(), page.shown_white), settings, hurried=True))


def start_of_page(page: Page) -> bytes:
    """How `png_of_page` begins, without decoding."""
    height, width, channels = page.shown_shape
    return without_samples(Header(width, height, channels, 16 if page.shown_white > 255 else 8), b"")


def first_page(opened: Opened, settings: Settings) -> Page:
    """Of a file in parts, only what that page needs will be decoded."""
    if not isinstance(opened, Assembly):
        return next(pages_of(opened, settings))
    if not opened.page_count:
        raise InputError("holds an empty array")
    return glimpsed(opened.page(0))


def file_for_viewer(record: Opened, settings: Settings) -> tuple[bytes, str]:
    """With its suffix. A JPEG or a GIF is the original, so that its orientation, profile and timing count."""
    if isinstance(record, Assembly):
        page = first_page(record, settings)
        return b"".join(png_of(_preview_of(page.shown(), page), settings, hurried=True)), PNG.suffix
    if (kind := format_of_record(record)) in (JPEG, GIF):
        return b"".join(unpack(record, settings)), kind.suffix
    return png_for_viewer(record, settings), PNG.suffix


def png_for_viewer(record: Record, settings: Settings) -> bytes:
    """The first page, stretched. A PNG that needs no change keeps its chunks, and so its profile and its animation."""
    held, kind = held_of(record, settings), format_of_record(record)
    page = kind.handler.show(held).pages[0]
    samples = in_full_range(page.shown(), page.shown_white)
    preview = stretched(samples)
    if kind != PNG or page.look.premultiplied or preview is not samples:
        return b"".join(png_of(preview, settings, hurried=True))
    if record.source == Source.STORED:
        return bytes(record.envelope)
    return b"".join(kind.handler.put_together(Kit(held.picture(), held.envelope), work_of(settings, hurried=True)))


def check_thumbnail_cost(record: Opened, settings: Settings) -> None:
    """Raises LimitError where strips, which cost a record almost nothing, would keep a file manager waiting."""
    if isinstance(record, Record) and record.source in (Source.PNM, Source.BMP, Source.TIFF):
        from iflowcli.formats.rasters.envelope import count_strips

        check_thumbnail_strips(count_strips(record.envelope), settings.max_pixels)


def small_preview(page: Page, width: int, height: int) -> Samples:
    """Stretched, in 8 bits, and of every nth row and column where the page is over twice that size."""
    samples = page.shown()
    down, across = max(samples.shape[0] // height, 1), max(samples.shape[1] // width, 1)
    samples = _preview_of(samples[::down, ::across].copy(), page)
    return samples if samples.itemsize == 1 else by_runs(lambda pixels: (pixels >> 8).astype(np.uint8), samples)


def _preview_of(shown: Values, page: Page) -> Samples:
    return _spread_values(shown) if page.is_wide else stretched(in_full_range(shown, page.shown_white))


def _spread_values(values: Values) -> Samples:
    """Samples that have no white, from the least to the greatest in use. What is no number is black.

    An extreme that many samples share is taken for a fill, and does not count.
    """
    surveyed = values.reshape(-1)[:: max(values.size // _SURVEYED_PIXELS, 1)]
    surveyed = np.sort(surveyed[np.isfinite(surveyed)])
    if not len(surveyed) or surveyed[0] == surveyed[-1]:
        return np.zeros(values.shape, np.uint16)
    inner = surveyed[(surveyed > surveyed[0]) & (surveyed < surveyed[-1])]
    outliers = len(inner) // _OUTLIERS
    is_varied = len(inner) and inner[outliers] < inner[-1 - outliers]
    low, high = map(float, (inner[outliers], inner[-1 - outliers]) if is_varied else surveyed[[0, -1]])

    def spread(pixels: Pixels) -> Pixels:
        with np.errstate(all="ignore"):
            shares: Pixels = (pixels.astype(np.float64) / 2 - low / 2) / (high / 2 - low / 2)  # halves cannot overflow
        spread_out: Pixels = (np.nan_to_num(shares).clip(0, 1) * _DEEP_WHITE).astype(np.uint16)
        return spread_out

    return by_runs(spread, values)


def stretched(samples: Samples) -> Samples:
    """16-bit colours that use little of their range, spread over all of it. Anything else is given back itself."""
    if samples.itemsize == 1:
        return samples
    colours = 3 if samples.shape[2] > 2 else 1
    low, high = _range_in_use(samples, colours)
    if low == high or (high >= _DARK_BELOW and high - low >= _FLAT_BELOW):
        return samples
    spread = (np.arange(_DEEP_WHITE + 1, dtype=np.int64).clip(low, high) - low) * _DEEP_WHITE // (high - low)

    def stretch(pixels: Pixels) -> Pixels:
        changed = pixels.copy()
        changed[:, :colours] = spread[pixels[:, :colours]]
        return changed

    return by_runs(stretch, samples)


def _range_in_use(samples: Samples, colours: int) -> tuple[int, int]:
    pixels = samples.reshape(-1, samples.shape[2])[:, :colours]
    surveyed = np.sort(pixels[:: max(len(pixels) // _SURVEYED_PIXELS, 1)], axis=None)
    outliers = len(surveyed) // _OUTLIERS
    low, high = int(surveyed[outliers]), int(surveyed[-1 - outliers])
    return (low, high) if low < high else (int(pixels.min()), int(pixels.max()))
