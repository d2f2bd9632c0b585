"""`-o f%03d.png`: a file for each image, page and frame."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.convert import WRITTEN, convert_each, convert_page, count_pages, is_restored_as
from iflowcli.archive.opening import open_files, records_of
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record
from iflowcli.errors import CorruptError, FileError, InputError
from iflowcli.files.attributes import Attributes
from iflowcli.files.converting import conversion_warning
from iflowcli.files.members import Tally
from iflowcli.files.output import exists_error, write_atomically
from iflowcli.files.reading_back import Expected
from iflowcli.formats.feed import Feed
from iflowcli.formats.pages import Page
from iflowcli.formats.readable import Contents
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
    source: Contents | Feed, suffix: str, settings: Settings, progress: Progress, tally: Tally
) -> Iterator[bytes | CorruptError]:
    """Whole files, or the error for a page that is damaged. An original that is one image of that format comes back."""
    for opened, size in open_files(source, settings, progress):
        tally.input_bytes += size
        with suppress(CorruptError):  # its pages will say so
            for record in records_of(opened, only_to_count=True):
                tally.count(record, drops_bytes=False)
        if isinstance(opened, Record) and is_trailer(opened):
            tally.warn(conversion_warning(opened, settings))
        elif is_restored_as(opened, suffix) and count_pages(opened, settings) == 1:
            yield b"".join(piece for record in records_of(opened) for piece in unpack(record, settings, progress))
        elif isinstance(opened, Record):
            yield from convert_each(opened, suffix, settings, progress)
        else:
            yield from (_unless_damaged(opened, page, suffix, settings) for page in opened.pages())


def _unless_damaged(opened: Assembly, page: Page, suffix: str, settings: Settings) -> bytes | CorruptError:
    try:
        return convert_page(opened, page, suffix, settings)
    except CorruptError as error:
        return error


def write_numbered(
    pattern: Path,
    files: Iterable[bytes | CorruptError],
    like: Attributes | None,
    replace: bool,
    skip_existing: bool,
    verify: bool,
) -> int:
    """Returns how many bytes were written. Their number is not known beforehand, so each name is checked in turn.

    A damaged page leaves its number out, and its error is raised once all the others are written.
    """
    size, path, damage = 0, None, None
    for number, contents in enumerate(files, _FIRST_NUMBER):
        if isinstance(contents, CorruptError):
            damage = damage or contents
            continue
        if os.path.lexists(path := _numbered(pattern, number)):
            if like and path.exists() and path.samefile(like.path):
                raise FileError(f"its output {path} is an input")
            if skip_existing:
                continue
            if not replace:
                raise exists_error(path)
        expected = Expected()
        check = expected.check if verify else None
        size += write_atomically(path, expected.noting([contents]), replace, like, check=check).size
    if damage:
        raise CorruptError(f"{damage}; all sound pages were written") if path else damage
    if path is None:
        raise InputError("holds no image")
    return size
