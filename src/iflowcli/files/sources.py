"""Reading an input, be it a regular file or something that can be read only once."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from iflowcli.archive.peek import PEEK_BYTES
from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError, describe
from iflowcli.files.attributes import Attributes, read_attributes
from iflowcli.formats.feed import Feed
from iflowcli.formats.on_disk import OnDisk
from iflowcli.formats.readable import Contents, in_memory

MOST_READ_AT_ONCE = 1 << 25


def start_of(path: Path, size: int = PEEK_BYTES) -> bytes:
    """Its first bytes, or nothing unless it is a regular file."""
    if not os.path.isfile(path):
        return b""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        return os.read(descriptor, size)
    finally:
        os.close(descriptor)


@contextmanager
def open_source(source: Path | None) -> Iterator[tuple[Contents | Feed, Attributes | None]]:
    """A regular file's contents and attributes; or anything else, to be read as it arrives."""
    if source is None:
        yield Feed(sys.stdin.buffer), None
        return
    try:
        file = source.open("rb", buffering=0)
    except OSError as error:
        raise FileError(describe(error)) from None
    with file:
        yield _opened(source, file)


def _opened(source: Path, file: io.FileIO) -> tuple[Contents | Feed, Attributes | None]:
    try:
        if not stat.S_ISREG((status := os.fstat(file.fileno())).st_mode):
            return Feed(io.BufferedReader(file)), None
        attributes = read_attributes(source, file.fileno(), status)
        return _contents(file), attributes
    except OSError as error:
        raise FileError(describe(error)) from None


def _contents(file: io.FileIO) -> Contents:
    if os.fstat(file.fileno()).st_size > MOST_READ_AT_ONCE:
        return OnDisk(file)
    with file:  # closed at once, since a batch holds many
        return file.readall()


@contextmanager
def open_file(path: str | Path) -> Iterator[Contents]:
    """Of one that is known to be regular. Raises OSError if it cannot be opened."""
    with open(path, "rb", buffering=0) as file:
        yield _contents(file)


def read_source(source: Path | None) -> Bytes:
    """All of it."""
    with open_source(source) as (opened, _):
        if not isinstance(opened, Feed):
            return in_memory(opened)
        opened.take(None)
        return opened.cut()
