"""What a format does for the archive."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, Protocol

from iflowcli.container.wire import Bytes
from iflowcli.formats.feed import Feed
from iflowcli.formats.pages import Page
from iflowcli.limits import MAX_PIXELS
from iflowcli.native.library import Samples
from iflowcli.picture import UPRIGHT, Header, Look, Palettes, Picture, Rect
from iflowcli.progress import Progress, no_progress


class Work(NamedTuple):
    """The limits and the means that a format works with."""

    max_pixels: int = MAX_PIXELS
    threads: int = 1
    exact: bool = False  # whether taking a file apart should give its recipe
    hurried: bool = False  # the output is only for a library to read, so its size does not matter
    progress: Progress = no_progress
    defers: bool = False  # whether a recipe that takes long may be left to `Kit.described`
    presumes: bool = False  # whether describing may save time at the risk of a wrong recipe, which the proof shows


class Kit(NamedTuple):
    """A file taken apart. The envelope is all else that it holds, in a form of the format's own.

    The recipe says how the two make the very same bytes. Without one they make a file that holds the same.
    """

    picture: Picture
    envelope: bytes
    recipe: Bytes | None = None
    flaw: str = ""  # why the kit does not hold all of the file, if it does not
    orientation: int = UPRIGHT  # of a format whose envelope does not say
    described: "Callable[[Work], Kit] | None" = None  # where the recipe was deferred: this kit with it


class Held(NamedTuple):
    """What a record holds of a file. Its samples are decoded when `picture` is first called."""

    header: Header
    rects: list[Rect]  # of the frames
    envelope: bytes
    work: Work
    picture: Callable[[], Picture]
    orientation: int = UPRIGHT  # of a format whose envelope does not say
    load_window: Callable[[int, Rect], Samples] | None = None  # part of a frame, for less than `picture` takes

    def page(self, frame: int, look: Look, white: int = 0) -> Page:
        """A frame as a page. By default white is the highest sample of the bit depth."""
        rect, white = self.rects[frame], white or (1 << self.header.depth) - 1
        page = Page(rect.width, rect.height, self.header.channels, white, lambda: self.picture().frames[frame][1], look)
        return page._replace(load_window=partial(self.load_window, frame)) if self.load_window else page


class Shown(NamedTuple):
    """What a viewer shows of a file."""

    pages: list[Page]  # at least one
    main: Page | None = None  # whose samples stand for the file, if not the first page's
    further: Bytes = b""  # bytes after its end, which may be further files


class Handler(Protocol):
    """A format's module. JPEG's has no `read_envelope` or `put_together`, since its records hold no samples."""

    def peek_pixels(self, start: bytes) -> int:
        """The size that a file's first bytes claim, unchecked; 0 if they do not tell."""

    def take_one(self, feed: Feed) -> None:
        """Takes a file from a stream of them, by its own lengths and without checking it."""

    def take_apart(self, data: Bytes, work: Work) -> Kit:
        """Raises InputError for an invalid file."""

    def read_envelope(self, header: Header, frames: int, envelope: Bytes, work: Work) -> Palettes:
        """Checks a record's envelope before any sample is decoded, and gives any palettes that it holds."""

    def put_together(self, kit: Kit, work: Work) -> Iterable[Bytes]:
        """The file, in pieces that are made as they are taken."""

    def tied_to_the_bytes(self, envelope: Bytes, frames: int) -> list[str]:
        """What the envelope holds that is only right for the original bytes, such as a signature."""

    def show(self, held: Held) -> Shown:
        """Decodes no samples where it can help it. docs/format/showing.md has each format's rules."""
