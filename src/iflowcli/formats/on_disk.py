"""Files too large to hold, read a stretch at a time.

They are never mapped: a mapping counts as the process's memory, and ends it with a signal if the file shrinks.
"""

import os
import threading
import weakref
from typing import IO

from iflowcli.errors import FileError, describe


class OnDisk:
    """The Readable of a regular file that is open. Reading raises FileError once the file has changed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._seeking = file, threading.Lock()
        self._size, self._modified = self._state()

    def __len__(self) -> int:
        return self._size

    def read(self, offset: int, size: int) -> bytes | None:
        """See Readable."""
        if offset + size > self._size:
            return None
        try:
            data = self._read_some(offset, size)
            while len(data) < size and (more := self._read_some(offset + len(data), size - len(data))):
                data += more
            if len(data) < size or self._state() != (self._size, self._modified):
                raise FileError("changed while it was being read")
        except OSError as error:
            raise FileError(describe(error)) from None
        return data

    def _state(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns

    def _read_some(self, offset: int, size: int) -> bytes:
        if hasattr(os, "pread"):
            return os.pread(self._file.fileno(), size, offset)
        with self._seeking:
            self._file.seek(offset)
            return self._file.read(size)


class Spool:
    """Bytes that grow at their end, in a temporary file that has no name. Raises OSError if there is no room."""

    def __init__(self) -> None:
        import tempfile

        self._file, self._size = tempfile.TemporaryFile(buffering=0), 0  # noqa: SIM115
        self._closing = weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, stretch: slice) -> bytearray:
        start, end, _ = stretch.indices(self._size)
        return bytearray(OnDisk(self._file).read(start, max(end - start, 0)) or b"")

    def extend(self, data: bytes | bytearray) -> None:
        """If that fails, it is as long as it was."""
        self._file.seek(self._size)
        written = 0
        while written < len(data):
            written += self._file.write(memoryview(data)[written:])
        self._size += written

    def finished(self) -> OnDisk:
        """Hands the file over. It goes when nothing refers to the result any more."""
        self._closing.detach()
        weakref.finalize(whole := OnDisk(self._file), self._file.close)
        return whole
