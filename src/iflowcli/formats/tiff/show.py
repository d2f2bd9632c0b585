"""The pages that a TIFF shows. docs/format/showing.md is the specification."""

from functools import cached_property, partial

from iflowcli.formats.base import Held, Kit, Shown
from iflowcli.formats.directories import Tag
from iflowcli.formats.pages import Page, refused_page
from iflowcli.formats.rasters.outline import Outline
from iflowcli.formats.rasters.restore import put_together
from iflowcli.formats.tiff.ending import end_of_file, further_files
from iflowcli.formats.tiff.images import Image, list_directories, shown_images
from iflowcli.formats.tiff.layout import describe_pixel
from iflowcli.formats.tiff.lengths import stated_lengths
from iflowcli.formats.tiff.looks import look_of
from iflowcli.formats.tiff.read import read_plane
from iflowcli.limits import MAX_FRAMES, check_unmodelled_pages
from iflowcli.native.library import Samples

_DEPTHS = (1, 2, 4, 8, 16)
_MOST_CHANNELS = 4
_TOO_MANY = f"has more than {MAX_FRAMES:,} pages"


def show(held: Held) -> Shown:
    """See Handler. The main page is the largest."""
    outline = Outline(held, stated_lengths)
    directories = list_directories(outline)
    finder = _PageFinder(held, outline)
    pages: list[Page] = []
    for image in shown_images(directories):
        pages += finder.pages_of(image, MAX_FRAMES + 1 - len(pages))
    if len(pages) > MAX_FRAMES or len(directories) > MAX_FRAMES:
        pages[MAX_FRAMES:] = [refused_page(_TOO_MANY)]
    main = max(pages, key=lambda page: page.area)
    if not (tail := outline.tail):
        return Shown(pages, main)
    tail_offset = outline.size - len(tail)
    return Shown(pages, main, further_files(tail[max(end_of_file(directories, outline.size) - tail_offset, 0) :]))


class _PageFinder:
    """Finds each page's samples: in a frame, or among the other bytes, where release 1.1 left all but some pages."""

    def __init__(self, held: Held, outline: Outline) -> None:
        self._held, self._outline = held, outline
        self._unmodelled_read: set[tuple[int, int]] = set()

    def pages_of(self, image: Image, most: int) -> list[Page]:
        channels, depth = image.channels, image.directory.number(Tag.BITS, 1)
        planes = min(image.planes, most)
        refused = partial(refused_page, width=image.width, height=image.height)
        if not 0 < channels <= _MOST_CHANNELS or depth not in _DEPTHS:
            return [refused(f"has a page of {describe_pixel(channels, depth)}, which iflow cannot read")] * planes
        look = look_of(image.directory, channels, depth)
        unloaded = partial(Page, image.width, image.height, channels, (1 << depth) - 1, look=look)
        plane_bytes, is_plain = image.plane_bytes, image.is_plain
        pages = []
        for plane in range(planes):
            frame = self._outline.frame_at(image.start + plane * plane_bytes)
            if plane and not is_plain:
                page = refused("is a compressed stack with one directory, whose later planes iflow cannot find")
            elif frame is None:
                page = unloaded(partial(self._read_unmodelled, image, plane))
            else:
                page = self._held.page(frame, look)
                if page[:4] != unloaded(page.load)[:4]:
                    page = refused("has a TIFF directory that does not fit its samples")
            pages.append(page)
        return pages

    def _read_unmodelled(self, image: Image, plane: int) -> Samples:
        self._unmodelled_read.add((image.directory.offset, plane))
        check_unmodelled_pages(len(self._unmodelled_read), self._held.work.max_pixels)
        return read_plane(self._file, image, plane, self._held.work)

    @cached_property
    def _file(self) -> bytes:
        return b"".join(put_together(Kit(self._held.picture(), self._held.envelope), self._held.work))
