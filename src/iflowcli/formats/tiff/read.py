"""Encoder's choice: taking a TIFF apart into the frames of one record, which holds the kinds of release 1.1."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, LimitError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.directories import Directory, IndexedDirectory, Structure, Tag
from iflowcli.formats.rasters.envelope import MAX_STRIPS, PalettePlace
from iflowcli.formats.rasters.found import Found, UnreachableError, plain_header
from iflowcli.formats.rasters.gather import Findings, gather, read_frame, unmodelled
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.tiff.images import DAMAGED, Image, image_of, list_directories, shown_images
from iflowcli.formats.tiff.layout import PALETTE, layout_of
from iflowcli.formats.tiff.places import listed_places
from iflowcli.limits import MAX_FRAMES
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect

_COLOUR_BYTES = 2  # of each number in a colour map


class _Page(NamedTuple):
    header: Header
    flaw: str = ""
    strips: tuple[Found, ...] = ()
    palette: PalettePlace = PalettePlace()
    colours: bytes = b""

    @property
    def rect(self) -> Rect:
        return Rect(0, 0, self.header.width, self.header.height)

    def can_follow(self, first: "_Page") -> bool:
        is_alike = (self.header[2:], self.colours) == (first.header[2:], first.colours)
        return is_alike and first.rect.contains(self.rect)

    def moved(self, distance: int) -> "_Page":
        return self._replace(strips=tuple(Found(start + distance, end + distance, s) for start, end, s in self.strips))


def peek_pixels(start: bytes) -> int:
    """See Handler. The directory may lie anywhere, so its offset must do: it mostly follows the samples."""
    order: Any = "little" if start.startswith(b"II") else "big"
    offset = int.from_bytes(start[8:16] if b"+" in start[2:4] else start[4:8], order)
    return offset // 3 if offset > len(start) else 0


def take_apart(data: Bytes, work: Work) -> Kit:
    """See Handler. Pages outside the chain of directories are modelled too, unless that would fail the whole file."""
    directories = list_directories(WholeFile(data))
    chained = {image.directory.offset: _page_of(image, len(data)) for image in _chained_images(directories)}
    if not chained:
        raise InputError(DAMAGED)
    with suppress(InputError, LimitError):
        if unchained := _unchained_pages(shown_images(directories), chained, len(data)):
            kit = _gather_pages(data, [*chained.values(), *unchained], work)
            if not kit.flaw:
                return kit
    return _gather_pages(data, list(chained.values()), work)


def read_plane(data: Bytes, image: Image, plane: int, work: Work) -> Samples:
    """The samples of one page. Raises InputError unless it is of a kind that a frame can hold."""
    # The image's own directory cannot read the strips, whose first bytes tell LZW's style.
    structure = Structure(WholeFile(data))
    page = _page_of(image._replace(directory=image.directory._replace(structure=structure)), len(data))
    if page.flaw:
        raise InputError(f"has a page whose samples iflow cannot read, since {page.flaw}")
    strips = page.moved(plane * image.plane_bytes).strips
    return read_frame(data, Findings(page.header, [page.rect], list(strips)), work)


def _chained_images(directories: list[Directory]) -> Iterator[Image]:
    """Those that the first directory leads to by next offsets alone."""
    unvisited = {directory.offset: directory for directory in directories[:MAX_FRAMES]}
    offset = directories[0].offset if directories else 0
    while directory := unvisited.pop(offset, None):
        if image := image_of(IndexedDirectory(*directory)):
            yield image
        offset = directory.next_offset


def _unchained_pages(shown: list[Image], chained: dict[int, _Page], file_bytes: int) -> list[_Page]:
    """Those in SubIFDs, and the later planes of stacks that have one directory."""
    images = [image for image in shown if image.planes > 1 or image.directory.offset not in chained]
    if len(chained) + sum(image.planes for image in images) > MAX_FRAMES:
        return []
    pages: list[_Page] = []
    strips = 0
    for image in images:
        offset, plane_bytes = image.directory.offset, image.plane_bytes
        page = chained.get(offset) or _page_of(image, file_bytes)
        planes = range(offset in chained, image.planes if image.is_plain else 1)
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


def _page_of(image: Image, file_bytes: int) -> _Page:
    """With a flaw, and no strips, unless a frame can hold it."""
    try:
        layout = layout_of(image)
        if not (layout.is_classic and layout.first.is_classic):
            raise UnreachableError("its samples are of a kind that was kept as bytes")
        places = listed_places(image, layout, file_bytes, MAX_STRIPS)
        if places.absent_samples:
            raise UnreachableError("some of its strips are missing")
        stretches = zip(places.starts.tolist(), places.ends.tolist(), strict=True)
        strips = tuple(Found(start, end, layout.strip_at(number)) for number, (start, end) in enumerate(stretches))
        page = _Page(layout.header, strips=strips)
        return _with_palette(page, image.directory) if image.directory.number(Tag.PHOTOMETRIC) == PALETTE else page
    except UnreachableError as error:
        return _Page(plain_header(image.width, image.height), error.flaw)


def _with_palette(page: _Page, directory: Directory) -> _Page:
    """Each colour has a list of numbers, of which the high byte counts; some old writers use only the low one."""
    entry, structure, entries = directory.entry(Tag.COLOUR_MAP), directory.structure, 1 << page.header.depth
    numbers = directory.numbers(Tag.COLOUR_MAP)[: 3 * entries]
    if not (entry and len(numbers)):
        raise UnreachableError("it lacks a colour map")
    is_second_byte = (structure.order == ">") == (numbers.max() < 256)
    red = structure.number(entry.field) + int(is_second_byte)
    green, blue = (red + lists * _COLOUR_BYTES * entries for lists in (1, 2))
    palette = PalettePlace(red, green, blue, _COLOUR_BYTES, entries)
    return page._replace(header=page.header._replace(indexed=True), palette=palette, colours=numbers.tobytes())
