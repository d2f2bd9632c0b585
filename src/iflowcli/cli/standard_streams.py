"""The standard streams, in whatever state they were handed to us."""

import io
import os
import stat
import sys
from typing import Any

from iflowcli.files.descriptors import write_all


class _Waiting(io.FileIO):
    """Python drops or refuses text that a non-blocking pipe has no room for. This waits."""

    def write(self, data: Any) -> int:
        return write_all(self.fileno(), [bytes(data)])


def repair() -> None:
    """Gives closed ones a stand-in, and makes non-blocking ones wait without changing them for those who share them."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if (stream := getattr(sys, name)) is None:
            # Opened in order, the stand-ins keep our files off descriptors 0 to 2. Output must still fail, not vanish.
            descriptor = os.open(os.devnull, os.O_WRONLY if name == "stderr" else os.O_RDONLY)
            setattr(sys, name, os.fdopen(descriptor, mode))
        elif mode == "w" and _is_non_blocking(stream):
            waiting = io.BufferedWriter(_Waiting(stream.fileno(), mode, closefd=False))
            setattr(sys, name, io.TextIOWrapper(waiting, stream.encoding, stream.errors, line_buffering=True))


def _is_non_blocking(stream: io.TextIOWrapper) -> bool:
    try:
        return os.name == "posix" and not os.get_blocking(stream.fileno())
    except (OSError, ValueError):  # a program that embeds us has put its own in its place
        return False


def has_input() -> bool:
    """Whether standard input is a pipe or a file, rather than a terminal or the null device."""
    try:
        return not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except (OSError, ValueError):
        return False
