"""Reading no more of a pipe than one file, so that it can be dealt with before the next arrives."""

import io
import select
from contextlib import suppress
from typing import IO

from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import FileError, describe
from iflowcli.formats.on_disk import OnDisk, Spool

_PIECE_BYTES = 1 << 20
_GLANCE_BYTES = 1 << 14
_MOST_HELD_BYTES = 1 << 26


class Feed:
    """`taken` grows until `cut` hands it over. After `allow_spilling`, it moves to a temporary file once it is long."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._ahead, self._may_spill = file, b"", False
        self.taken: bytearray | Spool = bytearray()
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
            self._keep(piece)
            if len(piece) < wanted:
                return count is None
            count = count and count - wanted
        return True

    def allow_spilling(self) -> None:
        """Until the next cut."""
        self._may_spill = True

    def _keep(self, piece: bytes) -> None:
        """Where the temporary folder has no room, memory must do."""
        try:
            self.taken.extend(piece)
        except OSError:
            self.taken = self.taken[:]
            self.taken.extend(piece)
        if self._may_spill and isinstance(self.taken, bytearray) and len(self.taken) > _MOST_HELD_BYTES:
            self._may_spill = False
            with suppress(OSError):
                (spool := Spool()).extend(self.taken)
                self.taken = spool

    def give_back(self, count: int) -> None:
        """Undoes the taking of the last `count` bytes."""
        kept = len(self.taken) - count
        self._ahead, self._at = bytes(self.taken[kept:]) + self._ahead[self._at :], 0
        self.taken = self.taken[:kept]

    def cut(self) -> memoryview:
        """All that was taken since the last cut."""
        taken, self.taken, self._may_spill = self.taken, bytearray(), False
        return memoryview(taken if isinstance(taken, bytearray) else taken[:])

    def cut_contents(self) -> Bytes | OnDisk:
        """Like `cut`, but what has moved to a file stays there."""
        if isinstance(self.taken, bytearray):
            return self.cut()
        spool, self.taken, self._may_spill = self.taken, bytearray(), False
        return spool.finished()


class Arriving:
    """The Readable of a pipe, which takes from it as far as is read."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    def __len__(self) -> int:
        return len(self._feed.taken)

    def reach(self, end: int) -> bool:
        """Takes all up to there. Returns whether there was so much."""
        return self._feed.take(max(end - len(self), 0))

    def read(self, offset: int, size: int) -> bytes | None:
        """See Readable."""
        return bytes(self._feed.taken[offset : offset + size]) if self.reach(offset + size) else None


class FeedReader(Reader):
    """Takes its fields as they arrive, from a feed of which nothing has been taken since its last cut."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(b"")
        self._feed = feed

    @property
    def taken_bytes(self) -> int:
        return len(self._feed.taken)

    def so_far(self) -> Bytes:
        return bytes(self._feed.taken[:])

    def take(self, count: int) -> memoryview:
        start = len(self._feed.taken)
        if not self._feed.take(count):
            raise Truncated
        return memoryview(self._feed.taken[start:])
