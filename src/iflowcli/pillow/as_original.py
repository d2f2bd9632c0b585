"""A JPEG's or a GIF's record, which Pillow reads as the original."""

import io
from typing import IO, Any, cast

from PIL import GifImagePlugin, ImageFile, JpegImagePlugin, MpoImagePlugin

from iflowcli.archive.previews import start_of_original
from iflowcli.archive.unpack import format_of_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record
from iflowcli.formats.table import GIF
from iflowcli.pillow.reading import as_pillow_errors

_EXACT = Settings()


class _OriginalFile:
    """A record's original as a file. At first it is only the start, and the whole takes its place when needed."""

    def __init__(self, record: Record, archive: IO[bytes]) -> None:
        start = start_of_original(record, _EXACT)
        self._unrestored: Record | None = record
        self._archive, self._contents, self._start_bytes = archive, io.BytesIO(start), len(start)

    def restore(self) -> None:
        if self._unrestored:
            with as_pillow_errors():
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


def open_original(record: Record, file: IO[bytes], name: str | bytes) -> ImageFile.ImageFile:
    """Raises SyntaxError if Pillow does not read its kind."""
    with as_pillow_errors():
        original = cast(IO[bytes], _OriginalFile(record, file))
    if format_of_record(record) == GIF:
        return _IflGifFile(original, name)
    has_several_pictures = isinstance(JpegImagePlugin.jpeg_factory(original, name), MpoImagePlugin.MpoImageFile)
    original.seek(0)
    return _IflMpoFile(original, name) if has_several_pictures else _IflJpegFile(original, name)
