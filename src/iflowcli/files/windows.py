"""What Windows needs besides: it syncs no folder, and removes or replaces no file that is read-only."""

import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"
_REPLACE_EXISTING, _WRITE_THROUGH = 1, 8  # flags of MoveFileExW


def _move_file(source: str, target: str, flags: int) -> None:
    if sys.platform == "win32":
        import ctypes

        if not ctypes.WinDLL("kernel32", use_last_error=True).MoveFileExW(source, target, flags):
            raise ctypes.WinError(ctypes.get_last_error())


def _despite_read_only(path: str | Path, act: Callable[[], None]) -> None:
    """Clears the file's flag if that is in the way, and puts it back if that does not help."""
    try:
        act()
    except PermissionError:
        if not (IS_WINDOWS and os.path.isfile(path)) or (mode := os.stat(path).st_mode) & stat.S_IWRITE:
            raise
        os.chmod(path, mode | stat.S_IWRITE)
        try:
            act()
        except OSError:
            with suppress(OSError):
                os.chmod(path, mode)
            raise


def unlink(path: str | Path) -> None:
    """On any system, as POSIX does it."""
    _despite_read_only(path, lambda: os.unlink(path))


def move(source: str, target: Path, replace: bool) -> None:
    """Returns once the new name is on the disk. Without `replace`, raises FileExistsError if it is taken."""
    flags = _WRITE_THROUGH | (_REPLACE_EXISTING if replace else 0)
    _despite_read_only(target, lambda: _move_file(source, os.fspath(target), flags))
