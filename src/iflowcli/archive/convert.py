"""Records as a file of another format than they were made from. docs/conversion.md says what carries over."""

import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from iflowcli.archive.arrays import array_shape
from iflowcli.archive.assembly import Assembly
from iflowcli.archive.opening import Opened, holds_no_image
from iflowcli.archive.pages import pages_of
from iflowcli.archive.unpack import format_of_record, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Kit
from iflowcli.formats.pages import Page, Values, in_full_range
from iflowcli.formats.table import BMP, NPY, PNG, PNM, TIFF, format_of_source, format_of_suffix
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import Progress, no_progress

WRITTEN = (".png", ".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".tif", ".tiff", ".bmp", ".npy")
STACKED = (".tif", ".tiff", ".npy")  # files of these cannot just follow one another, but each has room for many pages
_CHANNELS = {".pbm": (1,), ".pgm": (1,), ".ppm": (3,), ".bmp": (1, 3, 4)}
_ANY_CHANNELS = (1, 2, 3, 4)
_DEEP_WHITE = 65535


class Item(NamedTuple):
    """A page, and the file that it is from."""

    opened: Opened
    page: Page


# Gives the same pages at each call. A writer looks through them before it decodes any, and keeps none.
_Items = Callable[[], Iterable[Item]]


def is_restored_as(opened: Opened, suffix: str) -> bool:
    """Whether the original is a file of that suffix, so that nothing needs converting."""
    if isinstance(opened, Assembly):
        if opened.source == Source.ARRAY or opened.file.flaw:
            return False
        kind = format_of_source(opened.source)
    else:
        kind = format_of_record(opened)
    if kind != PNM or suffix == PNM.suffix:
        return suffix in kind.suffixes.split()
    from iflowcli.formats import pnm

    first = opened.file.records[0].load() if isinstance(opened, Assembly) else opened
    return suffix == (pnm.suffix_of if first.source == Source.STORED else pnm.suffix_of_envelope)(first.envelope)


def count_pages(opened: Opened, settings: Settings) -> int:
    """As many as `convert_each` gives files."""
    return opened.page_count if isinstance(opened, Assembly) else sum(1 for _ in pages_of(opened, settings))


def convert(opened: Opened, suffix: str, settings: Settings, progress: Progress = no_progress) -> bytes:
    """`convert_all` for one file, as a whole."""
    return _joined(convert_all([opened], suffix, settings, progress))


def convert_all(
    files: Iterable[Opened], suffix: str, settings: Settings, progress: Progress = no_progress
) -> Iterator[Bytes]:
    """All their pages as one file, in pieces. Raises InputError where it could not hold what they show."""

    def items_of(opened: Opened) -> _Items:
        """A record's pages are kept, since they share its samples. An assembly keeps those itself."""

        def items() -> Iterator[Item]:
            return (Item(opened, page) for page in pages_of(opened, settings, progress))

        return items if isinstance(opened, Assembly) else list(items()).copy

    images = (opened for opened in files if not holds_no_image(opened))
    if format_of_suffix(suffix) == PNM:  # it needs no count, so a pipe's images go out as they come
        for opened in images:
            yield from write_pages(items_of(opened), suffix, settings)
        return
    listed = list(images)
    if not listed:
        raise InputError("holds no image")
    if len(listed) > 1:
        yield from write_pages(lambda: chain.from_iterable(items_of(opened)() for opened in listed), suffix, settings)
    elif suffix == NPY.suffix and (assembly := sole_array(listed)):
        yield from write_array(assembly)
    else:
        yield from write_pages(items_of(listed[0]), suffix, settings)


def sole_array(images: list[Opened]) -> Assembly | None:
    """The only one of them, if all its pages are one true array."""
    return images[0] if len(images) == 1 and isinstance(images[0], Assembly) and images[0].is_one_array else None


def write_array(assembly: Assembly, crop: Rect | None = None) -> Iterator[Bytes]:
    """Its true array as a .npy file, or that with only a rectangle of each page."""
    stack = assembly.main
    shape = stack.shape_within(crop)
    return _npy(assembly.array_in_pieces(stack, crop), shape, stack.true_type, stack.series.is_transposed)


def convert_page(opened: Opened, page: Page, suffix: str, settings: Settings) -> bytes:
    """One of its pages as a file."""
    return _joined(write_pages([Item(opened, page)].copy, suffix, settings))


def convert_each(opened: Opened, suffix: str, settings: Settings, progress: Progress = no_progress) -> Iterator[bytes]:
    """A file for each page."""
    return (convert_page(opened, page, suffix, settings) for page in pages_of(opened, settings, progress))


def png_of(samples: Samples, settings: Settings, hurried: bool = False) -> Iterable[Bytes]:
    """A PNG with no metadata, in pieces."""
    height, width, channels = samples.shape
    picture = Picture(Header(width, height, channels, 8 * samples.itemsize), [(Rect(0, 0, width, height), samples)])
    return PNG.handler.put_together(Kit(picture, b""), work_of(settings, hurried=hurried))


def _joined(pieces: Iterable[Bytes]) -> bytes:
    """Unlike `join`, it lets go of each piece before it takes the next."""
    whole = io.BytesIO()
    whole.writelines(pieces)
    return whole.getvalue()


def write_pages(items: _Items, suffix: str, settings: Settings) -> Iterator[Bytes]:
    """One file, in pieces. Raises InputError where it could not hold what they show."""
    from iflowcli.formats import bmp, pnm

    kind = format_of_suffix(suffix)
    if not kind or kind == NPY:
        yield from _npy_of_pages(items)
        return
    if kind.suffix not in WRITTEN:
        raise InputError(
            f"its output is named as {kind.name}, which iflow only restores and does not write; name it .png"
        )
    count = sample_bytes = 0
    for item in items():
        item.page.check_showable()
        count += 1
        sample_bytes += item.page.area * item.page.shown_shape[2] * item.page.sample_type.itemsize
    if not count:
        raise InputError("holds no image")
    if count > 1 and kind in (PNG, BMP):
        raise InputError(
            f"has {count:,} pages or frames, and a {suffix} file holds one; .tif keeps them, as does -o f%03d{suffix}"
        )
    if kind == TIFF:
        from iflowcli.formats.tiff.write import written

        shown = (page.shown() if page.is_wide else in_full_range(page.shown(), page.shown_white) for _, page in items())
        yield from written(shown, count, sample_bytes)
        return
    fitted = (_fitted(page, suffix) for _, page in items())
    if kind == PNM:
        for samples, white in fitted:
            yield from pnm.written(samples, white, suffix)
        return
    scaled = (in_full_range(samples, white) for samples, white in fitted)
    if kind == BMP:
        yield from bmp.written(next(scaled))
    else:
        yield from png_of(next(scaled), settings)


def stacked_kind(items: Iterable[Item]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type of the array that the pages make. Several lie along a first axis."""
    kinds = Counter((array_shape(opened, page), page.sample_type) for opened, page in items)
    if not kinds:
        raise InputError("holds no image")
    if len(kinds) > 1:
        raise InputError("has pages of several sizes or kinds, which no array holds; -o f%03d.npy keeps them")
    (((shape, sample_type), count),) = kinds.items()
    return (count, *shape) if count > 1 else shape, sample_type


def _npy_of_pages(items: _Items) -> Iterator[Bytes]:
    return _npy((page.samples() for _, page in items()), *stacked_kind(items()))


def _npy(
    pieces: Iterable[Values], shape: tuple[int, ...], sample_type: np.dtype[Any], is_transposed: bool = False
) -> Iterator[Bytes]:
    """Nothing is given until the first piece has been made."""
    head = io.BytesIO()
    fields = {"descr": sample_type.str, "fortran_order": is_transposed, "shape": shape}
    np.lib.format.write_array_header_1_0(head, fields)
    unwritten = head.getvalue()
    for values in pieces:
        yield from filter(None, [unwritten])
        unwritten = b""
        yield np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
    yield from filter(None, [unwritten])


def _fitted(page: Page, suffix: str) -> tuple[Samples, int]:
    """What the page shows, as the format can hold it, and its white. Raises InputError if anything would be lost."""
    white = _DEEP_WHITE if page.is_wide else page.shown_white
    if suffix == ".bmp" and white > 255:
        raise InputError("has more than 8 bits a sample, which a .bmp file would lose; .png and .tif keep them")
    samples = _with_channels(_narrowed(page.shown(), suffix) if page.is_wide else page.shown(), white, suffix)
    if suffix == ".pbm" and ((samples != 0) & (samples != white)).any():
        raise InputError("has greys, which a .pbm file would lose; .pgm keeps them")
    return samples, white


def _narrowed(values: Values, suffix: str) -> Samples:
    """Integers keep their values, if 16 bits hold them all."""
    if values.dtype.kind == "f" or values.min() < 0 or values.max() > _DEEP_WHITE:
        raise InputError(f"has {values.dtype} samples that a {suffix} file cannot hold; .tif and .npy keep them")
    return values.astype(np.uint16)


def _with_channels(samples: Samples, white: int, suffix: str) -> Samples:
    allowed, channels = _CHANNELS.get(suffix, _ANY_CHANNELS), samples.shape[2]
    colours = 3 if channels > 2 else 1
    if channels in allowed:
        return samples
    if channels == 2 and 4 in allowed:
        return samples[..., [0, 0, 0, 1]]
    if (samples[..., colours:] != white).any():
        raise InputError(f"has an alpha channel, which a {suffix} file would lose; .pam, .png and .tif keep it")
    if 3 not in allowed and (samples[..., :colours] != samples[..., :1]).any():
        raise InputError(f"has colours, which a {suffix} file would lose; .ppm keeps them")
    return samples[..., :3] if 3 in allowed and colours == 3 else samples[..., [0] * allowed[0]]
