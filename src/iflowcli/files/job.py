"""One file in, one file out. A job can be sent to another process, and can safely run twice."""

import os
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from iflowcli.codec.settings import Settings
from iflowcli.errors import FileError, IflowError, describe
from iflowcli.files.attributes import Attributes
from iflowcli.files.members import Member, Tally, compressing, in_turn, restoring, with_check
from iflowcli.files.output import Stamp, Written, is_stream, make_folders, write_all, write_atomically
from iflowcli.files.sources import open_source
from iflowcli.formats.feed import Feed
from iflowcli.progress import Progress, no_progress, share_of
from iflowcli.stages import IN_TURN, Staged, finish


class Action(Enum):
    """What a job does."""

    COMPRESS = "compress"
    DECOMPRESS = "decompress"
    TEST = "test"


class Job(NamedTuple):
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
    suffix: str = ""  # of the format to decompress to, if one was asked for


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


def attempt(job: Job, progress: Progress = no_progress) -> Staged[Result]:
    """`run`, with a failure as a result. A closed pipe is the caller's to handle."""
    try:
        return (yield from _stages(job, progress))
    except (IflowError, MemoryError) as error:
        return Result(job.source, job.target, "failed", describe(error))


def run(job: Job, progress: Progress = no_progress) -> Result:
    """Reads, converts, writes, and only then removes."""
    return finish(_stages(job, progress))


def _stages(job: Job, progress: Progress) -> Staged[Result]:
    tally, is_checked = Tally(), job.verify or job.remove
    with open_source(job.source) as (source, attributes):
        yield IN_TURN if isinstance(source, Feed) else len(source)
        if job.action == Action.COMPRESS:
            name = os.fsencode(job.source.name) if job.keep_name and job.source and attributes else b""
            progress = share_of(progress, 0.5 if is_checked else 1)
            works = compressing(source, job.settings, progress, name)
        else:
            works = restoring(source, job.settings, progress, job.suffix, job.action == Action.TEST)
        # What is wrong with the first is found before any output is made.
        members = chain([(yield from next(works))], map(finish, works))
        yield IN_TURN
        if job.action == Action.TEST:  # which writes and removes nothing, whatever else the job says
            deque(map(tally.add, members), maxlen=0)
            return Result(job.source, None, "ok", "", tally.input_bytes, 0, tally.pixels)
        try:
            written = _deliver(job, map(tally.add, members), attributes, is_checked)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise FileError(f"cannot write {job.target or 'standard output'}: {describe(error)}") from None
    warnings = list(tally.warnings)
    if job.remove and attributes and job.target and not is_stream(job.target):
        if tally.was_converted:
            warnings.append("was kept, since --rm never removes the input of a conversion")
        else:
            warnings += [f"its {' and '.join(written.lost)} could not be given to {job.target}"] if written.lost else []
            warnings += tally.inexact
            warnings += _remove(attributes.path, attributes.status, job.target)
    return Result(job.source, job.target, "ok", "", tally.input_bytes, written.size, tally.pixels, tuple(warnings))


def _deliver(job: Job, members: Iterator[Member], like: Attributes | None, is_checked: bool) -> Written:
    is_file = job.target is not None and not is_stream(job.target)
    # A pipe's images are not kept until the end, so each is checked before it is written.
    reads_back = is_checked and is_file and like is not None
    pieces, check = with_check(members) if reads_back else (in_turn(members, is_checked), None)
    if job.target and is_file:
        if job.make_folders and not os.path.isdir(os.path.dirname(job.target)):
            make_folders(job.target.parent, job.remove)
        return write_atomically(job.target, pieces, job.replace, like, job.remove, check)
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
        if target.stat().st_size == 0 or source.samefile(target):
            raise FileError(f"is not held by {target}, so it was kept")
        source.unlink()
    except OSError as error:
        raise FileError(f"{target} is complete, but the input cannot be removed: {describe(error)}") from None
    if was_link:
        return ["was a symbolic link: the link is removed, and the file that it points to still takes its space"]
    return ["has other hard links, so removing it freed no space"] if now.st_nlink > 1 else []
