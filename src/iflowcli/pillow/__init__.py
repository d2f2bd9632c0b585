"""Importing this module teaches Pillow to open and save .ifl files."""

from contextlib import suppress
from typing import IO

from PIL import Image, ImageFile

from iflowcli.archive.opening import open_files
from iflowcli.archive.peek import PEEK_BYTES, peek_format, peek_pixels, starts_with_part
from iflowcli.container.format import MAGIC, read_front
from iflowcli.container.record import Record, Source
from iflowcli.formats.table import GIF, JPEG, TIFF
from iflowcli.pillow.as_original import open_original
from iflowcli.pillow.as_pages import IflPartsFile
from iflowcli.pillow.as_png import IflImageFile
from iflowcli.pillow.reading import SETTINGS, as_pillow_errors, check_size, pager_of
from iflowcli.pillow.saving import save


def _open(file: IO[bytes], name: str | bytes) -> ImageFile.ImageFile:
    """A file that is one JPEG or GIF behaves as that file."""
    start = file.tell()
    with as_pillow_errors():
        front = file.read(PEEK_BYTES)
        file.seek(start)
        if starts_with_part(front) or _is_stored_with_boxes(front, file):
            return IflPartsFile(file, name)
        if peek_format(front) not in (JPEG, GIF):
            return IflImageFile(file, name)
        check_size(peek_pixels(front))
        records = pager_of(file.read()).records
    if len(records) == 1 and isinstance(records[0], Record):
        with suppress(SyntaxError):
            return open_original(records[0], file, name)
    file.seek(start)
    return IflImageFile(file, name)


def _is_stored_with_boxes(front: bytes, file: IO[bytes]) -> bool:
    """Whether it is a TIFF that release 1.1 stored, whose pages may have any type. The file is left where it was."""
    if read_front(front)[0] != Source.STORED or peek_format(front) != TIFF:
        return False
    start = file.tell()
    first, _ = next(open_files(file.read(), SETTINGS))
    file.seek(start)
    return not isinstance(first, Record)


Image.register_open("IFL", _open, lambda start: start.startswith(MAGIC))
Image.register_save("IFL", save)
Image.register_save_all("IFL", lambda image, file, name: save(image, file, name, save_all=True))
Image.register_extension("IFL", ".ifl")
