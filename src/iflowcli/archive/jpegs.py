"""A JPEG file to and from a record. Its coefficients pass a band at a time, and restoring renders nothing."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

from zlib_ng.zlib_ng import crc32

from iflowcli.codec.bands import Checksum, decode_jpegs, encode_jpegs
from iflowcli.codec.settings import Settings
from iflowcli.container.record import CodedJpeg, Frame, Layout, Record, Source
from iflowcli.container.rendering import render, render_rows
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.jpeg.dissect import Dissected
from iflowcli.formats.jpeg.kit import claimed_header, coefficients_of
from iflowcli.formats.jpeg.restore import restore, restore_header
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.limits import check_pixels
from iflowcli.native.jpeg_file import Band
from iflowcli.native.library import Samples
from iflowcli.picture import Picture, Rect
from iflowcli.progress import Progress, no_progress, share_of


def encode_jpeg(dissected: Dissected, settings: Settings, progress: Progress) -> Record:
    """A record without its envelope and its original."""
    jpegs, checksum = encode_jpegs(dissected.jpegs, settings, progress)
    header = jpegs[0].geometry.header
    frame = Frame(Rect(0, 0, header.width, header.height), jpegs[0].segments)
    return Record(Source.JPEG, header, Layout(), [frame], checksum, jpegs=jpegs)


def fingerprint_of_jpeg(data: Bytes, work: Work) -> tuple[int, ...]:
    """The width, height, channels, depth and checksum that the file's record would have."""
    try:
        coefficients = coefficients_of(data, work)
        checksum = Checksum(coefficients.geometry)
        deque(checksum.over(coefficients.bands()), maxlen=0)
    except FlawError:
        return (*claimed_header(data)[:4], crc32(data))
    return (*coefficients.geometry.header[:4], checksum.value)


def _checked(record: Record, bands: Iterable[Band]) -> Iterator[Band]:
    checksum = Checksum(record.jpegs[0].geometry)
    yield from checksum.over(bands)
    if checksum.value != record.checksum:
        raise CorruptError("is damaged: the decoded coefficients do not match their checksum")


def _check_size(record: Record, settings: Settings) -> None:
    check_pixels(sum(geometry.width * geometry.height for geometry, _ in record.jpegs), settings.max_pixels)


def render_jpeg(record: Record, settings: Settings, progress: Progress) -> Picture:
    """The JPEGs inside it are left alone."""
    check_pixels(record.pixels, settings.max_pixels)
    with closing(decode_jpegs(record.jpegs[:1], settings, progress)) as bands:
        return render(record.jpegs[0].geometry, _checked(record, bands))


def render_jpeg_window(record: Record, window: Rect, settings: Settings, progress: Progress) -> Samples:
    """From the bands that it touches, with a row more each way. Only all of them have a checksum."""
    check_pixels(record.pixels, settings.max_pixels)
    geometry, segments = record.jpegs[0]
    needed = [each for each in segments if each.rect.y <= window.bottom and window.y <= each.rect.bottom]
    progress = share_of(progress, window.area / record.pixels)
    with closing(decode_jpegs([CodedJpeg(geometry, needed)], settings, progress)) as bands:
        checked = _checked(record, bands) if len(needed) == len(segments) else bands
        rows = render_rows(geometry, checked, needed[0].rect.y // geometry.mcu_height, range(window.y, window.bottom))
    return rows if window.area == record.pixels else rows[:, window.x : window.right].copy()


def restore_jpeg(record: Record, settings: Settings, progress: Progress) -> list[Bytes]:
    """The original file in pieces."""

    def bands_of(number: int) -> Iterator[Band]:
        own = islice(bands, len(record.jpegs[number].segments))
        return own if number else _checked(record, own)

    assert record.original
    _check_size(record, settings)
    with closing(decode_jpegs(record.jpegs, settings, progress)) as bands:
        return restore(record.envelope, record.original.recipe, [jpeg.geometry for jpeg in record.jpegs], bands_of)


def restore_jpeg_header(record: Record, settings: Settings) -> bytes:
    """See `restore_header`."""

    def bands_of(number: int) -> Iterator[Band]:
        return decode_jpegs([record.jpegs[number]], settings, no_progress)

    assert record.original
    _check_size(record, settings)
    return restore_header(record.envelope, record.original.recipe, [jpeg.geometry for jpeg in record.jpegs], bands_of)
