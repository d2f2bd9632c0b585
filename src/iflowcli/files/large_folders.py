"""Planning a large folder while its first files are already being worked on.

Its names are all listed first, which is quick. An output keeps its input's name up to the first dot, so only files that
agree so far can clash. Each such family is planned as a whole before any of it runs, and so gets every check.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from iflowcli.container.format import SUFFIX
from iflowcli.files.job import Action, Job, Result
from iflowcli.files.places import loosely
from iflowcli.files.planning import Selection, checked, job_in_folder, list_folder, plan_jobs

LARGE_FROM = 1000  # files; fewer are planned in the blink of an eye


def plan_as_needed(
    template: Job, paths: Sequence[Path | None], selection: Selection
) -> tuple[int, Iterable[Job | Result]]:
    """How many items `plan_jobs` would give, and those.

    They are a list, unless this is one large folder and none of its outputs is there yet. An output that is there may
    need a question, or be a link to anywhere.
    """
    folder = paths[0] if len(paths) == 1 else None
    if not (folder and _keeps_names(template, selection) and os.path.isdir(folder)):
        items = plan_jobs(template, paths, selection)
        return len(items), items
    others = list[str]()
    found = list(list_folder(template, folder, selection, others.append))
    sources = [source for source in found if isinstance(source, Path)]
    if len(found) == len(sources) >= LARGE_FROM and not _outputs_may_exist(template, sources, others, selection):
        return len(sources), _family_by_family(template, folder, sources, selection)
    jobs = (job_in_folder(template, one, folder, selection) if isinstance(one, Path) else one for one in found)
    items = checked(jobs, selection)
    return len(items), items


def _keeps_names(template: Job, selection: Selection) -> bool:
    takes_stored_names = template.keep_name and template.action == Action.DECOMPRESS
    return selection.recursive and not (
        selection.output or selection.to_stdout or takes_stored_names or template.excerpt
    )


def _stem(name: str) -> str:
    return loosely(name).partition(".")[0].rstrip()


def _outputs_may_exist(template: Job, sources: list[Path], others: list[str], selection: Selection) -> bool:
    """`others` are the names of the folder's other files."""
    if template.action == Action.TEST:
        return False
    if selection.output_dir:
        try:
            return bool(os.listdir(selection.output_dir))
        except OSError:
            return os.path.lexists(selection.output_dir)
    taken = {_stem(name) for name in others if template.action == Action.DECOMPRESS or loosely(name).endswith(SUFFIX)}
    return bool(taken) and any(_stem(source.name) in taken for source in sources)


def _family_by_family(template: Job, folder: Path, sources: list[Path], selection: Selection) -> Iterator[Job | Result]:
    """In the order of the sources. No output was there at the start, so none that is met later may be replaced."""
    template, selection = template._replace(replace=False), replace(selection, confirm=None)
    loose_folder = cache(loosely)
    names = [(loose_folder(os.path.dirname(source)), _stem(source.name)) for source in sources]
    families = defaultdict[tuple[str, str], list[int]](list)
    for number, name in enumerate(names):
        families[name].append(number)
    ready = dict[int, Job | Result]()
    for number, name in enumerate(names):
        if family := families.pop(name, None):
            jobs = [job_in_folder(template, sources[member], folder, selection) for member in family]
            ready.update(zip(family, checked(jobs, selection) if len(jobs) > 1 else jobs, strict=True))
        yield ready.pop(number)
