"""Importing this module teaches Pillow to open and save .ifl files."""

import io
from typing import IO, Any

from PIL import Image, PngImagePlugin

from iflowcli.api import compress_png
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC
from iflowcli.errors import IflowError, LimitError

_OWN_OPTIONS = ("best", "fast", "model", "threads")


class _IflImageFile(PngImagePlugin.PngImageFile):
    """Restores the PNG in memory and lets Pillow read that, so modes, metadata and frames behave as for a PNG."""

    format = "IFL"
    format_description = "iflow"

    def _open(self) -> None:
        assert self.fp is not None
        data = self.fp.read()
        if self.filename:  # Pillow opened the file, and would close only what `fp` is by then
            self.fp.close()
        try:
            record = open_record(data)
            if Image.MAX_IMAGE_PIXELS and record.header.width * record.header.height > 2 * Image.MAX_IMAGE_PIXELS:
                raise LimitError("has more pixels than PIL.Image.MAX_IMAGE_PIXELS allows")
            self.fp = io.BytesIO(b"".join(unpack(record, Settings(exact=False), hurried=True)))
        except LimitError as error:
            raise Image.DecompressionBombError(f"the .ifl file {error}") from error
        except IflowError as error:
            raise OSError(f"the .ifl file {error}") from error
        super()._open()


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
