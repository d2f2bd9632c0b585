"""Arrays to and from records."""

from collections.abc import Iterable, Iterator

import numpy as np
import numpy.typing as npt

from iflowcli.archive.opening import Opened
from iflowcli.archive.pages import pages_of, shown_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.errors import InputError
from iflowcli.formats.pages import Page, Values
from iflowcli.limits import MAX_SIDE, check_pixels
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import no_progress


def encode_array(values: npt.ArrayLike, settings: Settings) -> Record:
    """Raises InputError for a type or shape that no picture has."""
    array = np.asarray(values)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise InputError(f"the array is {array.dtype}, and must be uint8 or uint16")
    height, width, channels = (*array.shape, 1)[:3] if array.ndim in (2, 3) else (0, 0, 0)
    if not (0 < height <= MAX_SIDE and 0 < width <= MAX_SIDE and 0 < channels <= 4):
        raise InputError(f"the array has shape {array.shape}, and must be (height, width) or (height, width, 1 to 4)")
    check_pixels(height * width, settings.max_pixels)
    samples = np.require(array, f"=u{array.itemsize}", ["C", "A"]).reshape(height, width, channels)
    header = Header(width, height, channels, 8 * array.itemsize, two_axes=array.ndim == 2)
    return encode_picture(Picture(header, [(Rect(0, 0, width, height), samples)]), Source.ARRAY, settings, no_progress)


def array_shape(opened: Opened, page: Page) -> tuple[int, ...]:
    """One channel has no axis of its own, unless it had one in the array that was encoded."""
    shape = page.samples_shape
    had_axis = isinstance(opened, Record) and opened.source == Source.ARRAY and not opened.header.two_axes
    return shape if shape[2] > 1 or had_axis else shape[:2]


def decode_array(opened: Opened, settings: Settings) -> Values:
    """Its true array, or the samples of its main page."""
    if isinstance(opened, Record):
        shown = shown_of(opened, settings)
        page = shown.main or shown.pages[0]
    elif opened.main.series.is_paged:
        page = opened.page(opened.main.series.first_page)
    else:
        return opened.array(opened.main)
    return page.samples().reshape(array_shape(opened, page))


def decode_arrays(files: Iterable[Opened], settings: Settings) -> Iterator[Values]:
    """The samples of every page."""
    for opened in files:
        for page in pages_of(opened, settings):
            yield page.samples().reshape(array_shape(opened, page))
