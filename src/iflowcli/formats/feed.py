"""Reading no more of a pipe than one file, so that it can be dealt with before the next arrives."""

import io
import select
from typing import IO

from iflowcli.container.wire import Reader, Truncated
from iflowcli.errors import FileError, describe

_PIECE_BYTES = 1 << 20
_GLANCE_BYTES = 1 << 14


class Feed:
    """`taken` grows until `cut` hands it over."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._ahead, self.taken = file, b"", bytearray()
        self._at, self._has_ended = 0, False  # bytes ahead that are before `_at` have been taken

    def peek(self, count: int) -> bytes:
        """Fewer only at the end."""
        try:
            while (missing := self._at + count - len(self._ahead)) > 0 and not self._has_ended:
                piece: bytes | None = self._file.read(missing)
                if piece is None:  # whoever shares the pipe has made it non-blocking
                    select.select([self._file], [], [])
                else:
                    self._ahead, self._at = self._ahead[self._at :] + piece, 0
                    self._has_ended = not piece
        except OSError as error:
            raise FileError(describe(error)) from None
        return self._ahead[self._at : self._at + count]

    def peek_arrived(self, least: int) -> bytes:
        """What has come so far, or some of it. It waits only for `least` bytes."""
        if len(self._ahead) - self._at < least and not self._has_ended and isinstance(self._file, io.BufferedIOBase):
            try:
                self._ahead, self._at = self._ahead[self._at :] + (self._file.read1(_GLANCE_BYTES) or b""), 0
            except OSError as error:
                raise FileError(describe(error)) from None
        return self.peek(max(least, min(len(self._ahead) - self._at, _GLANCE_BYTES)))

    def take(self, count: int | None) -> bool:
        """None is all that is left. Returns whether there were that many. A false count takes no memory."""
        while count is None or count > 0:
            wanted = min(count or _PIECE_BYTES, _PIECE_BYTES)
            piece = self.peek(wanted)
            self._at += len(piece)
            self.taken += piece
            if len(piece) < wanted:
                return count is None
            count = count and count - wanted
        return True

    def give_back(self, count: int) -> None:
        """Undoes the taking of the last `count` bytes."""
        kept = len(self.taken) - count
        self._ahead, self._at = bytes(self.taken[kept:]) + self._ahead[self._at :], 0
        self.taken = self.taken[:kept]

    def cut(self) -> memoryview:
        """All that was taken since the last cut."""
        taken, self.taken = self.taken, bytearray()
        return memoryview(taken)


class FeedReader(Reader):
    """Takes its fields as they arrive."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(b"")
        self._feed = feed

    def take(self, count: int) -> memoryview:
        start = len(self._feed.taken)
        if not self._feed.take(count):
            raise Truncated
        return memoryview(self._feed.taken[start:])
