"""Reading a file by offsets, whether it is in memory or on disk."""

import hashlib
import io
from collections.abc import Iterator
from typing import IO, Any, Protocol

from iflowcli.container.wire import Bytes
from iflowcli.formats.on_disk import OnDisk

Contents = Bytes | OnDisk  # a whole file
_BLOCK_BYTES = 1 << 20


class Readable(Protocol):
    """Some of a file's bytes, by their offsets."""

    def read(self, offset: int, size: int) -> Bytes | None:
        """None unless all of them are at hand."""

    def __len__(self) -> int:
        """How many bytes are at hand."""


class WholeFile:
    """The Readable of a file that is in memory."""

    def __init__(self, data: Bytes) -> None:
        self._view = memoryview(data)

    def read(self, offset: int, size: int) -> Bytes | None:
        """See Readable."""
        return self._view[offset : offset + size] if offset + size <= len(self._view) else None

    def __len__(self) -> int:
        return len(self._view)


def as_readable(contents: Contents) -> Readable:
    """Without a copy."""
    return contents if isinstance(contents, OnDisk) else WholeFile(contents)


def read_within(file: Readable, offset: int, size: int) -> Bytes:
    """Fewer bytes where the file ends sooner."""
    return file.read(offset, max(min(size, len(file) - offset), 0)) or b""


def start_of_contents(contents: Contents, size: int) -> Bytes:
    """At most that many bytes."""
    return read_within(contents, 0, size) if isinstance(contents, OnDisk) else contents[:size]


def in_memory(contents: Contents) -> Bytes:
    """All of it."""
    return read_within(contents, 0, len(contents)) if isinstance(contents, OnDisk) else contents


def sha256_of(contents: Contents) -> "hashlib._Hash":
    """Without holding more than it is given."""
    digest = hashlib.sha256()
    for block in blocks_of(contents) if isinstance(contents, OnDisk) else [contents]:
        digest.update(block)
    return digest


def blocks_of(file: Readable, start: int = 0, end: int | None = None) -> Iterator[bytes]:
    """Its bytes between those offsets, a little at a time."""
    end = len(file) if end is None else min(end, len(file))
    for at in range(start, end, _BLOCK_BYTES):
        yield bytes(read_within(file, at, min(_BLOCK_BYTES, end - at)))


def in_order(contents: Contents) -> IO[bytes]:
    """As a pipe would give them."""
    return io.BufferedReader(_InOrder(as_readable(contents)))


class _InOrder(io.RawIOBase):
    def __init__(self, file: Readable) -> None:
        self._file, self._at = file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = read_within(self._file, self._at, len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
