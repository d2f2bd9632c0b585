"""What an output that already exists holds, so that nobody is advised to replace their only copy of a picture."""

from pathlib import Path

from iflowcli.codec.png_files import picture_of, stored_png
from iflowcli.container.format import MAGIC, read_record
from iflowcli.container.record import Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import IflowError
from iflowcli.png.read import read_png


def _fingerprint(path: Path, max_pixels: int) -> tuple[int, ...]:
    data: Bytes = path.read_bytes()
    if data[: len(MAGIC)] == MAGIC:
        record = read_record(data, max_pixels)
        if record.source != Source.STORED:
            return (*record.header[:4], record.checksum)
        data = stored_png(record)
    picture = picture_of(read_png(data, max_pixels))
    return (*picture.header[:4], picture.checksum())


def holds_same_picture(source: Path | None, target: Path, max_pixels: int) -> bool | None:
    """None if either cannot be read as a picture, or could be read only once."""
    if source is None or not source.is_file():
        return None
    try:
        return _fingerprint(target, max_pixels) == _fingerprint(source, max_pixels)
    except (OSError, IflowError, MemoryError):
        return None
