"""A record that Pillow reads as a PNG."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import PngImagePlugin

from iflowcli.archive.pages import Pager
from iflowcli.archive.previews import png_as_it_was, png_of_page, start_of_page, start_of_png
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import format_of_record
from iflowcli.container.format import read_head
from iflowcli.container.record import Record
from iflowcli.errors import InputError
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.pages import glimpsed
from iflowcli.formats.table import PNG
from iflowcli.pillow.reading import SETTINGS, as_pillow_errors, check_size, pager_of


class IflImageFile(PngImagePlugin.PngImageFile):
    """Lets Pillow read a PNG, so that modes, metadata and frames behave as for one.

    At first that PNG has no samples. The whole one takes its place when they are needed. A file that is one PNG has
    that PNG's frames. In any other the frames are the pages, and seeking puts a PNG of the page in place.
    """

    format = "IFL"
    format_description = "iflow"
    _pager: Pager | None = None
    _page = 0
    _is_decoded = False
    _is_in_png_reader = False  # which must see only its own PNG's frames

    def _open(self) -> None:
        assert self.fp is not None
        self._file, self._start = self.fp, self.fp.tell()
        with as_pillow_errors():
            head = read_head(FeedReader(Feed(self._file)))
            check_size(head.header.width * head.header.height)
            is_png = format_of_record(head) == PNG and not is_trailer(head)
            self._read_png(start_of_png(head) if is_png else self._png_at(0, with_samples=False))
        self.fp = self._fp = self._file  # Pillow closes these two

    @contextmanager
    def _in_png_reader(self) -> Iterator[None]:
        before, self._is_in_png_reader = self._is_in_png_reader, True
        try:
            yield
        finally:
            self._is_in_png_reader = before

    def _read_png(self, png: bytes) -> None:
        self.fp, self.palette = io.BytesIO(png), None
        with self._in_png_reader():
            super()._open()

    def _pages(self) -> Pager:
        if self._pager is None:
            self._file.seek(self._start)
            pager = pager_of(self._file.read())
            if not pager.records:
                raise InputError("holds no image")
            self._pager = pager
        return self._pager

    def _has_png_frames(self) -> bool:
        if self._is_in_png_reader:
            return True
        with as_pillow_errors():
            records = self._pages().records
        return len(records) == 1 and isinstance(records[0], Record) and format_of_record(records[0]) == PNG

    def _png_at(self, number: int, with_samples: bool = True) -> bytes:
        pager = self._pages()
        record = pager.records[0]
        if not self._has_png_frames():
            index, page = pager.find(number)
            check_size(page.area)
            record = pager.records[index]
            if not isinstance(record, Record) or format_of_record(record) != PNG or pager.count_in(index) > 1:
                return png_of_page(glimpsed(page), SETTINGS) if with_samples else start_of_page(page)
        assert isinstance(record, Record)
        return png_as_it_was(record, SETTINGS) if with_samples else start_of_png(record)

    def _decode(self, page: int) -> None:
        with as_pillow_errors():
            png = self._png_at(page)
        if self._exclusive_fp:
            self._file.close()
        info, is_same_page = self.info, page == self._page
        self._read_png(png)
        self._page, self._is_decoded = page, True
        if not is_same_page:
            self.im = None  # type: ignore[assignment]  # so that Pillow makes one of the new size and mode
        elif self.png:
            self.info = self.png.im_info = info  # the caller may have changed it

    @property
    def n_frames(self) -> int:
        """How many pages or frames `seek` reaches."""
        with as_pillow_errors():
            return self._png_frames if self._has_png_frames() else len(self._pages())

    @n_frames.setter
    def n_frames(self, count: int) -> None:
        self._png_frames = count

    @property
    def is_animated(self) -> bool:
        """Whether there are several."""
        return self.n_frames > 1

    @is_animated.setter
    def is_animated(self, _: bool) -> None:
        """It follows from `n_frames`."""

    def load(self) -> Any:
        if not self._is_decoded:
            self._decode(0)
        with self._in_png_reader():
            return super().load()

    def seek(self, frame: int) -> None:
        if frame == self.tell():
            return
        if self._has_png_frames():
            if not self._is_decoded:
                self._decode(0)
            super().seek(frame)
        elif 0 <= frame < self.n_frames:
            self._decode(frame)
        else:
            raise EOFError("no more pages in the .ifl file")

    def tell(self) -> int:
        return self._page or super().tell()

    def verify(self) -> None:
        if not self._is_decoded:
            self._decode(0)
        super().verify()
