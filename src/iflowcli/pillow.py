"""Importing this module teaches Pillow to open and save .ifl files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from PIL import Image, PngImagePlugin

from iflowcli.api import compress_png
from iflowcli.archive.convert import png_for_showing, start_of_png
from iflowcli.archive.streams import FeedReader, sole_record
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, read_head
from iflowcli.errors import IflowError, LimitError
from iflowcli.formats.feed import Feed

_OWN_OPTIONS = ("best", "fast", "model", "threads")


@contextmanager
def _as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        raise Image.DecompressionBombError(f"the .ifl file {error}") from error
    except IflowError as error:
        raise OSError(f"the .ifl file {error}") from error


class _IflImageFile(PngImagePlugin.PngImageFile):
    """Lets Pillow read a PNG, so that modes, metadata and frames behave as for one.

    At first that PNG has no samples. The whole one takes its place when they are needed.
    """

    format = "IFL"
    format_description = "iflow"
    _undecoded: IO[bytes] | None = None

    def _open(self) -> None:
        assert self.fp is not None
        file, self._start = self.fp, self.fp.tell()
        with _as_pillow_errors():
            head = read_head(FeedReader(Feed(file)))
            if Image.MAX_IMAGE_PIXELS and head.header.width * head.header.height > 2 * Image.MAX_IMAGE_PIXELS:
                raise LimitError("has more pixels than PIL.Image.MAX_IMAGE_PIXELS allows")
            self.fp = io.BytesIO(start_of_png(head))
        super()._open()
        self._undecoded = self.fp = self._fp = file  # Pillow closes these two

    def _decode(self) -> None:
        if not (file := self._undecoded):
            return
        file.seek(self._start)
        with _as_pillow_errors():
            png = png_for_showing(sole_record(file.read()), Settings(exact=False))
        if self._exclusive_fp:
            file.close()
        self._undecoded, self.fp, info = None, io.BytesIO(png), self.info
        super()._open()
        if self.png:
            self.info = self.png.im_info = info  # the caller may have changed it

    def load(self) -> Any:
        self._decode()
        return super().load()

    def seek(self, frame: int) -> None:
        if frame:
            self._decode()
        super().seek(frame)

    def verify(self) -> None:
        self._decode()
        super().verify()


def _save(image: Image.Image, file: IO[bytes], name: str | bytes, save_all: bool = False) -> None:
    options: dict[str, Any] = dict(image.encoderinfo)
    own = {key: options.pop(key) for key in _OWN_OPTIONS if key in options}
    png = io.BytesIO()
    image.save(png, "PNG", **{"compress_level": 1, **options, "save_all": save_all})
    file.write(compress_png(png.getbuffer(), exact=False, **own))


Image.register_open("IFL", _IflImageFile, lambda start: start.startswith(MAGIC))
Image.register_save("IFL", _save)
Image.register_save_all("IFL", lambda image, file, name: _save(image, file, name, save_all=True))
Image.register_extension("IFL", ".ifl")
