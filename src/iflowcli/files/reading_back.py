"""Checking a converted file, which no record has a digest of, and which may be too large to hold."""

import hashlib
from collections.abc import Iterable, Iterator

from iflowcli.container.wire import Bytes
from iflowcli.errors import VerifyError
from iflowcli.formats.readable import Contents, as_readable, blocks_of


class Expected:
    """The digest of what was handed over for writing."""

    def __init__(self) -> None:
        self._digest = hashlib.sha256()

    def noting(self, pieces: Iterable[Bytes]) -> Iterator[Bytes]:
        """The same pieces, none of which is kept."""
        for piece in pieces:
            self._digest.update(piece)
            yield piece

    def check(self, written: Contents, start: int = 0, end: int | None = None) -> None:
        """Raises VerifyError unless the file, between those offsets, is all that was noted."""
        found = hashlib.sha256()
        for block in blocks_of(as_readable(written), start, end):
            found.update(block)
        if found.digest() != self._digest.digest():
            raise VerifyError("failed verification: the converted file does not read back, so nothing was written")
