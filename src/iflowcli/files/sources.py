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
def open_source(source: Path | None) -> Iterator[tuple[bytes | Feed, Attributes | None]]:
    """A regular file's bytes and attributes; or anything else, to be read as it arrives."""
    if source is None:
        yield Feed(sys.stdin.buffer), None
        return
    try:
        file = source.open("rb", buffering=0)
    except OSError as error:
        raise FileError(describe(error)) from None
    with file:
        yield _contents(source, file)


def _contents(source: Path, file: io.FileIO) -> tuple[bytes | Feed, Attributes | None]:
    try:
        if not stat.S_ISREG((status := os.fstat(file.fileno())).st_mode):
            return Feed(io.BufferedReader(file)), None
        with file:  # closed at once, since Windows removes no open file
            return file.readall(), read_attributes(source, file.fileno(), status)
    except OSError as error:
        raise FileError(describe(error)) from None


def read_source(source: Path | None) -> Bytes:
    """All of it."""
    with open_source(source) as (opened, _):
        if not isinstance(opened, Feed):
            return opened
        opened.take(None)
        return opened.cut()
