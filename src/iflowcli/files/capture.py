"""Writing a stream's images to a file. They cannot be had again, so whatever ends the run, the finished ones stay."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError, IflowError, describe
from iflowcli.files.descriptors import write_all
from iflowcli.files.output import CREATING, Stamp, discard, give_name, sync_file, sync_folder, temporary_name

_running: list["_Capture"] = []


class Captured(NamedTuple):
    """One record."""

    pieces: Iterable[Bytes]
    is_image: bool
    ends_file: bool = True  # and otherwise it is of no use without the parts that follow


class _Finished(NamedTuple):
    size: int = 0
    images: int = 0


class _Capture:
    """A signal's handler may call `keep` between any two steps of the other methods, or of `keep` itself."""

    def __init__(self, path: Path, replace: bool | Stamp) -> None:
        self.path = Path(os.path.realpath(path)) if os.path.islink(path) else path
        self.replace, self.temporary = replace, temporary_name(self.path.parent)
        self.descriptor: int | None = None
        self.finished = _Finished()

    def write(self, records: Iterable[Captured], durable: bool) -> None:
        self.descriptor = os.open(self.temporary, CREATING, 0o666)
        size = 0
        for pieces, is_image, ends_file in records:
            size += write_all(self.descriptor, pieces)
            if ends_file:
                self.finished = _Finished(size, self.finished.images + is_image)
        if durable:
            sync_file(self.descriptor)
        self._close()
        self._take_name()
        if durable:
            sync_folder(self.path.parent)

    def keep(self) -> str:
        """Cuts off an image that is half written, and says where the others are. Empty if there are none."""
        size, images = self.finished
        if self.descriptor is not None:
            with suppress(OSError):
                os.ftruncate(self.descriptor, size)
                sync_file(self.descriptor)
        with suppress(OSError):
            self._close()
        if not images:
            discard(self.temporary)
            return ""
        count = "1 finished image is" if images == 1 else f"{images:,} finished images are"
        return f"{count} kept in {self._best_name()}"

    def _close(self) -> None:
        descriptor, self.descriptor = self.descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def _take_name(self) -> None:
        if os.path.exists(self.temporary):
            give_name(self.temporary, self.path, self.replace)
            discard(self.temporary)

    def _best_name(self) -> str | Path:
        """Its own; or one beside it, if another file has that; or at worst the temporary one."""
        self.replace = False  # leave was given for the whole stream to replace a file, not for a piece of it
        with suppress(OSError, FileError):
            self._take_name()
            return self.path
        with suppress(OSError, FileError):
            self.path = self.path.with_stem(f"{self.path.stem}-{os.urandom(4).hex()}")
            self._take_name()
            return self.path
        return self.temporary


def write_capture(path: Path, records: Iterable[Captured], replace: bool | Stamp, durable: bool) -> int:
    """Returns the file's size. An error that ends it early says how many images were kept."""
    _running.append(capture := _Capture(path, replace))
    try:
        capture.write(records, durable)
    except BaseException as error:
        if not (kept := capture.keep()):
            raise
        if isinstance(error, IflowError):
            error.args = (f"{error}; {kept}",)
        elif isinstance(error, Exception):
            doing = f"cannot write {path}: " if isinstance(error, OSError) else ""
            raise FileError(f"{doing}{describe(error)}; {kept}") from error
        else:
            error.add_note(kept)
        raise
    finally:
        _running.remove(capture)
    return capture.finished.size


def keep_captures() -> list[str]:
    """For a signal's handler. Returns what to tell the user."""
    return [kept for capture in _running if (kept := capture.keep())]
