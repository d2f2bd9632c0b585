"""The pages that records show. Each format's module says which they are; docs/format/showing.md has the rules."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.opening import Opened, holds_no_image
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import decode_kit, format_of_record, take_apart_file, work_of
from iflowcli.archive.windows import Windows
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Held, Kit, Shown, Work
from iflowcli.formats.further import split_further
from iflowcli.formats.pages import Page, refused_page
from iflowcli.formats.table import format_of_file
from iflowcli.limits import check_pixels, check_unmodelled_pages
from iflowcli.picture import UPRIGHT, Picture, Rect
from iflowcli.progress import Progress, no_progress


def _held_of_kit(kit: Kit, work: Work) -> Held:
    picture = kit.picture
    rects = [rect for rect, _ in picture.frames]
    return Held(picture.header, rects, kit.envelope, work, lambda: picture, kit.orientation)


def held_of(record: Record, settings: Settings, progress: Progress = no_progress) -> Held:
    """A record as its format sees it. Only a stored file is decoded at once."""
    work = work_of(settings)._replace(exact=False)
    if record.source == Source.STORED:
        return _held_of_kit(decode_kit(record, settings), work)
    check_pixels(record.pixels, settings.max_pixels)

    @cache
    def picture() -> Picture:
        return decode_kit(record, settings, progress).picture

    header = record.header
    rects = [Rect(0, 0, header.width, header.height), *(frame.rect for frame in record.frames[1:])]
    orientation = record.jpegs[0].geometry.orientation if record.jpegs else UPRIGHT
    return Held(
        header, rects, bytes(record.envelope), work, picture, orientation, Windows(record, settings, progress).load
    )


def shown_of(record: Record, settings: Settings, progress: Progress = no_progress) -> Shown:
    """What its format makes of it."""
    held = held_of(record, settings, progress)  # first, since it refuses the formats that show nothing
    return format_of_record(record).handler.show(held)


def pages_of(record: Opened, settings: Settings, progress: Progress = no_progress) -> Iterator[Page]:
    """Its own, and then those of any further files in it. The pixel limit holds for all of them together."""
    if isinstance(record, Assembly):
        yield from record.pages()
        return
    if is_trailer(record):
        return
    shown = shown_of(record, settings, progress)
    pixels = 0
    for pages in (shown.pages, _further_pages(shown.further, work_of(settings)._replace(exact=False))):
        for page in pages:
            pixels += page.area
            check_pixels(pixels, settings.max_pixels)
            yield page


def _further_pages(further: Bytes, work: Work) -> Iterator[Page]:
    waiting = [split_further(further)]
    files = 0
    while waiting:
        if (file := next(waiting[-1], None)) is None:
            waiting.pop()
            continue
        files += 1
        check_unmodelled_pages(files, work.max_pixels)
        try:
            shown = format_of_file(file).handler.show(_held_of_kit(take_apart_file(file, work), work))
        except InputError as error:
            shown = Shown([refused_page(f"has a further image that {error}")])
        yield from shown.pages
        waiting.append(split_further(shown.further))


class Pager:
    """The pages of several records, by number. It keeps the samples of one record at a time."""

    def __init__(self, records: Iterable[Opened], settings: Settings) -> None:
        self.records = [record for record in records if not holds_no_image(record)]
        self._settings = settings
        self._starts = [0]  # the number of the first page of each record that has been counted, and of the next
        self._open: tuple[int, list[Page]] | None = None

    def __len__(self) -> int:
        self._count_until(lambda: False)
        return self._starts[-1]

    def count_in(self, index: int) -> int:
        """How many pages that record has."""
        self._count_until(lambda: len(self._starts) > index + 1)
        return self._starts[index + 1] - self._starts[index]

    def find(self, number: int) -> tuple[int, Page]:
        """The page, after the index of its record. Raises IndexError if there is none."""
        self._count_until(lambda: self._starts[-1] > number)
        if not 0 <= number < self._starts[-1]:
            raise IndexError("there is no such page")
        index = bisect_right(self._starts, number) - 1
        record, within = self.records[index], number - self._starts[index]
        return index, record.page(within) if isinstance(record, Assembly) else self._pages_in(index)[within]

    def _count_until(self, is_enough: Callable[[], bool]) -> None:
        while (counted := len(self._starts) - 1) < len(self.records) and not is_enough():
            record = self.records[counted]
            count = record.page_count if isinstance(record, Assembly) else len(self._pages_in(counted))
            self._starts.append(self._starts[-1] + count)

    def _pages_in(self, index: int) -> list[Page]:
        if not self._open or self._open[0] != index:
            self._open = index, list(pages_of(self.records[index], self._settings))
        return self._open[1]
