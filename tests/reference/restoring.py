"""README.md: what a file restores to. This is the top of the reference decoder."""

import hashlib

from .errors import require
from .gif import restore_gif
from .jpeg_files.restoring import restore_jpeg
from .painting import samples_of, stored_file
from .png import restore_png
from .rasters import restore_raster
from .record import Record, Source, read_records


def restore(data: bytes) -> bytes:
    """The file that an .ifl file was made from. An array comes back as a PNG, unless it is in parts: see pages.py."""
    return b"".join(restore_record(record) for record in read_records(data))


def restore_record(record: Record) -> bytes:
    if record.source == Source.STORED:
        return stored_file(record)
    if record.source == Source.JPEG:
        file = restore_jpeg(record)
    elif record.source == Source.GIF:
        file = restore_gif(record)
    elif record.source in (Source.ARRAY, Source.PNG):
        frames = samples_of(record)
        require(not record.place, "an array in parts has no file")
        file = restore_png(record, frames)
    else:
        file = restore_raster(record, samples_of(record))
    require(record.digest in (None, hashlib.sha256(file).digest()[:4]), "the digest differs")
    if record.place and record.place.link:
        require(len(file) == record.place.link.size, "a part restores to another size than its link states")
    return file
