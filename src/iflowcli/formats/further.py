"""Whole files that follow an image, on a pipe or among the bytes that its record keeps. See docs/format/showing.md."""

import io
import re
from collections.abc import Iterator
from itertools import islice

from iflowcli.container.wire import Bytes
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import BMP, PNG, PNM, TAKEN, TIFF, Format, format_of_file, recognise

# Frozen: those of release 1.1. With more, a record that ends in such bytes would gain pages.
FURTHER_FORMATS = (PNG, PNM, BMP, TIFF)
_PADDING = re.compile(rb"(?:[\0\s]++|#[^\r\n]*+)*+")
# Signs of a file that do not turn up by chance among other bytes, and how far into it each lies.
_SIGNS = {
    rb"\x89PNG\r\n": 0,
    rb"P[1-7]\s(?:\d{1,10}\s\d{1,10}\s|# \w{3}|WIDTH )": 0,
    rb"BM.{4}\x00{4}.{4}[\x0c\x28\x6c\x7c]\x00{3}": 0,
    rb"\xff\xd8\xff(?:\xe0\x00\x10|\xe1..Exif|[\xdb\xfe]\x00)": 0,
    rb"GIF8[79]a": 0,
    rb"\x93NUMPY": 0,
    rb"SIMPLE  =": 0,
    rb"n\+1\x00": 344,  # NIfTI
    rb"n\+2\x00": 4,
    rb"\x1f\x8b\x08[\x00\x08].{4}[\x00\x02\x04]": 0,  # gzip
    rb"DICM\x02\x00": 128,
}
_MOST_FALSE_SIGNS = 16  # of each kind


def past_padding(data: Bytes) -> Bytes:
    """Without the zeros, white space and comments at its start."""
    padding = _PADDING.match(data)
    assert padding
    return memoryview(data)[padding.end() :]


def starts_image(data: Bytes, among: tuple[Format, ...] = FURTHER_FORMATS) -> bool:
    """Whether it starts as a file of one of those formats."""
    return recognise(data) in among


def find_image(data: Bytes) -> int | None:
    """Where the first file starts that has such a sign. A TIFF has none, since Exif data starts as one does."""
    view, starts = memoryview(data), list[int]()
    for sign, distance in _SIGNS.items():
        signs = islice(re.compile(sign, re.DOTALL).finditer(view, distance), _MOST_FALSE_SIGNS)
        places = (found.start() - distance for found in signs)
        starts += islice((start for start in places if starts_image(view[start:], TAKEN)), 1)
    return min(starts, default=None)


def split_further(data: Bytes) -> Iterator[Bytes]:
    """Each file, until something else comes."""
    rest = past_padding(data)
    if not starts_image(rest):
        return
    stream = io.BytesIO(rest)
    size = len(rest)
    while starts_image(rest):
        stream.seek(size - len(rest))
        format_of_file(rest).handler.take_one(feed := Feed(stream))
        yield (file := feed.cut())
        rest = past_padding(rest[len(file) :])
