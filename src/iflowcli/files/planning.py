"""From arguments to jobs: walking folders, naming outputs, and catching clashes before anything is written."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from iflowcli.archive.convert import WRITTEN
from iflowcli.container.format import SUFFIX
from iflowcli.errors import FileError, describe
from iflowcli.files.descriptors import is_stream
from iflowcli.files.existing import hold_same_picture, may_restore
from iflowcli.files.job import Action, Job, Result
from iflowcli.files.kinds import Kinds, PassedOver
from iflowcli.files.names import compressed_name, excerpt_name, restored_name, stored_name
from iflowcli.files.numbering import is_pattern
from iflowcli.files.output import Stamp
from iflowcli.files.places import Key, Places
from iflowcli.files.sources import open_file
from iflowcli.formats.table import MEASUREMENTS, format_of_suffix, suffix_of_name

FOLDER_NEEDS_R = "is a folder; -r takes the files in it"
# By whether an existing output holds the input's picture; None where that cannot be told.
_HOLDS = {True: " and holds the same picture", False: " and holds a different picture", None: ""}
_ADVICE = {
    True: "-f replaces it",
    False: "rename one of the two, or choose another output with -o",
    None: "choose another output with -o, or see what it holds before -f replaces it",
}


@dataclass(frozen=True)
class Selection:
    """Which files a command takes, and where their outputs go."""

    recursive: bool = False
    output: Path | None = None
    output_dir: Path | None = None
    skip_existing: bool = False
    kinds: Kinds = field(default_factory=Kinds)  # of a folder's files, to compress
    passed_over: PassedOver = field(default_factory=PassedOver)
    to_stdout: bool = False
    confirm: Callable[[str], bool] | None = None  # told of an existing output, and asked whether to replace it


class _Claim(NamedTuple):
    place: int  # among the items
    job: Job
    target: Path
    exists: bool


def _output_name(job: Job, source: Path, place: Path) -> Path:
    if job.action == Action.COMPRESS:
        return place.with_name(compressed_name(place.name))
    if job.excerpt:
        return place.with_name(excerpt_name(source, job.suffix, job.keep_name, job.excerpt))
    return place.with_name(restored_name(source, job.suffix, job.keep_name))


def _suffix_asked(source: Path | None, output: Path, keep_name: bool) -> str:
    """The suffix of -o asks for a format, unless that is just what the original was called."""
    suffix = output.suffix.lower()
    # Under the suffix of a measurement, as under an unknown one, earlier releases wrote the original.
    if format_of_suffix(suffix) in (None, *MEASUREMENTS) and not (suffix in WRITTEN or is_pattern(output, suffix)):
        return ""
    return "" if source and keep_name and stored_name(source) == output.name else suffix


def walk(
    folder: Path, is_wanted: Callable[[str], bool], passed_over: PassedOver | None = None
) -> Iterator[Path | Result]:
    """Links are not followed, so no loop is entered and --rm stays inside the folder."""
    pending = [folder]
    while pending:
        current, inner = pending.pop(), []
        try:
            entries = sorted(os.scandir(current), key=lambda entry: entry.name)
        except OSError as error:
            yield Result(current, None, "failed", describe(error))
            continue
        for entry in entries:
            wanted = not entry.is_dir(follow_symlinks=False) and is_wanted(entry.path)
            if entry.is_symlink():
                if wanted or os.path.isdir(entry):
                    yield Result(Path(entry), None, "skipped", "is a symbolic link, which -r does not follow")
            elif entry.is_dir():
                inner.append(Path(entry))
            elif wanted and entry.is_file():
                yield current / entry.name
            elif passed_over is not None and format_of_suffix(suffix := suffix_of_name(entry.name)):
                with suppress(OSError):
                    passed_over.add(suffix, entry.stat().st_size)
        pending += reversed(inner)


def plan_jobs(template: Job, paths: Iterable[Path | None], selection: Selection) -> list[Job | Result]:
    """A job for each file, or its result where that is settled already. None stands for standard input."""
    return checked((item for path in paths for item in _expand(template, path, selection)), selection)


def checked(unchecked: Iterable[Job | Result], selection: Selection) -> list[Job | Result]:
    """Each file once, with a result in place of each job whose output is taken."""
    places, sources = Places(), set[Key]()
    items: list[Job | Result] = []
    for item in unchecked:
        if isinstance(item, Job) and item.source and not selection.to_stdout:
            key = places.key(item.source)
            if key in sources:
                continue
            sources.add(key)
        items.append(item)
    claims: dict[Key, list[_Claim]] = {}
    for index, item in enumerate(items):
        if isinstance(item, Job) and item.target and not item.is_numbered:
            exists = os.path.lexists(item.target)
            if not (exists and is_stream(item.target)):
                claims.setdefault(places.key(item.target, exists), []).append(_Claim(index, item, item.target, exists))
    for key, claimants in claims.items():
        for claim in claimants:
            index, job, target, exists = claim
            try:
                rival = next((other.job for other in claimants if other is not claim), None)
                _check_target(claim, key in sources, rival)
                if exists:
                    items[index] = _settle_existing(job, target, selection)
                elif job.replace:
                    items[index] = job._replace(replace=False)
            except FileError as error:
                items[index] = Result(job.source, target, "failed", str(error))
    return items


def _job(template: Job, source: Path, folder: Path, selection: Selection) -> Job:
    if template.action == Action.TEST or selection.to_stdout:
        return template._replace(source=source)
    place = selection.output_dir.joinpath(*source.parts[len(folder.parts) :]) if selection.output_dir else source
    target = selection.output or _output_name(template, source, place)
    return template._replace(source=source, target=target, make_folders=selection.output_dir is not None)


def job_in_folder(template: Job, source: Path, folder: Path, selection: Selection) -> Job:
    """For a file that `list_folder` found."""
    return _job(template._replace(left_out=selection.kinds.left_out), source, folder, selection)


def list_folder(
    template: Job, folder: Path, selection: Selection, note_other: Callable[[str], object] = lambda name: None
) -> Iterator[Path | Result]:
    """The files that the command takes from it. `note_other` is told the name of every other file."""
    compresses = template.action == Action.COMPRESS

    def is_wanted(path: str) -> bool:
        wanted = selection.kinds.takes(path) if compresses else path.lower().endswith(SUFFIX)
        if not wanted:
            note_other(os.path.basename(path))
        return wanted

    return walk(folder, is_wanted, selection.passed_over if compresses else None)


def _expand(template: Job, path: Path | None, selection: Selection) -> Iterator[Job | Result]:
    if template.action == Action.DECOMPRESS and selection.output and not template.suffix:
        template = template._replace(suffix=_suffix_asked(path, selection.output, template.keep_name))
    if template.action == Action.DECOMPRESS and selection.output and is_pattern(selection.output, template.suffix):
        template = template._replace(is_numbered=True, skip_existing=selection.skip_existing)
    if path is None:
        yield template._replace(target=selection.output)
        return
    try:
        path.stat()
    except OSError as error:
        yield Result(path, None, "failed", describe(error))
        return
    if not path.is_dir():
        yield _job(template, path, path.parent, selection)
    elif not selection.recursive:
        yield Result(path, None, "failed", FOLDER_NEEDS_R)
    else:
        for found in list_folder(template, path, selection):
            yield job_in_folder(template, found, path, selection) if isinstance(found, Path) else found


def _check_target(claim: _Claim, is_input: bool, rival: Job | None) -> None:
    _, job, target, exists = claim
    if is_input or (exists and job.source and os.path.exists(target) and os.path.samefile(job.source, target)):
        raise FileError(f"its output {target} is an input")
    if rival:
        raise FileError(
            f"its output {target} is also the output of {rival.source}, so both were left alone; "
            "rename one, or give it an output of its own with -o"
        )
    if exists and os.path.isdir(target):
        raise FileError(f"its output {target} is a folder")
    named = format_of_suffix(target.suffix) if job.action == Action.DECOMPRESS else None
    if named and not named.module and job.suffix == target.suffix.lower():
        raise FileError(f"its output {target} is named as {named.name}, which iflow does not write; name it .png")


def _settle_existing(job: Job, target: Path, selection: Selection) -> Job | Result:
    """Leave to replace holds for the file that is there now, and so never for one that this run writes."""
    if job.remove and not (job.replace or job.excerpt) and (stamp := Stamp.of(target)) and _may_be_done(job, target):
        return job._replace(existing=stamp, skip_existing=selection.skip_existing)
    if selection.skip_existing:
        return Result(job.source, target, "skipped", f"{target} already exists")
    if not job.replace:
        same = None if job.excerpt else _holds_same_picture(job.source, target, job.settings.max_pixels)
        state = f"{target} already exists" + _HOLDS[same]
        if not (selection.confirm and selection.confirm(state)):
            raise FileError(f"{state}; {_ADVICE[same]}")
    return job._replace(replace=Stamp.of(target) or False)


def _may_be_done(job: Job, target: Path) -> bool:
    """Whether it is worth verifying the output against the input."""
    if job.source is None or not job.source.is_file():
        return False
    is_compressing, settings = job.action == Action.COMPRESS, job.settings
    compressed, original = (target, job.source) if is_compressing else (job.source, target)
    try:
        with open_file(compressed) as packed, open_file(original) as plain:
            return may_restore(packed, plain, settings, is_compressing)
    except Exception:  # whatever is wrong with either, it is not done
        return False


def _holds_same_picture(source: Path | None, target: Path, max_pixels: int) -> bool | None:
    """None if either cannot be read as a picture, or could be read only once."""
    if source is None or not source.is_file():
        return None
    try:
        with open_file(target) as one, open_file(source) as other:
            return hold_same_picture(one, other, max_pixels)
    except Exception:  # no file may end the planning for the others
        return None
