"""Records as a file of another format than they were made from. docs/conversion.md says what carries over."""

import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from iflowcli.archive.arrays import array_shape
from iflowcli.archive.pages import pages_of
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import format_of_record, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Parts
from iflowcli.formats.pages import Page, in_full_range
from iflowcli.formats.table import BMP, NPY, PNG, PNM, TIFF, format_of_suffix
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import Progress, no_progress

WRITTEN = (".png", ".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".tif", ".tiff", ".bmp", ".npy")
STACKED = (".tif", ".tiff", ".npy")  # files of these cannot just follow one another, but each has room for many pages
_CHANNELS = {".pbm": (1,), ".pgm": (1,), ".ppm": (3,), ".bmp": (1, 3, 4)}
_ANY_CHANNELS = (1, 2, 3, 4)


class _Item(NamedTuple):
    record: Record
    page: Page

    @property
    def sample_type(self) -> np.dtype[np.uint8 | np.uint16]:
        return np.dtype(np.uint16 if self.page.shown_white > 255 else np.uint8)


# Gives the same pages at each call. A writer looks through them before it decodes any, and keeps none.
_Items = Callable[[], Iterable[_Item]]


def is_restored_as(record: Record, suffix: str) -> bool:
    """Whether the original is a file of that suffix, so that nothing needs converting."""
    kind = format_of_record(record)
    if kind != PNM or suffix == PNM.suffix:
        return suffix in kind.suffixes.split()
    from iflowcli.formats import pnm

    return suffix == (pnm.suffix_of if record.source == Source.STORED else pnm.suffix_of_envelope)(record.envelope)


def count_pages(record: Record, settings: Settings) -> int:
    """As many as `convert_each` gives files."""
    return sum(1 for _ in pages_of(record, settings))


def convert(record: Record, suffix: str, settings: Settings, progress: Progress = no_progress) -> bytes:
    """`convert_all` for one record, as a whole."""
    return _joined(convert_all([record], suffix, settings, progress))


def convert_all(
    records: Iterable[Record], suffix: str, settings: Settings, progress: Progress = no_progress
) -> Iterator[Bytes]:
    """All their pages as one file, in pieces. Raises InputError where it could not hold what they show."""

    def items_of(record: Record) -> list[_Item]:
        return [_Item(record, page) for page in pages_of(record, settings, progress)]

    images = (record for record in records if not is_trailer(record))
    if format_of_suffix(suffix) == PNM:  # it needs no count, so a pipe's images go out as they come
        for record in images:
            yield from _written(items_of(record).copy, suffix, settings)
    elif len(listed := list(images)) == 1:
        yield from _written(items_of(listed[0]).copy, suffix, settings)
    elif listed:
        yield from _written(lambda: chain.from_iterable(map(items_of, listed)), suffix, settings)
    else:
        raise InputError("holds no image")


def convert_each(record: Record, suffix: str, settings: Settings, progress: Progress = no_progress) -> Iterator[bytes]:
    """A file for each page."""
    for page in pages_of(record, settings, progress):
        yield _joined(_written([_Item(record, page)].copy, suffix, settings))


def png_of(samples: Samples, settings: Settings, hurried: bool = False) -> Iterable[Bytes]:
    """A PNG with no metadata, in pieces."""
    height, width, channels = samples.shape
    picture = Picture(Header(width, height, channels, 8 * samples.itemsize), [(Rect(0, 0, width, height), samples)])
    return PNG.handler.put_together(Parts(picture, b""), work_of(settings, hurried=hurried))


def _joined(pieces: Iterable[Bytes]) -> bytes:
    """Unlike `join`, it lets go of each piece before it takes the next."""
    whole = io.BytesIO()
    whole.writelines(pieces)
    return whole.getvalue()


def _written(items: _Items, suffix: str, settings: Settings) -> Iterator[Bytes]:
    from iflowcli.formats import bmp, pnm

    kind = format_of_suffix(suffix)
    if not kind or kind == NPY:
        yield from _npy(items)
        return
    if kind.suffix not in WRITTEN:
        raise InputError(
            f"its output is named as {kind.name}, which iflow only restores and does not write; name it .png"
        )
    count = sample_bytes = 0
    for item in items():
        item.page.check_showable()
        count += 1
        sample_bytes += item.page.area * item.page.shown_shape[2] * item.sample_type.itemsize
    if count > 1 and kind in (PNG, BMP):
        raise InputError(
            f"has {count:,} pages or frames, and a {suffix} file holds one; .tif keeps them, as does -o f%03d{suffix}"
        )
    fitted = ((_fitted(page, suffix), page.shown_white) for _, page in items())
    if kind == PNM:
        for samples, white in fitted:
            yield from pnm.written(samples, white, suffix)
        return
    scaled = (in_full_range(samples, white) for samples, white in fitted)
    if kind == TIFF:
        from iflowcli.formats.tiff.write import written

        yield from written(scaled, count, sample_bytes)
    elif kind == BMP:
        yield from bmp.written(next(scaled))
    else:
        yield from png_of(next(scaled), settings)


def _npy(items: _Items) -> Iterator[Bytes]:
    kinds = [(array_shape(*item), item.sample_type) for item in items()]
    if len(set(kinds)) > 1:
        raise InputError("has pages of several sizes or kinds, which no array holds; -o f%03d.npy keeps them")
    shape, sample_type = kinds[0]
    shape = (len(kinds), *shape) if len(kinds) > 1 else shape
    head = io.BytesIO()
    np.lib.format.write_array_header_1_0(head, {"descr": sample_type.str, "fortran_order": False, "shape": shape})
    for number, (_, page) in enumerate(items()):
        samples = np.ascontiguousarray(page.samples())
        if not number:
            yield head.getvalue()
        yield samples.data.cast("B")


def _fitted(page: Page, suffix: str) -> Samples:
    """What the page shows, in channels that the format has. Raises InputError if that would lose anything."""
    white = page.shown_white
    if suffix == ".bmp" and white > 255:
        raise InputError("has more than 8 bits a sample, which a .bmp file would lose; .png and .tif keep them")
    samples = _with_channels(page.shown(), white, suffix)
    if suffix == ".pbm" and ((samples != 0) & (samples != white)).any():
        raise InputError("has greys, which a .pbm file would lose; .pgm keeps them")
    return samples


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
