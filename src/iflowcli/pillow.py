"""Importing this module teaches Pillow to open and save .ifl files."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

import numpy as np
from PIL import GifImagePlugin, Image, ImageFile, ImageSequence, JpegImagePlugin, MpoImagePlugin, PngImagePlugin

from iflowcli.api import compress_png
from iflowcli.archive.opening import open_files
from iflowcli.archive.pages import Pager
from iflowcli.archive.peek import PEEK_BYTES, peek_format, peek_pixels, starts_with_part
from iflowcli.archive.previews import png_as_it_was, png_of_page, start_of_original, start_of_page, start_of_png
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import format_of_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, read_head
from iflowcli.container.record import Record
from iflowcli.errors import IflowError, InputError, LimitError
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.on_disk import OnDisk
from iflowcli.formats.pages import Page, Values, glimpsed, in_full_range
from iflowcli.formats.png.join import joined_as_animation
from iflowcli.formats.readable import Contents
from iflowcli.formats.table import GIF, JPEG, PNG

_OWN_OPTIONS = ("best", "fast", "level", "model", "threads")
_SETTINGS = Settings(exact=False)
_EXACT = Settings()


@contextmanager
def _as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        raise Image.DecompressionBombError(f"the .ifl file {error}") from error
    except IflowError as error:
        raise OSError(f"the .ifl file {error}") from error


def _check_size(pixels: int) -> None:
    if Image.MAX_IMAGE_PIXELS and pixels > 2 * Image.MAX_IMAGE_PIXELS:
        raise LimitError("has more pixels than PIL.Image.MAX_IMAGE_PIXELS allows")


def _pager_of(contents: Contents) -> Pager:
    return Pager((opened for opened, _ in open_files(contents, _SETTINGS)), _SETTINGS)


class _IflImageFile(PngImagePlugin.PngImageFile):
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
        with _as_pillow_errors():
            head = read_head(FeedReader(Feed(self._file)))
            _check_size(head.header.width * head.header.height)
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
            pager = _pager_of(self._file.read())
            if not pager.records:
                raise InputError("holds no image")
            self._pager = pager
        return self._pager

    def _has_png_frames(self) -> bool:
        if self._is_in_png_reader:
            return True
        with _as_pillow_errors():
            records = self._pages().records
        return len(records) == 1 and isinstance(records[0], Record) and format_of_record(records[0]) == PNG

    def _png_at(self, number: int, with_samples: bool = True) -> bytes:
        pager = self._pages()
        record = pager.records[0]
        if not self._has_png_frames():
            index, page = pager.find(number)
            _check_size(page.area)
            record = pager.records[index]
            if not isinstance(record, Record) or format_of_record(record) != PNG or pager.count_in(index) > 1:
                return png_of_page(glimpsed(page), _SETTINGS) if with_samples else start_of_page(page)
        assert isinstance(record, Record)
        return png_as_it_was(record, _SETTINGS) if with_samples else start_of_png(record)

    def _decode(self, page: int) -> None:
        with _as_pillow_errors():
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
        with _as_pillow_errors():
            return self._png_frames if self._has_png_frames() else len(self._pages())

    @n_frames.setter
    def n_frames(self, count: int) -> None:
        self._png_frames = count

    @property
    def is_animated(self) -> bool:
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


class _OriginalFile:
    """A record's original as a file. At first it is only the start, and the whole takes its place when needed."""

    def __init__(self, record: Record, archive: IO[bytes]) -> None:
        start = start_of_original(record, _EXACT)
        self._unrestored: Record | None = record
        self._archive, self._contents, self._start_bytes = archive, io.BytesIO(start), len(start)

    def restore(self) -> None:
        if self._unrestored:
            with _as_pillow_errors():
                whole = io.BytesIO(b"".join(unpack(self._unrestored, _EXACT)))
            whole.seek(self.tell())
            self._unrestored, self._contents = None, whole

    def read(self, size: int = -1) -> bytes:
        if size < 0 or self.tell() + size > self._start_bytes:
            self.restore()
        return self._contents.read(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._contents.seek(offset, whence)

    def tell(self) -> int:
        return self._contents.tell()

    def close(self) -> None:
        self._contents.close()
        self._archive.close()


class _AsOriginal(ImageFile.ImageFile):
    """Put before one of Pillow's own readers, so that metadata, modes, drafts and frames behave as for the original."""

    format = "IFL"
    format_description = "iflow"

    def _restore(self) -> None:
        if isinstance(self.fp, _OriginalFile):
            self.fp.restore()

    def load(self) -> Any:
        self._restore()  # even for what lies within the start, since a JPEG's lacks its optimised tables
        return super().load()

    def verify(self) -> None:
        self._restore()
        super().verify()


class _IflGifFile(_AsOriginal, GifImagePlugin.GifImageFile):
    pass


class _IflJpegFile(_AsOriginal, JpegImagePlugin.JpegImageFile):
    pass


class _IflMpoFile(_AsOriginal, MpoImagePlugin.MpoImageFile):
    _knows_offsets = False  # of its further pictures, which the tables that the start lacks may move

    def seek(self, frame: int) -> None:
        if frame and not self._knows_offsets and isinstance(self._fp, _OriginalFile):
            self.fp = cast(IO[bytes], self._fp)
            self._restore()
            self._open()
            self._knows_offsets = True
        super().seek(frame)


def _open_original(record: Record, file: IO[bytes], name: str | bytes) -> ImageFile.ImageFile:
    """Raises SyntaxError if Pillow does not read its kind."""
    with _as_pillow_errors():
        original = cast(IO[bytes], _OriginalFile(record, file))
    if format_of_record(record) == GIF:
        return _IflGifFile(original, name)
    has_several_pictures = isinstance(JpegImagePlugin.jpeg_factory(original, name), MpoImagePlugin.MpoImageFile)
    original.seek(0)
    return _IflMpoFile(original, name) if has_several_pictures else _IflJpegFile(original, name)


class _IflPartsFile(ImageFile.ImageFile):
    """A file that starts with parts. Only those that a page needs are read."""

    format = "IFL"
    format_description = "iflow"

    def _open(self) -> None:
        assert self.fp is not None
        with _as_pillow_errors():
            self._pager = _pager_of(_contents_of(self.fp))
        self._fp = self.fp  # Pillow closes both
        self._turn_to(0)

    def _turn_to(self, number: int) -> None:
        with _as_pillow_errors():
            try:
                page = self._pager.find(number)[1]
            except IndexError:
                raise EOFError("no more pages in the .ifl file") from None
            _check_size(page.area)
            page.check_showable()
        height, width, channels = page.shown_shape
        self._number, self._unloaded = number, cast(Page | None, page)
        self._mode, self._size = _mode_of(page.sample_type, channels), (width, height)

    @property
    def n_frames(self) -> int:
        with _as_pillow_errors():
            return len(self._pager)

    @property
    def is_animated(self) -> bool:
        return self.n_frames > 1

    def seek(self, frame: int) -> None:
        if frame != self._number:
            self._turn_to(frame)

    def tell(self) -> int:
        return self._number

    def load(self) -> Any:
        if page := self._unloaded:
            with _as_pillow_errors():
                values = _values_for(self.mode, glimpsed(page))
            self.im, self._unloaded = Image.frombytes(self.mode, self.size, values.tobytes()).im, None
        return Image.Image.load(self)


def _contents_of(file: IO[bytes]) -> Contents:
    """A regular file is read only where needed."""
    with suppress(OSError, AttributeError):
        if file.tell() == 0 and isinstance(file, io.BufferedReader) and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            return OnDisk(file)
    return file.read()


def _mode_of(sample_type: np.dtype[Any], channels: int) -> str:
    if channels > 1:
        return ("LA", "RGB", "RGBA")[channels - 2]
    return {"uint8": "L", "uint16": "I;16"}.get(sample_type.name, "F" if sample_type.kind == "f" else "I")


def _values_for(mode: str, page: Page) -> Values:
    """As with Pillow's own readers, 16-bit colour becomes 8 bits, and float64 becomes float32."""
    values = page.shown()
    if mode == "F":
        return values.astype(np.float32)
    if mode == "I":
        if (values.astype(np.int32) != values).any():
            raise InputError("has samples that Pillow's 32 bits cannot hold; decode gives them")
        return values.astype(np.int32)
    values = in_full_range(values, page.shown_white)
    return values.astype("<u2") if mode == "I;16" else (values >> 8 * (values.itemsize - 1)).astype(np.uint8)


def _open(file: IO[bytes], name: str | bytes) -> ImageFile.ImageFile:
    """A file that is one JPEG or GIF behaves as that file."""
    start = file.tell()
    with _as_pillow_errors():
        front = file.read(PEEK_BYTES)
        file.seek(start)
        if starts_with_part(front):
            return _IflPartsFile(file, name)
        if peek_format(front) not in (JPEG, GIF):
            return _IflImageFile(file, name)
        _check_size(peek_pixels(front))
        records = _pager_of(file.read()).records
    if len(records) == 1 and isinstance(records[0], Record):
        with suppress(SyntaxError):
            return _open_original(records[0], file, name)
    file.seek(start)
    return _IflImageFile(file, name)


def _png_of(image: Image.Image, options: dict[str, Any]) -> bytes:
    image.save(png := io.BytesIO(), "PNG", **{"compress_level": 1, **options})
    return png.getvalue()


def _frames_of(image: Image.Image, options: dict[str, Any]) -> Iterator[Image.Image]:
    for sequence in (image, *options["append_images"]):
        start = sequence.tell()
        yield from ImageSequence.Iterator(sequence)
        sequence.seek(start)


def _png_of_all(image: Image.Image, options: dict[str, Any]) -> bytes:
    """Pillow's own writer compares frames in 8 bits, and drops whatever looks unchanged. So deep frames go whole."""
    options = {**options, "append_images": list(options.get("append_images", ()))}
    kinds = [(frame.mode, frame.size) for frame in _frames_of(image, options)]
    is_deep = [mode.startswith("I") for mode, _ in kinds]
    if not any(is_deep):
        return _png_of(image, {**options, "save_all": True})
    if not all(is_deep) or len({size for _, size in kinds}) > 1:
        raise OSError("frames of 16 bits cannot be saved with frames of another depth or size")
    still_options = {**options, "append_images": [], "save_all": False}
    pngs, durations = [], []
    for frame in _frames_of(image, options):
        pngs.append(_png_of(frame, still_options))
        durations.append(frame.info.get("duration", 0))
    if len(pngs) == 1:
        return pngs[0]
    hides_first = bool(options.get("default_image", image.info.get("default_image")))
    durations = durations[hides_first:]
    if (stated := options.get("duration")) is not None:
        durations = list(stated) if isinstance(stated, list | tuple) else [stated] * len(durations)
    if len(durations) < len(pngs) - hides_first:
        raise ValueError("there are fewer durations than frames")
    return joined_as_animation(pngs, durations, options.get("loop", image.info.get("loop", 0)), hides_first)


def _save(image: Image.Image, file: IO[bytes], name: str | bytes, save_all: bool = False) -> None:
    options: dict[str, Any] = dict(image.encoderinfo)
    own = {key: options.pop(key) for key in _OWN_OPTIONS if key in options}
    png = _png_of_all(image, options) if save_all else _png_of(image, {**options, "save_all": False})
    file.write(compress_png(png, exact=False, **own))


Image.register_open("IFL", _open, lambda start: start.startswith(MAGIC))
Image.register_save("IFL", _save)
Image.register_save_all("IFL", lambda image, file, name: _save(image, file, name, save_all=True))
Image.register_extension("IFL", ".ifl")
