"""Arrays to and from records."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.archive.opening import Opened
from iflowcli.archive.pages import pages_of, shown_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.parts import Box, Place
from iflowcli.container.record import Record, Source
from iflowcli.container.series import Series
from iflowcli.errors import InputError
from iflowcli.formats.npy import samples_in_pixel, series_of_array
from iflowcli.formats.pages import Page, Values
from iflowcli.formats.rasters.dense import MOST_SAMPLE_BYTES
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.limits import MAX_SIDE, check_pixels
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect, blank_samples
from iflowcli.progress import no_progress


def check_type(sample_type: np.dtype[Any]) -> None:
    """Raises InputError unless an array of it can be encoded."""
    if sample_type.kind not in "buif" or sample_type.itemsize > MOST_SAMPLE_BYTES:
        raise InputError(f"the array is {sample_type}, and must have booleans, or integers or floats of up to 64 bits")


def encode_array(values: npt.ArrayLike, settings: Settings) -> Record:
    """One that is an image is a record like any image's. Any other is a file of one part."""
    array = np.asarray(values)
    check_type(array.dtype)
    series, header = _series_of(array)
    header = header._replace(height=header.height * max(series.planes, 1), planes=max(series.planes, 1))
    check_pixels(header.width * header.height, settings.max_pixels)
    if max(header.width, header.height) > MAX_SIDE:
        raise InputError(f"the array has shape {array.shape}, which makes too many rows or columns")
    has_image_axes = array.ndim >= 2 and array.shape[2:] in ((), (header.channels,))
    is_image = has_image_axes and header.is_plain and series.planes == 1 and not series.is_boolean
    header = header._replace(two_axes=is_image and array.ndim == 2)
    outer = array.shape[: -3 if samples_in_pixel(array.shape) else -2]
    axes = tuple(length for length in (*outer, series.bands) if length > 1) if array.size else ()
    frame = Rect(0, 0, header.width, header.height), _planes_of(array, series, header)
    record = encode_picture(Picture(header, [frame], axes=axes), Source.ARRAY, settings, no_progress)
    record.place = None if is_image else Place(0, True, series.pages, Box(series))
    return record


def _series_of(array: npt.NDArray[Any]) -> tuple[Series, Header]:
    """As it would be in a .npy file. The header is that of one plane."""
    try:
        found = series_of_array(array.nbytes, 0, array.dtype, array.shape)
    except UnreachableError as error:
        raise InputError(f"the array cannot be encoded, since {error.flaw}") from None
    return found.series, found.header


def _planes_of(array: npt.NDArray[Any], series: Series, header: Header) -> Samples:
    """Bit patterns are moved, never numbers, so that no NaN changes."""
    if not array.size:
        return blank_samples(Rect(0, 0, 1, 1), header)
    patterns = array.view(header.pattern_type.newbyteorder(array.dtype.byteorder))
    if series.bands > 1:
        patterns = np.moveaxis(patterns, -1, -3)
    return np.require(patterns, header.pattern_type, ["C", "A"]).reshape(header.height, header.width, header.channels)


def array_shape(opened: Opened, page: Page) -> tuple[int, ...]:
    """One channel has no axis of its own, unless it had one in the array that was encoded."""
    shape = page.samples_shape
    had_axis = isinstance(opened, Record) and opened.source == Source.ARRAY and not opened.header.two_axes
    return shape if shape[2] > 1 or had_axis else shape[:2]


def main_page(opened: Opened, settings: Settings) -> Page | None:
    """The page that stands for a file, or None if a true array does."""
    if isinstance(opened, Record):
        shown = shown_of(opened, settings)
        return shown.main or shown.pages[0]
    return opened.page(opened.main.series.first_page) if opened.main.series.is_paged else None


def decode_array(opened: Opened, settings: Settings) -> Values:
    """Its true array, or the samples of its main page."""
    if page := main_page(opened, settings):
        return page.samples().reshape(array_shape(opened, page))
    assert not isinstance(opened, Record)
    return opened.array(opened.main)


def decode_arrays(files: Iterable[Opened], settings: Settings) -> Iterator[Values]:
    """The samples of every page."""
    for opened in files:
        for page in pages_of(opened, settings):
            yield page.samples().reshape(array_shape(opened, page))
