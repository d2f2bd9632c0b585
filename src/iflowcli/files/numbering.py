"""`-o f%03d.png`: a file for each image, page and frame."""

import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from iflowcli.archive.convert import WRITTEN, convert_each, count_pages, is_restored_as
from iflowcli.archive.streams import is_trailer, split_records
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError, InputError
from iflowcli.files.attributes import Attributes
from iflowcli.files.members import Tally, check_same, conversion_warning
from iflowcli.files.output import exists_error, write_atomically
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import TAKEN, format_of_suffix
from iflowcli.progress import Progress

# Narrower than printf, so that names such as a%20dog.png and 100%done.png stay names.
_NUMBER = re.compile(r"%(0[1-9])?d(?![a-zA-Z])")
_FIRST_NUMBER = 1  # as ffmpeg counts


def is_pattern(output: Path, suffix: str) -> bool:
    """Whether the name has a place for a number, and the format is one that iflow converts to or restores."""
    return (suffix in WRITTEN or format_of_suffix(suffix) in TAKEN) and len(_NUMBER.findall(output.name)) == 1


def _numbered(pattern: Path, number: int) -> Path:
    return pattern.with_name(_NUMBER.sub(lambda place: place[0] % number, pattern.name))


def each_image(
    source: Bytes | Feed, suffix: str, settings: Settings, progress: Progress, tally: Tally
) -> Iterator[bytes]:
    """Whole files. An original that is one image of that format comes back as it was."""
    for data in split_records(source):
        record = open_record(data, settings.max_pixels)
        tally.input_bytes += len(data)
        tally.count(record, drops_bytes=False)
        if is_trailer(record):
            tally.warn(conversion_warning(record, settings))
        elif is_restored_as(record, suffix) and count_pages(record, settings) == 1:
            yield b"".join(unpack(record, settings, progress))
        else:
            yield from convert_each(record, suffix, settings, progress)


def write_numbered(
    pattern: Path, files: Iterable[bytes], like: Attributes | None, replace: bool, skip_existing: bool, verify: bool
) -> int:
    """Returns how many bytes were written. Their number is not known beforehand, so each name is checked in turn."""
    size, path = 0, None
    for number, contents in enumerate(files, _FIRST_NUMBER):
        if os.path.lexists(path := _numbered(pattern, number)):
            if like and path.exists() and path.samefile(like.path):
                raise FileError(f"its output {path} is an input")
            if skip_existing:
                continue
            if not replace:
                raise exists_error(path)
        check = partial(check_same, [contents]) if verify else None
        size += write_atomically(path, [contents], replace, like, False, check).size
    if path is None:
        raise InputError("holds no image")
    return size
