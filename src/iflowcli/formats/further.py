"""Whole files that follow an image among the bytes that its record keeps. See docs/format/showing.md."""

import io
import re
from collections.abc import Iterator

from iflowcli.container.wire import Bytes
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import BMP, PNG, PNM, TIFF, Format, format_of_file, recognise

# Frozen: those of release 1.1. With more, a record that ends in such bytes would gain pages.
FURTHER_FORMATS = (PNG, PNM, BMP, TIFF)
_PADDING = re.compile(rb"(?:[\0\s]++|#[^\r\n]*+)*+")


def past_padding(data: Bytes) -> Bytes:
    """Without the zeros, white space and comments at its start."""
    padding = _PADDING.match(data)
    assert padding
    return memoryview(data)[padding.end() :]


def starts_image(data: Bytes, among: tuple[Format, ...] = FURTHER_FORMATS) -> bool:
    """Whether it starts as a file of one of those formats."""
    return recognise(data) in among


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
