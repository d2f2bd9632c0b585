"""Reading no more of a pipe than one file, so that it can be dealt with before the next arrives."""

from typing import IO

from iflowcli.errors import FileError, describe

_PIECE_BYTES = 1 << 20


class Feed:
    """`taken` grows until `cut` hands it over."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._ahead, self.taken = file, b"", bytearray()

    def peek(self, count: int) -> bytes:
        """Fewer only at the end."""
        try:
            self._ahead += self._file.read(max(count - len(self._ahead), 0))
        except OSError as error:
            raise FileError(describe(error)) from None
        return self._ahead[:count]

    def take(self, count: int | None) -> bool:
        """None is all that is left. Returns whether there were that many. A false count takes no memory."""
        while count is None or count > 0:
            wanted = min(count or _PIECE_BYTES, _PIECE_BYTES)
            piece = self.peek(wanted)
            self._ahead = self._ahead[wanted:]
            self.taken += piece
            if len(piece) < wanted:
                return count is None
            count = count and count - wanted
        return True

    def cut(self) -> memoryview:
        """All that was taken since the last cut."""
        taken, self.taken = self.taken, bytearray()
        return memoryview(taken)
