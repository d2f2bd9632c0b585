"""Removing an input, unless it may hold or come to hold something that its output lacks."""

import errno
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from iflowcli.errors import FileError, describe
from iflowcli.files import windows
from iflowcli.files.attributes import Attributes
from iflowcli.files.sources import open_file
from iflowcli.formats.readable import sha256_of

# These refuse a lease whenever their server has granted none, so a refusal tells nothing.
_NETWORK_FILE_SYSTEMS = ("nfs", "nfs4", "cifs", "smb3")


def check_no_writer(path: Path) -> None:
    """Raises FileError if the system can tell that a program has the file open for writing."""
    with _lease(path) as is_being_written:
        if is_being_written:
            raise FileError("is still open for writing in some program, so it was left alone")


def remove_input(original: Attributes, digest: bytes, target: Path) -> list[str]:
    """`digest` is the SHA-256 of what was read of it. Returns a warning if removing it frees no space."""
    source = original.path
    try:
        # Times can be put back, are coarse, and need not follow writes to a mapping, so the bytes are compared too.
        with open_file(source) as contents:
            has_same_bytes = sha256_of(contents).digest() == digest
        with _lease(source) as is_being_written:
            now, was_link = source.stat(), source.is_symlink()
            if not (has_same_bytes and _is_unchanged(original.status, now)):
                raise FileError(f"changed while {target} was being written, so it was kept")
            if is_being_written:
                raise FileError(f"was opened for writing while {target} was being written, so it was kept")
            if target.stat().st_size == 0 or source.samefile(target):
                raise FileError(f"is not held by {target}, so it was kept")
            windows.unlink(source)
    except OSError as error:
        raise FileError(f"{target} is complete, but the input cannot be removed: {describe(error)}") from None
    if was_link:
        return ["was a symbolic link: the link is removed, and the file that it points to still takes its space"]
    return ["has other hard links, so removing it freed no space"] if now.st_nlink > 1 else []


def _is_unchanged(before: os.stat_result, now: os.stat_result) -> bool:
    """The change time also moves when another hard link goes, as one may in this very run."""
    if (now.st_ino, now.st_size, now.st_mtime_ns) != (before.st_ino, before.st_size, before.st_mtime_ns):
        return False
    return now.st_ctime_ns == before.st_ctime_ns or now.st_nlink != before.st_nlink


@contextmanager
def _lease(path: Path) -> Iterator[bool]:
    """Gives whether the file has a writer. Linux grants a read lease only if it has none, and holds new ones up."""
    with ExitStack() as held:
        is_being_written = False
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):  # removing a symbolic link takes nothing from a writer
                descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
                held.callback(os.close, descriptor)
                try:
                    # A new writer is announced by a signal. SIGIO, the usual one, would end us; this one is ignored.
                    fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
                    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                except OSError as error:
                    is_being_written = error.errno == errno.EAGAIN and not _is_remote(os.fstat(descriptor).st_dev)
        yield is_being_written


@cache
def _is_remote(device: int) -> bool:
    wanted = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            mount, _, file_system = line.partition(" - ")
            if mount.split()[2] == wanted:
                return file_system.split()[0] in _NETWORK_FILE_SYSTEMS
    return False
