"""What the readers share."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from PIL import Image

from iflowcli.archive.opening import open_files
from iflowcli.archive.pages import Pager
from iflowcli.codec.settings import Settings
from iflowcli.errors import IflowError, LimitError
from iflowcli.formats.on_disk import OnDisk
from iflowcli.formats.readable import Contents

SETTINGS = Settings(exact=False)


@contextmanager
def as_pillow_errors() -> Iterator[None]:
    """Raises iflow's errors as those that Pillow's callers expect."""
    try:
        yield
    except LimitError as error:
        raise Image.DecompressionBombError(f"the .ifl file {error}") from error
    except IflowError as error:
        raise OSError(f"the .ifl file {error}") from error


def check_size(pixels: int) -> None:
    """Against Pillow's own limit."""
    if Image.MAX_IMAGE_PIXELS and pixels > 2 * Image.MAX_IMAGE_PIXELS:
        raise LimitError("has more pixels than PIL.Image.MAX_IMAGE_PIXELS allows")


def pager_of(contents: Contents) -> Pager:
    """For all the images in an .ifl file."""
    return Pager((opened for opened, _ in open_files(contents, SETTINGS)), SETTINGS)


def contents_of(file: IO[bytes]) -> Contents:
    """A regular file is read only where needed."""
    with suppress(OSError, AttributeError):
        if file.tell() == 0 and isinstance(file, io.BufferedReader) and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            return OnDisk(file)
    return file.read()
