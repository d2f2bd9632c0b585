"""From arguments to jobs: walking folders, naming outputs, and catching clashes before anything is written."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from iflowcli.errors import FileError
from iflowcli.files.job import Action, Job, Result, describe
from iflowcli.files.output import exists_error, is_stream


@dataclass(frozen=True)
class Selection:
    recursive: bool = False
    output: Path | None = None
    output_dir: Path | None = None
    skip_existing: bool = False
    confirm: Callable[[Path], bool] | None = None  # asked whether an existing output may be replaced


def output_name(source: Path, action: Action) -> Path:
    reads, writes = action.value
    return source.with_suffix(writes) if source.suffix.lower() == reads else source.with_name(source.name + writes)


def walk(folder: Path, suffix: str) -> Iterator[Path | Result]:
    """The files with the suffix. Links are not followed, so no loop is entered and --rm stays inside the folder."""
    pending = [folder]
    while pending:
        current, inner = pending.pop(), []
        try:
            entries = sorted(os.scandir(current), key=lambda entry: entry.name)
        except OSError as error:
            yield Result(current, None, "failed", describe(error))
            continue
        for entry in entries:
            wanted = entry.name.lower().endswith(suffix)
            if entry.is_symlink():
                if wanted or os.path.isdir(entry):
                    yield Result(Path(entry), None, "skipped", "is a symbolic link, which -r does not follow")
            elif entry.is_dir():
                inner.append(Path(entry))
            elif wanted and entry.is_file():
                yield Path(entry)
        pending += reversed(inner)


class _Identities:
    """Keys under which two names for one place compare equal."""

    def __init__(self) -> None:
        self._folders: dict[Path, str] = {}

    def key(self, path: Path) -> str:
        if path.parent not in self._folders:
            self._folders[path.parent] = os.path.realpath(path.parent)
        real = os.path.realpath(path) if os.path.islink(path) else os.path.join(self._folders[path.parent], path.name)
        return real.casefold() if sys.platform in ("darwin", "win32") else real


def plan_jobs(template: Job, paths: Iterable[Path | None], selection: Selection) -> list[Job | Result]:
    """A job for each file, or its result where that is settled already. None stands for standard input."""
    identities, sources = _Identities(), set[str]()
    items: list[Job | Result] = []
    for path in paths:
        for item in _expand(template, path, selection):
            if isinstance(item, Job) and item.source:
                key = identities.key(item.source)
                if key in sources:
                    continue
                sources.add(key)
            items.append(item)
    claimed: dict[str, Path | None] = {}
    for index, item in enumerate(items):
        if isinstance(item, Job) and item.target and not is_stream(item.target):
            try:
                items[index] = _settle_target(
                    item, item.target, identities.key(item.target), sources, claimed, selection
                )
            except FileError as error:
                items[index] = Result(item.source, item.target, "failed", str(error))
    return items


def _expand(template: Job, path: Path | None, selection: Selection) -> Iterator[Job | Result]:
    def job(source: Path, relative: Path) -> Job:
        if template.action == Action.TEST:
            return replace(template, source=source)
        place = selection.output_dir / relative if selection.output_dir else source
        target = selection.output or output_name(place, template.action)
        return replace(template, source=source, target=target, make_folders=selection.output_dir is not None)

    if path is None:
        yield replace(template, target=selection.output)
        return
    try:
        path.stat()
    except OSError as error:
        yield Result(path, None, "failed", describe(error))
        return
    if not path.is_dir():
        yield job(path, Path(path.name))
    elif not selection.recursive:
        yield Result(path, None, "failed", "is a folder; -r takes the files in it")
    else:
        for found in walk(path, template.action.value[0]):
            yield job(found, found.relative_to(path)) if isinstance(found, Path) else found


def _settle_target(
    job: Job, target: Path, key: str, sources: set[str], claimed: dict[str, Path | None], selection: Selection
) -> Job | Result:
    exists = os.path.lexists(target)
    if key in sources or (job.source and os.path.exists(target) and os.path.samefile(job.source, target)):
        raise FileError(f"its output {target} is an input")
    if key in claimed:
        raise FileError(f"its output {target} is also the output of {claimed[key]}")
    claimed[key] = job.source
    if os.path.isdir(target):
        raise FileError(f"its output {target} is a folder")
    if exists and selection.skip_existing:
        return Result(job.source, target, "skipped", f"{target} already exists")
    if exists and not job.replace:
        if not (selection.confirm and selection.confirm(target)):
            raise exists_error(target)
        return replace(job, replace=True)
    return job
