"""One file in, one file out. A job can be sent to another process, and can safely run twice."""

import hashlib
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from iflowcli.archive.convert import STACKED, WRITTEN, convert_page
from iflowcli.archive.damage import awaits_more
from iflowcli.archive.excerpts import Excerpt, pages_in_excerpt, write_excerpt
from iflowcli.archive.known_answer import check_known_answers
from iflowcli.archive.opening import open_files
from iflowcli.archive.peek import starts_with_array_parts
from iflowcli.archive.streams import is_trailer
from iflowcli.archive.unpack import format_of_record
from iflowcli.codec.settings import Settings
from iflowcli.container.wire import Bytes
from iflowcli.errors import FileError, InputError, ModelError, describe
from iflowcli.files.attributes import Attributes
from iflowcli.files.capture import Captured, write_capture
from iflowcli.files.converting import converting
from iflowcli.files.descriptors import descriptor_named, is_stream, write_all, write_to_stream
from iflowcli.files.existing import Mismatch, adopt_compressed, adopt_restored
from iflowcli.files.kinds import check_not_left_out
from iflowcli.files.members import Member, Tally, compressing, in_turn, restoring, with_check
from iflowcli.files.names import name_to_store
from iflowcli.files.numbering import each_image, write_numbered
from iflowcli.files.output import Stamp, Written, make_folders, write_atomically
from iflowcli.files.reading_back import Expected
from iflowcli.files.removal import check_no_writer, remove_input
from iflowcli.files.sources import open_source
from iflowcli.formats.feed import Feed
from iflowcli.formats.readable import Contents, sha256_of, start_of_contents
from iflowcli.formats.table import (
    LONG_SIGNATURE_BYTES,
    MEASUREMENTS,
    NPY,
    PNM,
    Format,
    format_of_suffix,
    recognise,
    suffix_of_name,
)
from iflowcli.progress import Progress, no_progress, share_of
from iflowcli.stages import IN_TURN, Staged, finish, led_by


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
    existing: Stamp | None = None  # an output that is there, and counts as done if it verifies
    skip_existing: bool = False  # one that does not, or a numbered output that is there, is no failure
    is_numbered: bool = False  # the target is a pattern, for a file for each image
    left_out: tuple[Format, ...] = ()  # that a file found in a folder must not turn out to be
    excerpt: Excerpt | None = None  # all that is to be decompressed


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
    except BrokenPipeError:
        raise
    except Exception as error:  # even a fault of our own must not cost the rest of the batch
        return Result(job.source, job.target, "failed", describe(error))


def run(job: Job, progress: Progress = no_progress) -> Result:
    """Reads, converts, writes, and only then removes."""
    return finish(_stages(job, progress))


def _stages(job: Job, progress: Progress) -> Staged[Result]:
    tally = Tally()
    with open_source(job.source) as (source, attributes):
        yield IN_TURN if isinstance(source, Feed) else len(source)
        if job.action == Action.TEST:  # which writes and removes nothing, whatever else the job says
            members = yield from _started(restoring(source, job.settings, progress, only_checks=True))
            deque(map(tally.add, members), maxlen=0)
            return Result(job.source, None, "ok", "", tally.input_bytes, 0, tally.pixels)
        if job.excerpt:
            yield IN_TURN
            return _take_excerpt(job, job.excerpt, _Input(source, attributes, False), progress)
        removes = job.remove and attributes is not None and _is_file(job.target) and not _is_descriptor(job.source)
        if removes and attributes and not isinstance(source, Feed):
            check_no_writer(attributes.path)
            # An original's digest is of the very bytes that were coded. An .ifl file is read in no fixed order.
            tally.digest = hashlib.sha256() if job.action == Action.COMPRESS else sha256_of(source)
        try:
            write = _compress if job.action == Action.COMPRESS else _decompress
            with _naming_output(job):
                written = yield from write(job, _Input(source, attributes, removes), progress, tally)
        except (Mismatch, ModelError):
            if not (job.existing and job.skip_existing):
                raise
            return Result(job.source, job.target, "skipped", f"{job.target} already exists")
    warnings = list(tally.warnings)
    if removes and tally.was_converted:
        warnings.append("was kept, since --rm never removes the input of a conversion")
    elif tally.digest and attributes and job.target:
        warnings += [f"its {' and '.join(written.lost)} could not be given to {job.target}"] if written.lost else []
        warnings += tally.inexact
        warnings += remove_input(attributes, tally.digest.digest(), job.target)
    return Result(job.source, job.target, "ok", "", tally.input_bytes, written.size, tally.pixels, tuple(warnings))


class _Input(NamedTuple):
    contents: Contents | Feed
    attributes: Attributes | None  # of a regular file
    is_removed: bool  # once its output is safe


def _is_file(target: Path | None) -> bool:
    return target is not None and not is_stream(target)


def _is_descriptor(source: Path | None) -> bool:
    """Removing /dev/stdin would remove that link, not the input."""
    return source is None or descriptor_named(source) is not None


def _started(works: Iterator[Staged[Member]]) -> Staged[Iterator[Member]]:
    """What is wrong with the first is found before any output is made."""
    first = yield from next(works)
    yield IN_TURN
    return led_by(first, map(finish, works))


def _compress(job: Job, given: _Input, progress: Progress, tally: Tally) -> Staged[Written]:
    contents, like, is_removed = given
    target, is_checked, name = job.target, job.verify or job.remove, b""
    if like and not isinstance(contents, Feed):
        check_not_left_out(start := start_of_contents(contents, LONG_SIGNATURE_BYTES), job.left_out)
        name = name_to_store(like.path, target, recognise(start), job.keep_name, is_removed)
        if job.existing and target:
            yield IN_TURN
            return adopt_compressed(target, job.existing, (contents, like), name, job.settings, progress, tally)
    if target and (target.suffix.lower() in WRITTEN or format_of_suffix(target.suffix)):
        tally.warnings.append(f"{target} holds .ifl data despite its name; only decompress converts")

    def vouched_for(member: Member) -> Member:
        if is_removed:
            check_known_answers(member.record, job.settings)
        return tally.add(member)

    works = compressing(contents, job.settings, share_of(progress, 0.5 if is_checked else 1), name)
    members: Iterator[Member] = map(vouched_for, (yield from _started(works)))
    if isinstance(contents, Feed) and target and _is_file(target):
        _make_folders(job, target)
        records = (
            Captured(
                in_turn([member], is_checked), not is_trailer(member.record), not awaits_more(member.record.outline)
            )
            for member in members
        )
        return Written(write_capture(target, records, job.replace, job.remove), [])
    if isinstance(contents, Feed):  # one write for each record, so that no signal's handler runs within one
        members = (member._replace(pieces=[b"".join(member.pieces)]) for member in members)
    return _deliver(job, members, like)


def _decompress(job: Job, given: _Input, progress: Progress, tally: Tally) -> Staged[Written]:
    if job.is_numbered and job.target:
        yield IN_TURN
        tally.was_converted = True
        files = each_image(given.contents, job.suffix, job.settings, progress, tally)
        size = write_numbered(job.target, files, given.attributes, bool(job.replace), job.skip_existing, job.verify)
        return Written(size, [])
    suffix = job.suffix or (NPY.suffix if starts_with_array_parts(given.contents) else "")
    source, settings = given.contents, job.settings
    works = converting(source, settings, progress, suffix) if suffix else restoring(source, settings, progress)
    members = yield from _started(works)
    if suffix not in STACKED and format_of_suffix(suffix) != PNM and _is_file(job.target):
        members = _never_glued(members, suffix)
    if job.target and not job.suffix and _format_named(job.target) in MEASUREMENTS:
        members = _warning_of_name(members, job.target, suffix, tally)
    members = map(tally.add, members)
    if job.existing and job.target and given.attributes:
        return adopt_restored(job.target, job.existing, in_turn(members, False), given.attributes)
    return _deliver(job, members, given.attributes)


def _format_named(path: Path) -> Format | None:
    return format_of_suffix(suffix_of_name(path.name))


def _warning_of_name(members: Iterator[Member], target: Path, suffix: str, tally: Tally) -> Iterator[Member]:
    """The suffix of a measurement asks for no conversion, though whoever gave it may have meant one."""
    first = next(members)
    kind = format_of_suffix(suffix) or format_of_record(first.record)
    if kind != _format_named(target) and not is_trailer(first.record):
        tally.warn(f"{target} holds {kind.name} despite its name; iflow does not convert to that format")
    return chain([first], members)


def _take_excerpt(job: Job, excerpt: Excerpt, given: _Input, progress: Progress) -> Result:
    """Its input is never removed."""
    settings, target, like = job.settings, job.target, given.attributes
    files = (opened for opened, _ in open_files(given.contents, settings, progress))
    suffix = job.suffix or (suffix_of_name(target.name) if target and _format_named(target) else "")
    with _naming_output(job):
        if job.is_numbered and target:
            items = pages_in_excerpt(files, excerpt, suffix, settings, progress)
            pages = (convert_page(*item, suffix, settings) for item in items)
            size = write_numbered(target, pages, like, bool(job.replace), job.skip_existing, job.verify)
        else:
            expected = Expected()
            pieces = expected.noting(write_excerpt(files, excerpt, suffix, settings, progress))
            started = chain([next(pieces)], pieces)  # a wrong page or crop is found before any output is made
            size = _write(job, started, like, expected.check if job.verify else None).size
    warnings = ("was kept, since --rm never removes the input of a page or a crop",) if job.remove else ()
    input_bytes = 0 if isinstance(given.contents, Feed) else len(given.contents)
    return Result(job.source, target, "ok", "", input_bytes, size, warnings=warnings)


@contextmanager
def _naming_output(job: Job) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(f"cannot write {job.target or 'standard output'}: {describe(error)}") from None


def _never_glued(members: Iterator[Member], suffix: str) -> Iterator[Member]:
    """Converted images may follow one another on a pipe, but a viewer would show a file's first alone."""
    images, is_converted = 0, False
    for member in members:
        place = member.record.place
        images += not (is_trailer(member.record) or (place and place.number))
        is_converted |= member.is_converted
        if images > 1 and is_converted:
            raise InputError(f"holds several images, and a {suffix} file only one; -o f%03d{suffix} numbers them")
        yield member


def _deliver(job: Job, members: Iterator[Member], like: Attributes | None) -> Written:
    is_checked = job.verify or job.remove
    if is_checked and like and _is_file(job.target):
        pieces, check = with_check(members, job.action == Action.COMPRESS)
        return _write(job, pieces, like, check)
    # A pipe's images are not kept until the end, so each is checked before it is written.
    return _write(job, in_turn(members, is_checked), like, None)


def _write(
    job: Job, pieces: Iterable[Bytes], like: Attributes | None, check: Callable[[Contents], None] | None
) -> Written:
    """Only a file can be read back for the check."""
    if job.target is None:
        return Written(write_all(sys.stdout.fileno(), pieces), [])
    if is_stream(job.target):
        return Written(write_to_stream(job.target, pieces), [])
    _make_folders(job, job.target)
    return write_atomically(job.target, pieces, job.replace, like, job.remove, check)


def _make_folders(job: Job, target: Path) -> None:
    if job.make_folders and not os.path.isdir(os.path.dirname(target)):
        make_folders(target.parent, job.remove)
