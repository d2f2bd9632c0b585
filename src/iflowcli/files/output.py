"""Writing a file so that its name never stands for anything partial, and nothing is replaced unasked."""

import contextlib
import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from iflowcli.archive.proof import is_made_of
from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError
from iflowcli.files import windows
from iflowcli.files.attributes import Attributes, apply_attributes
from iflowcli.files.descriptors import is_stream, write_all, write_to_stream
from iflowcli.files.sources import open_file
from iflowcli.formats.readable import Contents, as_readable, blocks_of

CREATING = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_unfinished: list[str] = []


class Stamp(NamedTuple):
    """Tells a file from one that has since taken its name."""

    size: int
    modified: int
    inode: int
    changed: int

    @classmethod
    def of(cls, path: Path) -> "Stamp | None":
        """None if there is no such file."""
        try:
            status = path.stat()
        except OSError:
            return None
        return cls(status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns)

    def is_still_at(self, path: Path) -> bool:
        """FAT makes up inode numbers afresh, and a hard link's going moves the change time, so either will do."""
        now = Stamp.of(path)
        if now is None or (now.size, now.modified) != (self.size, self.modified):
            return False
        return now.inode == self.inode or now.changed == self.changed


class Written(NamedTuple):
    """A finished output's size, and the attributes that it could not be given."""

    size: int
    lost: list[str]


def discard(path: str | Path) -> None:
    """Removes a file or an empty folder, if it is there."""
    try:
        windows.unlink(path)
    except OSError:
        with contextlib.suppress(OSError):
            os.rmdir(path)


def discard_unfinished() -> None:
    """For a signal handler: removes the temporary files of this process."""
    for path in _unfinished[::-1]:
        discard(path)


@contextlib.contextmanager
def unfinished(path: str) -> Iterator[None]:
    """Removes the file or empty folder at the end, or on a signal."""
    _unfinished.append(path)
    try:
        yield
    finally:
        discard(path)
        _unfinished.remove(path)


def temporary_name(folder: str | Path) -> str:
    """A hidden name that nothing else has."""
    return os.path.join(folder, f".iflow-{os.urandom(8).hex()}.tmp")


def write_atomically(
    path: Path,
    pieces: Iterable[Bytes],
    replace: bool | Stamp,
    like: Attributes | None = None,
    durable: bool = False,
    check: Callable[[Contents], None] | None = None,
) -> Written:
    """Writes beside `path`, lets `check` see what was written, and renames.

    `replace` allows any existing file to be replaced, or none, or only the one with that stamp. A device or a
    descriptor is never replaced, but written to.
    """
    if is_stream(path):
        return Written(write_to_stream(path, pieces), [])
    path = Path(os.path.realpath(path)) if os.path.islink(path) else path
    temporary = temporary_name(os.path.dirname(path))
    with unfinished(temporary):
        descriptor = os.open(temporary, CREATING, 0o600 if like else 0o666)
        try:
            size = write_all(descriptor, pieces)
            if check:
                with open_file(temporary) as written:
                    check(written)
            lost = apply_attributes(like, temporary, descriptor) if like else []
            if durable:
                sync_file(descriptor)
        finally:
            os.close(descriptor)
        give_name(temporary, path, replace)
    if durable:
        sync_folder(path.parent)
    return Written(size, lost)


def give_name(temporary: str, path: Path, replace: bool | Stamp) -> None:
    """The temporary name may stay as a second link, for the caller to remove."""
    may_replace = replace.is_still_at(path) if isinstance(replace, Stamp) else replace
    if may_replace:
        _replace(temporary, path)
    elif not _take_free_name(temporary, path):
        # A batch's job may run twice, after its worker was lost; the first run's output is as good.
        if not (path.is_file() and _are_same(path, temporary)):
            raise FileError(f"{path} already exists, having been written since this run began, so it was kept")
        _replace(temporary, path)


def _are_same(one: Path, other: str) -> bool:
    with open_file(one) as first, open_file(other) as second:
        return is_made_of(first, blocks_of(as_readable(second)))


def _replace(temporary: str, path: Path) -> None:
    if windows.IS_WINDOWS:
        windows.move(temporary, path, replace=True)
    else:
        os.replace(temporary, path)


def _take_free_name(temporary: str, path: Path) -> bool:
    """Renames, unless the name is taken. Of two that try at once, only one succeeds."""
    if windows.IS_WINDOWS:
        with contextlib.suppress(FileExistsError):
            windows.move(temporary, path, replace=False)
            return True
        return False
    try:
        os.link(temporary, path)
        return True
    except OSError:
        pass  # the name is taken, or the file system has no hard links
    try:
        os.close(os.open(path, CREATING, 0o600))
    except FileExistsError:
        return False
    try:
        os.replace(temporary, path)
    except OSError:
        discard(path)
        raise
    return True


def exists_error(path: Path) -> FileError:
    """For an output that may be replaced without loss."""
    return FileError(f"{path} already exists; -f replaces it")


def sync_file(descriptor: int) -> None:
    """On macOS fsync leaves the data in the drive's cache; only F_FULLFSYNC reaches the disk."""
    if sys.platform != "win32":
        import fcntl

        if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, full_sync)
                return
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):  # as on network shares
                    raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Makes the names in it last through a power cut. On Windows each move has seen to that."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync_file(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def make_folders(folder: Path, durable: bool) -> None:
    """The folder and any that are missing above it."""
    if not folder.is_dir():
        make_folders(folder.parent, durable)
        folder.mkdir(exist_ok=True)
        if durable:
            sync_folder(folder.parent)
