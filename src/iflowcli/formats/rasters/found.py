"""Encoder's choice: what a format's `find` makes of a file's headers, and the reading of what it found."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, overload

import numpy as np
import numpy.typing as npt

from iflowcli.container.series import Series
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Handler, Work
from iflowcli.formats.rasters.codings import read_coded
from iflowcli.formats.rasters.envelope import Placed
from iflowcli.formats.rasters.strip import Coding, Strip, planes_of, read_samples
from iflowcli.formats.readable import Readable
from iflowcli.limits import MAX_SIDE
from iflowcli.picture import Header, Picture, Rect

Offsets = npt.NDArray[np.int64]


class Found(NamedTuple):
    """A strip, and the bytes of the file within which it lies, from their start."""

    start: int
    end: int
    strip: Strip

    @property
    def is_absent(self) -> bool:
        """Whether a sparse file leaves it out. Its samples are then the series' fill."""
        return self.start == self.end


class FoundSeries(NamedTuple):
    """A series and its strips, in the file's order. A strip's `frame` is its first plane's number in the series."""

    series: Series
    header: Header  # of one plane
    strips: Sequence[Found]
    is_shown: bool = True  # an overview or a mask is not, and its `first_page` means nothing


class FoundFile(NamedTuple):
    """All samples that can be reached. Two series' strips may alternate in the file."""

    series: list[FoundSeries]  # at least one
    pages: int  # with those that no series has
    is_classic: bool = False  # all are of kinds that `take_apart` models too, though perhaps not in one picture
    flaw: str = ""  # why some pages are in no series

    @property
    def pixels(self) -> int:
        """In all planes of all its series."""
        return sum(each.series.width * each.series.height * each.series.planes for each in self.series)

    def with_further_images(self) -> "FoundFile":
        """They count as one page that no series has, so that they are not left out unseen."""
        return self._replace(pages=self.pages + 1, flaw=self.flaw or "further images follow its end")


class RasterHandler(Handler, Protocol):
    """The module of a format whose files are strips. Only PNM's, BMP's and TIFF's have `take_apart` and `show`."""

    def find(self, file: Readable, work: Work) -> FoundFile:
        """Where the samples lie. Raises InputError for an invalid file, and UnreachableError for one to be stored."""


class UnreachableError(InputError):
    """A file that may well be valid, but none of whose samples can be reached. It is stored."""

    def __init__(self, flaw: str, header: Header | None = None) -> None:
        super().__init__(f"holds a file whose samples iflow cannot read, since {flaw}")
        self.flaw, self.header = flaw, header or Header(1, 1, 1, 8)


class LazyStrips(Sequence[Found]):
    """Makes each strip as it is taken, since as objects they would take hundreds of bytes each.

    `strip_at` takes a place in `starts` and `ends`, which need not be in the file's order.
    """

    def __init__(self, starts: Offsets, ends: Offsets, strip_at: Callable[[int], Strip]) -> None:
        self._starts, self._ends, self._strip_at = starts, ends, strip_at
        is_in_order = (starts[1:] >= starts[:-1]).all()
        self._order = None if is_in_order else np.lexsort((ends, starts))

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, number: int) -> Found: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Found]: ...
    def __getitem__(self, number: Any) -> Any:
        chosen = range(len(self))[number]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        place = chosen if self._order is None else int(self._order[chosen])
        return Found(int(self._starts[place]), int(self._ends[place]), self._strip_at(place))


def plain_header(width: int, height: int) -> Header:
    """For a picture whose samples are of no kind that a record knows. Raises InputError for an impossible size."""
    if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
        raise InputError(f"claims a size of {width}x{height}")
    return Header(width, height, 1, 8)


def plain_found(start: int, strip: Strip, file_bytes: int) -> Found:
    """Raises InputError unless the file holds all of it."""
    if start + strip.size > file_bytes:
        raise InputError("is truncated")
    return Found(start, start + strip.size, strip)


def split(found: Found, most_samples: int) -> Iterator[Found]:
    """A plain strip in pieces, in the file's order: whole layers, or else rows, or else stretches of a row."""
    strip = found.strip
    is_whole = strip.coding == Coding.PLAIN and strip.rows == strip.rect.height and not found.is_absent
    if strip.samples <= most_samples or not is_whole:
        yield found
        return
    for distance, piece in _pieces(strip, most_samples):
        start = found.start + distance
        smaller = Found(start, min(start + piece.size, found.end), piece)
        if piece == strip:
            yield smaller
        else:
            yield from split(smaller, most_samples)


def _pieces(strip: Strip, most_samples: int) -> Iterator[tuple[int, Strip]]:
    """Cut along its slowest axis. Each comes with how far into the strip it starts."""
    x, y, width, height = strip.rect
    length = strip.layers if strip.layers > 1 else height if height > 1 else width
    step = max(most_samples // (strip.samples // length), 1)
    if strip.layers == height == 1:
        step = width if strip.predicted or strip.float_predicted else max(step - step % 8, 8)  # whole bytes
    for first in range(0, length, step):
        count = min(step, length - first)
        if strip.layers > 1:
            frame = strip.frame + first * strip.bands
            yield first * strip.rows * strip.stride, strip._replace(frame=frame, layers=count)
        elif height > 1:
            top = y + (height - first - count if strip.flipped else first)
            yield first * strip.stride, strip._replace(rect=Rect(x, top, width, count), rows=count)
        else:
            distance = first * strip.pixel_bits // 8
            stride = strip.stride - distance if first + count == width else count * strip.pixel_bits // 8
            yield distance, strip._replace(rect=Rect(x + first, y, count, 1), stride=stride)


def least_bytes(strip: Strip) -> int:
    """That a file must hold for it."""
    if strip.coding in (Coding.NUMBERS, Coding.DIGITS):
        return strip.size * 8 // strip.bits
    if strip.coding != Coding.PLAIN:
        return 0
    return strip.size if strip.layers > 1 else strip.rect.height * strip.stride


def read_strip(coded: Bytes, strip: Strip, picture: Picture, threads: int) -> tuple[int, Placed]:
    """Fills its part of the picture. Gives how many of the coded bytes follow from that, and all else that they take.

    Raises CorruptError if they do not decode.
    """
    plain, used, notes = read_coded(strip, coded, threads)
    return used, place_samples(plain, strip, picture)._replace(notes=notes)


def place_samples(plain: Bytes, strip: Strip, picture: Picture) -> Placed:
    """Fills its part of the picture. Raises CorruptError unless the plain bytes have all of its pixels."""
    rows, rest = divmod(len(plain), strip.stride * strip.layers)
    if rest or rows < (strip.rows if strip.layers > 1 else strip.rect.height):
        raise CorruptError("has a short strip")
    strip = strip._replace(rows=rows)
    return Placed(strip, 0, read_samples(strip, plain, planes_of(picture, strip), picture.header.depth), b"")
