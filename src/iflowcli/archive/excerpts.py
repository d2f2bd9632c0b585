"""One page or one rectangle of what an .ifl file holds, for which no more is decoded than it takes."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from numbers import Integral
from typing import NamedTuple

import numpy as np

from iflowcli.archive.arrays import array_shape, main_page
from iflowcli.archive.assembly import Assembly
from iflowcli.archive.convert import WRITTEN, Item, sole_array, stacked_kind, write_array, write_pages
from iflowcli.archive.opening import Opened, holds_no_image
from iflowcli.archive.pages import pages_of
from iflowcli.archive.unpack import format_of_record
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.pages import Page, Values, cropped, glimpsed
from iflowcli.formats.table import MEASUREMENTS, NPY, PNG, TIFF, Format, format_of_source, format_of_suffix
from iflowcli.limits import check_pixels
from iflowcli.picture import Rect
from iflowcli.progress import Progress, no_progress

_GEOMETRY = re.compile(r"(\d{1,10})[xX](\d{1,10})\+(\d{1,10})\+(\d{1,10})", re.ASCII)

Crop = str | tuple[int, int, int, int]


class Excerpt(NamedTuple):
    """What is asked for: a page by its number from 0, a rectangle of each page, or both."""

    page: int | None
    crop: Rect | None

    @property
    def label(self) -> str:
        """For a file's name."""
        page = [] if self.page is None else [f"p{self.page}"]
        return ".".join(page + (["{2}x{3}+{0}+{1}".format(*self.crop)] if self.crop else []))


def excerpt_of(page: object, crop: object) -> Excerpt | None:
    """None if neither is given. Raises InputError for what is no page's number or no rectangle."""
    if page is None and crop is None:
        return None
    if page is not None and not _is_count(page):
        raise InputError(f"the page must be a whole number from 0 up, not {page!r}")
    return Excerpt(int(page) if isinstance(page, Integral) else None, None if crop is None else _rect_of(crop))


def _is_count(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= 0


def _rect_of(crop: object) -> Rect:
    if isinstance(crop, str):
        if not (found := _GEOMETRY.fullmatch(crop)):
            raise InputError(f"the crop must be WIDTHxHEIGHT+X+Y, as in 640x480+0+100, not {crop!r}")
        width, height, x, y = map(int, found.groups())
    elif isinstance(crop, tuple | list) and len(crop) == len(Rect._fields) and all(map(_is_count, crop)):
        x, y, width, height = map(int, crop)
    else:
        raise InputError(f'the crop must be "WxH+X+Y" or (x, y, width, height) in whole numbers from 0, not {crop!r}')
    if not width * height:
        raise InputError("the crop must be at least one pixel wide and high")
    return Rect(x, y, width, height)


def suffix_for(kind: Format) -> str:
    """Of an excerpt from such an original, where none is asked for."""
    if kind in MEASUREMENTS:
        return NPY.suffix
    return kind.suffix if kind.suffix in WRITTEN else PNG.suffix


def _format_of(opened: Opened) -> Format:
    if not isinstance(opened, Assembly):
        return PNG if holds_no_image(opened) else format_of_record(opened)
    return NPY if opened.source == Source.ARRAY else format_of_source(opened.source)


def find_page(files: Iterable[Opened], number: int, settings: Settings, progress: Progress) -> Item:
    """Counts through the files, and opens none after the one that has it."""
    passed = 0
    for opened in files:
        if isinstance(opened, Assembly):
            if number < passed + opened.page_count:
                return Item(opened, opened.page(number - passed))
            passed += opened.page_count
            continue
        for page in pages_of(opened, settings, progress):
            if passed == number:
                return Item(opened, page)
            passed += 1
    if passed < 2:
        raise InputError(f"has no page {number}: {'its only page is 0' if passed else 'it holds no image'}")
    raise InputError(f"has no page {number}: its {passed:,} pages are numbered 0 to {passed - 1}")


def _cut(page: Page, crop: Rect | None, suffix: str) -> Page:
    """An array's rectangle is measured on the samples, and a picture's on what is shown."""
    return cropped(page, crop, is_upright=suffix != NPY.suffix) if crop else glimpsed(page)


def pages_in_excerpt(
    files: Iterable[Opened], excerpt: Excerpt, suffix: str, settings: Settings, progress: Progress
) -> Iterator[Item]:
    """As they are to go into files of that suffix."""
    if excerpt.page is None:
        items: Iterable[Item] = (Item(each, page) for each in files for page in pages_of(each, settings, progress))
    else:
        items = [find_page(files, excerpt.page, settings, progress)]
    for opened, page in items:
        if _format_of(opened) == format_of_suffix(suffix) == TIFF:
            _check_bands_kept(page, suffix)
        yield Item(opened, _cut(page, excerpt.crop, suffix))


def _check_bands_kept(page: Page, suffix: str) -> None:
    """A piece of a TIFF, as a TIFF, would be taken to have them all."""
    kept, bands = len(page.look.kept), page.samples_shape[2]
    if 0 < kept < bands:
        raise InputError(f"has a page of {bands} bands, of which a new {suffix} file keeps {kept}; .npy keeps them all")


def write_excerpt(
    files: Iterator[Opened], excerpt: Excerpt, suffix: str, settings: Settings, progress: Progress
) -> Iterator[Bytes]:
    """One file, in pieces. Without a suffix it has the first original's format, or the nearest that iflow writes."""
    taken = [next(files)]
    suffix = suffix or suffix_for(_format_of(taken[0]))
    if excerpt.page is not None:
        item = next(pages_in_excerpt(chain(taken, files), excerpt, suffix, settings, progress))
        return write_pages([item].copy, suffix, settings)
    images = [opened for opened in chain(taken, files) if not holds_no_image(opened)]
    if suffix == NPY.suffix and (assembly := sole_array(images)):
        return write_array(assembly, excerpt.crop)
    return write_pages(partial(pages_in_excerpt, images, excerpt, suffix, settings, progress), suffix, settings)


def decode_page(files: Iterable[Opened], number: int, crop: Rect | None, settings: Settings) -> Values:
    """As `decode_arrays` would give it, or a rectangle of that."""
    opened, page = find_page(files, number, settings, no_progress)
    return _samples_of(opened, _cut(page, crop, NPY.suffix))


def decode_all(files: Iterable[Opened], crop: Rect | None, settings: Settings) -> Values:
    """What a .npy file of them would hold."""
    images = [opened for opened in files if not holds_no_image(opened)]
    if assembly := sole_array(images):
        return assembly.array(assembly.main, crop)
    items = partial(pages_in_excerpt, images, Excerpt(None, crop), NPY.suffix, settings, no_progress)
    shape, sample_type = stacked_kind(items())
    check_pixels(sum(page.area for _, page in items()), settings.max_pixels)
    array = np.empty(shape, sample_type)
    for number, (_, page) in enumerate(items()):
        array.reshape(-1, *page.samples_shape)[number] = page.samples()
    return array


def decode_crop(opened: Opened, crop: Rect, settings: Settings) -> Values:
    """That rectangle of what `decode_array` would give; in a true array, of each page."""
    if page := main_page(opened, settings):
        return _samples_of(opened, _cut(page, crop, NPY.suffix))
    assert isinstance(opened, Assembly)
    return opened.array(opened.main, crop)


def _samples_of(opened: Opened, page: Page) -> Values:
    return page.samples().reshape(array_shape(opened, page))
