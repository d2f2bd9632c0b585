"""One file in, one file out. A job can be sent to another process, and can safely run twice."""

import os
import stat
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from pathlib import Path

from iflowcli.archive.pack import pack
from iflowcli.archive.unpack import check_record, open_record, unpack
from iflowcli.archive.verify import verify_compressed, verify_restored
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError, IflowError
from iflowcli.files.attributes import Attributes, read_attributes
from iflowcli.files.output import Stamp, Written, is_stream, make_folders, write_all, write_atomically
from iflowcli.formats.table import format_of_file, format_of_source
from iflowcli.progress import Progress, no_progress, share_of


class Action(Enum):
    """What a job does."""

    COMPRESS = "compress"
    DECOMPRESS = "decompress"
    TEST = "test"


@dataclass(frozen=True)
class Job:
    """What to do with one file."""

    action: Action
    source: Path | None  # None is standard input
    target: Path | None  # None is standard output
    settings: Settings
    replace: bool | Stamp = False  # planning narrows True to the file that is there
    verify: bool = False
    remove: bool = False
    keep_name: bool = False
    make_folders: bool = False


@dataclass(frozen=True)
class Result:
    """What became of one file. `status` is "ok", "skipped" or "failed"; `message` says why if it is not "ok"."""

    input: Path | None
    output: Path | None
    status: str
    message: str = ""
    input_bytes: int = 0
    output_bytes: int = 0
    pixels_by_model: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def describe(error: BaseException) -> str:
    """The cause, as the end of a one-line message."""
    if isinstance(error, MemoryError):
        return "needs more memory than there is"
    return error.strerror or str(error) if isinstance(error, OSError) else str(error)


def attempt(job: Job, progress: Progress = no_progress) -> Result:
    """`run`, with a failure as a result. A closed pipe is the caller's to handle."""
    try:
        return run(job, progress)
    except (IflowError, MemoryError) as error:
        return Result(job.source, job.target, "failed", describe(error))


def run(job: Job, progress: Progress = no_progress) -> Result:
    """Reads, converts, writes, and only then removes."""
    data, attributes = read_source(job.source)
    check: Callable[[bytes], None]
    pieces: Iterable[Bytes]
    warnings: list[str] = []
    if job.action == Action.COMPRESS:
        progress = share_of(progress, 0.5 if job.verify or job.remove else 1)
        name = os.fsencode(job.source.name) if job.keep_name and job.source and attributes else b""
        record, pieces, flaw = pack(data, format_of_file(data), job.settings, progress, name)
        warnings += [f"was stored as it is, since {flaw}"] if flaw else []
        check = partial(verify_compressed, data, settings=job.settings, progress=progress)
    else:
        record = open_record(data, job.settings.max_pixels)
        if job.action == Action.TEST:
            check_record(record, job.settings, progress)
            return Result(job.source, None, "ok", "", len(data), 0, pixels_by_model(record))
        pieces = unpack(record, job.settings, progress)
        check = partial(verify_restored, record, settings=job.settings)
    try:
        written = _deliver(job, pieces, attributes, check if job.verify or job.remove else None)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(f"cannot write {job.target or 'standard output'}: {describe(error)}") from None
    if job.remove and attributes and job.target and not is_stream(job.target):
        warnings += [f"its {' and '.join(written.lost)} could not be given to {job.target}"] if written.lost else []
        warnings += _warn_if_inexact(job, record)
        warnings += _remove(attributes.path, attributes.status, job.target)
    return Result(job.source, job.target, "ok", "", len(data), written.size, pixels_by_model(record), tuple(warnings))


def _warn_if_inexact(job: Job, record: Record) -> list[str]:
    """For when the last way to the original bytes is about to go."""
    compressing = job.action == Action.COMPRESS
    if job.settings.exact or record.source == Source.STORED or compressing == bool(record.exactness):
        return []
    tied = format_of_source(record.source).handler.tied_to_the_bytes(record.envelope, len(record.frames))
    return [f"its {name} depends on the original bytes, which --no-exact does not keep" for name in tied]


def read_source(source: Path | None) -> tuple[bytes, Attributes | None]:
    """The bytes, and the attributes if they came from a regular file."""
    try:
        if source is None:
            return sys.stdin.buffer.read(), None
        with source.open("rb") as file:
            status = os.fstat(file.fileno())
            return file.read(), read_attributes(source, file.fileno(), status) if stat.S_ISREG(status.st_mode) else None
    except OSError as error:
        raise FileError(describe(error)) from None


def _deliver(
    job: Job, pieces: Iterable[Bytes], like: Attributes | None, check: Callable[[bytes], None] | None
) -> Written:
    if job.target and not is_stream(job.target):
        if job.make_folders:
            make_folders(job.target.parent, job.remove)
        return write_atomically(job.target, pieces, job.replace, like, job.remove, check)
    if check:
        pieces = [whole := b"".join(pieces)]
        check(whole)
    if job.target is None:
        return Written(write_all(sys.stdout.fileno(), pieces), [])
    with job.target.open("wb", buffering=0) as stream:
        return Written(write_all(stream.fileno(), pieces), [])


def _remove(source: Path, as_read: os.stat_result, target: Path) -> list[str]:
    """Returns a warning if that frees no space."""
    try:
        now, was_link = source.stat(), source.is_symlink()
        if (now.st_ino, now.st_size, now.st_mtime_ns) != (as_read.st_ino, as_read.st_size, as_read.st_mtime_ns):
            raise FileError(f"changed while {target} was being written, so it was kept")
        source.unlink()
    except OSError as error:
        raise FileError(f"{target} is complete, but the input cannot be removed: {describe(error)}") from None
    if was_link:
        return ["was a symbolic link: the link is removed, and the file that it points to still takes its space"]
    return ["has other hard links, so removing it freed no space"] if now.st_nlink > 1 else []
