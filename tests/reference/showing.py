"""series.md, "Showing", with the two steps that it takes from showing.md."""

import numpy as np

from .errors import require
from .kind import Number
from .pages import FileOfParts, TrueArray, with_entries
from .series import BOOLEAN, INVERTED, PREMULTIPLIED, UNSHOWABLE, Series


def white_of(series: Series) -> int | None:
    """Of the pages as they are shown."""
    if series.palette:
        return 2 ** (8 * series.palette.size) - 1
    if not series.sample.is_plain:
        return None
    return series.white or (1 if series.flags & BOOLEAN else 2**series.sample.depth - 1)


def shown_page(file: FileOfParts, page: int) -> TrueArray:
    """By row, column and channel."""
    series = file.series_of(page)
    require(not series.flags & UNSHOWABLE, "a page is unshowable")
    require(series.shown_channels <= 4, "a page has too many channels to show")
    samples = file.page_samples(page)
    white = white_of(series)
    if series.palette:
        samples = with_entries(samples[..., 0], series)
    if white is not None:
        samples = np.minimum(samples, white)
    if series.kept:
        samples = samples[..., series.kept]
    colours = samples[..., : 1 if series.shown_channels <= 2 else 3]
    if series.flags & INVERTED:
        colours[:] = _inverted(colours, series.sample.number, white)
    if series.flags & PREMULTIPLIED:
        require(white is not None, "premultiplied samples are not plain")
        assert white is not None
        colours[:] = _straight(colours, samples[..., -1:], white)
    return _upright(samples, series.orientation)


def _inverted(colours: TrueArray, number: Number, white: int | None) -> TrueArray:
    if white is not None:
        return white - colours
    return -colours if number == Number.FLOATING else ~colours


def _straight(colours: TrueArray, alpha: TrueArray, white: int) -> TrueArray:
    c, a = colours.astype(np.int64), alpha.astype(np.int64)
    return np.where(a == 0, 0, np.minimum(white, (c * white + a // 2) // np.maximum(a, 1)))


def _upright(source: TrueArray, orientation: int) -> TrueArray:
    if orientation in (2, 3, 7, 8):
        source = source[:, ::-1]
    if orientation in (3, 4, 6, 7):
        source = source[::-1]
    return source.transpose(1, 0, 2) if orientation >= 5 else source
