"""Writing a file so that its name never stands for anything partial."""

import contextlib
import errno
import os
import stat
from collections.abc import Callable, Iterable
from pathlib import Path

from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError

_unfinished: set[Path] = set()


def discard_unfinished() -> None:
    """For a signal handler: removes the temporary files of this process."""
    for path in list(_unfinished):
        with contextlib.suppress(OSError):
            path.unlink()


def is_stream(path: Path) -> bool:
    """Whether the path is a device, FIFO or socket, which is written to rather than replaced."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def write_all(descriptor: int, pieces: Iterable[Bytes]) -> int:
    written = 0
    with open(descriptor, "wb", closefd=False) as file:
        for piece in pieces:
            written += file.write(piece)
    return written


def write_atomically(
    path: Path,
    pieces: Iterable[Bytes],
    replace: bool,
    like: os.stat_result | None = None,
    durable: bool = False,
    check: Callable[[bytes], None] | None = None,
) -> int:
    """Writes beside `path`, lets `check` see what was written, and renames. Mode and times come from `like`."""
    path = Path(os.path.realpath(path)) if path.is_symlink() else path
    temporary = path.with_name(f".iflow-{os.urandom(8).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        descriptor = os.open(temporary, flags, 0o600 if like else 0o666)
        try:
            written = write_all(descriptor, pieces)
            if check:
                check(temporary.read_bytes())
            if like:
                _copy_attributes(like, temporary)
            if durable:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
        _rename(temporary, path, replace)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)
    if durable:
        sync_folder(path.parent)
    return written


def _copy_attributes(like: os.stat_result, path: Path) -> None:
    """As far as the file system and our rights allow, as gzip does."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, like.st_uid if os.geteuid() == 0 else -1, like.st_gid)
    with contextlib.suppress(OSError):
        os.utime(path, ns=(like.st_atime_ns, like.st_mtime_ns))
    with contextlib.suppress(OSError):
        os.chmod(path, like.st_mode & 0o777)


def _rename(temporary: Path, path: Path, replace: bool) -> None:
    if not replace:
        try:
            os.link(temporary, path)  # unlike a rename, this fails if the name has been taken meanwhile
            return
        except OSError:
            pass  # the name is taken, or the file system has no hard links
        # A batch's job may run twice, after its worker was lost; the first run's output is as good.
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == temporary.read_bytes()):
            raise exists_error(path)
    os.replace(temporary, path)


def exists_error(path: Path) -> FileError:
    return FileError(f"{path} already exists; -f replaces it")


def sync_folder(folder: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def make_folders(folder: Path, durable: bool) -> None:
    if not folder.is_dir():
        make_folders(folder.parent, durable)
        folder.mkdir(exist_ok=True)
        if durable:
            sync_folder(folder.parent)
