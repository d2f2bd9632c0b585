"""Encoder's choice: taking a TIFF apart. tifffile finds the strips; restoring a file needs none of it."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice, product
from typing import Any, NamedTuple

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, LimitError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.directories import Tag, WholeFile
from iflowcli.formats.rasters.envelope import MAX_STRIPS, PalettePlace
from iflowcli.formats.rasters.found import Found, plain_header
from iflowcli.formats.rasters.gather import Findings, gather, read_frame, unmodelled
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.formats.tiff.images import DAMAGED, Image, list_directories, shown_images
from iflowcli.formats.tiff.layout import (
    CODINGS,
    PALETTE,
    SEPARATE_PLANES,
    WHITE_IS_ZERO,
    describe_compression,
    describe_pixel,
)
from iflowcli.limits import MAX_FRAMES
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect

_SILENCE = logging.NullHandler()


class _Page(NamedTuple):
    header: Header
    flaw: str = ""
    strips: tuple[Found, ...] = ()
    palette: PalettePlace = PalettePlace()
    colours: bytes = b""
    offset: int = 0  # of its directory

    @property
    def rect(self) -> Rect:
        return Rect(0, 0, self.header.width, self.header.height)

    def can_follow(self, first: "_Page") -> bool:
        is_alike = (self.header[2:], self.colours) == (first.header[2:], first.colours)
        return is_alike and first.rect.overlap(self.rect) == self.rect

    def moved(self, distance: int) -> "_Page":
        return self._replace(strips=tuple(Found(start + distance, end + distance, s) for start, end, s in self.strips))


def peek_pixels(start: bytes) -> int:
    """See Handler. The directory may lie anywhere, so its offset must do: it mostly follows the samples."""
    order: Any = "little" if start.startswith(b"II") else "big"
    offset = int.from_bytes(start[8:16] if b"+" in start[2:4] else start[4:8], order)
    return offset // 3 if offset > len(start) else 0


def take_apart(data: Bytes, work: Work) -> Kit:
    """See Handler. Pages outside the chain of directories are modelled too, unless that would fail the whole file."""
    with _opened(data) as file:
        chained = [_read_page(page) for page in islice(file.pages, MAX_FRAMES)]
    if not chained:
        raise InputError(DAMAGED)
    with suppress(InputError, LimitError):
        if unchained := _unchained_pages(data, chained):
            kit = _gather_pages(data, chained + unchained, work)
            if not kit.flaw:
                return kit
    return _gather_pages(data, chained, work)


def read_plane(data: Bytes, image: Image, plane: int, work: Work) -> Samples:
    """The samples of one page. Raises InputError unless it is of a kind that is modelled."""
    with _opened(data) as file:
        page = _page_at(file, image.directory.offset).moved(plane * image.plane_bytes)
    if page.flaw:
        raise InputError(f"has a page whose samples iflow cannot read, since {page.flaw}")
    if page.header[:4] != (image.width, image.height, image.channels, image.directory.number(Tag.BITS, 1)):
        raise InputError(DAMAGED)
    return read_frame(data, Findings(page.header, [page.rect], list(page.strips)), work)


def _unchained_pages(data: Bytes, chained: list[_Page]) -> list[_Page]:
    """Those in SubIFDs, and the later planes of stacks that have one directory."""
    known = {page.offset: page for page in chained}
    images = [
        image
        for image in shown_images(list_directories(WholeFile(data)))
        if image.planes > 1 or image.directory.offset not in known
    ]
    if not images or len(chained) + sum(image.planes for image in images) > MAX_FRAMES:
        return []
    pages: list[_Page] = []
    strips = 0
    with _opened(data) as file:
        for image in images:
            offset, plane_bytes = image.directory.offset, image.plane_bytes
            page = known.get(offset) or _page_at(file, offset)
            planes = range(offset in known, image.planes if image.is_plain else 1)
            strips += len(planes) * len(page.strips)
            if strips > MAX_STRIPS:
                return []
            pages += [page.moved(plane * plane_bytes) for plane in planes]
    return pages


def _gather_pages(data: Bytes, pages: list[_Page], work: Work) -> Kit:
    """The largest page is the first frame; those unlike it stay among the other bytes."""
    largest = max(pages, key=lambda page: page.rect.area)
    if largest.flaw:
        return unmodelled(largest.header, largest.flaw)
    taken = [largest, *(page for page in pages if page is not largest and not page.flaw and page.can_follow(largest))]
    strips = [
        found._replace(strip=found.strip._replace(frame=number))
        for number, page in enumerate(taken)
        for found in page.strips
    ]
    findings = Findings(largest.header, [page.rect for page in taken], strips, largest.palette)
    findings.is_partial = len(taken) < len(pages)
    return gather(data, findings, work)


@contextmanager
def _opened(data: Bytes) -> Iterator[Any]:
    import tifffile

    logging.getLogger("tifffile").addHandler(_SILENCE)
    try:
        # Its special cases for makers' formats would move or invent strips.
        with (
            warnings.catch_warnings(action="ignore"),
            tifffile.TiffFile(io.BytesIO(data), is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False) as file,
        ):
            yield file
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged directory makes it raise nearly anything
        raise InputError(DAMAGED) from error


def _page_at(file: Any, offset: int) -> _Page:
    import tifffile

    file.filehandle.seek(offset)
    return _read_page(tifffile.TiffPage(file, index=1))


def _flaw_of(page: Any) -> str:
    compression, bits, channels = int(page.compression), page.bitspersample, page.samplesperpixel
    flaws = {
        f"it has {describe_compression(compression)}": compression not in CODINGS,
        "its samples are signed or floating point": page.sampleformat != 1,
        f"it has {describe_pixel(channels, bits)}": not 0 < channels <= 4
        or bits not in ((8, 16) if channels > 1 else (1, 2, 4, 8, 16)),
        "its colours are not grey, RGB or a small palette": page.photometric > PALETTE
        or (page.photometric == PALETTE and (bits == 16 or channels > 1))
        or (page.photometric == WHITE_IS_ZERO and channels > 1),
        "its bits or its predictor are of a rare kind": page.fillorder != 1 or page.predictor > 2,
        "its pages are volumes": page.imagedepth > 1,
        "some of its strips are missing": not all(page.databytecounts) or len(page.dataoffsets) > MAX_STRIPS,
    }
    return next((flaw for flaw, present in flaws.items() if present), "")


def _read_page(page: Any) -> _Page:
    return _read_strips(page, page.parent.byteorder == ">")._replace(offset=page.offset)


def _read_strips(page: Any, big_endian: bool) -> _Page:
    header = plain_header(int(page.imagewidth), int(page.imagelength))
    if flaw := _flaw_of(page):
        return _Page(header, flaw)
    channels, bits, whole = int(page.samplesperpixel), int(page.bitspersample), _Page(header).rect
    header = header._replace(channels=channels, depth=bits, indexed=page.photometric == PALETTE)
    across, down = (page.tilewidth, page.tilelength) if page.is_tiled else (whole.width, page.rowsperstrip)
    down = int(down if page.is_tiled else min(down or whole.height, whole.height))
    planes = [(c,) for c in range(channels)] if page.planarconfig == SEPARATE_PLANES else [tuple(range(channels))]
    tops, lefts = range(0, whole.height, down), range(0, whole.width, across)
    if not len(planes) * len(tops) * len(lefts) == len(page.dataoffsets) == len(page.databytecounts):
        return _Page(header, "some of its strips are missing")
    coding, strips = CODINGS[page.compression], []
    predicted = page.predictor == 2 and coding in (Coding.LZW, Coding.DEFLATE)
    for (slots, y, x), start, size in zip(
        product(planes, tops, lefts), page.dataoffsets, page.databytecounts, strict=True
    ):
        rect, stride = whole.overlap(Rect(x, y, across, down)), (across * len(slots) * bits + 7) // 8
        rows = down if coding or page.is_tiled else rect.height
        strip = Strip(
            0, rect, stride, rows, bits, slots, coding, big_endian, False, page.photometric == WHITE_IS_ZERO, predicted
        )
        strips.append(Found(int(start), int(start + size), strip))
    if not header.indexed:
        return _Page(header, "", tuple(strips))
    # Each colour's list of 16-bit numbers, of which the high byte counts; some old writers use only the low one.
    tag, entries = page.tags[int(Tag.COLOUR_MAP)], 1 << bits
    red = tag.valueoffset + (big_endian == (tag.value.max() < 256))
    return _Page(
        header,
        "",
        tuple(strips),
        PalettePlace(red, red + 2 * entries, red + 4 * entries, 2, entries),
        tag.value.tobytes(),
    )
