"""Running many jobs on any executor, with bounded memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from iflowcli.archive import peek
from iflowcli.codec.settings import Settings
from iflowcli.errors import InputError
from iflowcli.files.job import Action, Job, Result, attempt
from iflowcli.files.sources import MOST_READ_AT_ONCE, open_file, start_of
from iflowcli.models.registry import SHIPPED
from iflowcli.progress import TICK_SECONDS, Progress, no_progress
from iflowcli.stages import IN_TURN, Staged, finish, in_step

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_PARCEL_PIXELS = 1 << 16  # small files travel together, since sending a task costs as much as coding an icon
_PARCEL_FILES = 32
_REMOTE_WINDOW = 2048
_LARGE_PIXELS = 1 << 23  # locally, such a file has all the threads to itself rather than one copy of it per core

Sized = tuple[Job, int]
Fields = dict[str, Any]  # of a Result, but for its paths: whoever sent the job has them, and they are slow to unpickle
Task = Callable[[Sequence[Sized]], list[Fields]]
Attempt = Callable[[Job, Progress], Staged[Result]]


def peek_pixels(job: Job) -> int:
    """What the file's header claims, for sharing out work and for progress. 0 if it cannot be told."""
    if not job.source:
        return 0
    try:
        start = start_of(job.source)
        if pixels := _pixels_in_parts(job.source, start, job.settings.max_pixels):
            return pixels
        pixels = peek.peek_pixels(start) or peek.peek_pixels(start_of(job.source, peek.LONG_PEEK_BYTES))
    except Exception:  # its job will say what is wrong with it
        return 0
    return pixels if pixels <= job.settings.max_pixels else 0


def _pixels_in_parts(source: Path, start: bytes, max_pixels: int) -> int:
    """A large file's first bytes seldom tell how many pages follow. The limit is on each part, so not on this."""
    is_large = len(start) == peek.PEEK_BYTES and os.path.getsize(source) > MOST_READ_AT_ONCE
    if not (is_large or peek.starts_with_linked_part(start)):
        return 0
    with suppress(InputError), open_file(source) as contents:
        return peek.count_pixels(contents, max_pixels)
    return 0


def sized_jobs(items: Iterable[Job | Result], settle: Callable[[Result], object]) -> Iterator[Sized]:
    """The jobs among them, each with its pixels. The results go to `settle` as they are met."""
    for item in items:
        if isinstance(item, Result):
            settle(item)
        else:
            yield item, peek_pixels(item)


def _attempt_again_safely(job: Job, progress: Progress) -> Staged[Result]:
    """A lost worker may have finished this job, input removed and all, without a chance to say so."""
    if job.remove and job.source and job.target and not os.path.lexists(job.source) and job.target.is_file():
        test = Job(Action.TEST, job.target, None, job.settings)
        checked = finish(attempt(test)) if job.action == Action.COMPRESS else None
        if checked is None or checked.status == "ok":
            return Result(job.source, job.target, "skipped", f"is gone, and {job.target} is there")
    return (yield from attempt(job, progress))


def run_parcel(jobs: Sequence[Sized], progress: Progress = no_progress) -> list[Fields]:
    """What a worker runs."""
    results = run_here(jobs, progress, _attempt_again_safely)
    return [{key: value for key, value in vars(one).items() if key not in ("input", "output")} for one in results]


def _parcels(jobs: Iterable[Sized]) -> Iterator[list[Sized]]:
    parcel, pixels = list[Sized](), 0
    for sized in jobs:
        parcel.append(sized)
        pixels += sized[1]
        if len(parcel) == _PARCEL_FILES or pixels >= _PARCEL_PIXELS:
            yield parcel
            parcel, pixels = [], 0
    if parcel:
        yield parcel


def run_on_executor(
    jobs: Iterable[Sized],
    executor: "Executor",
    window: int,
    as_sent: Callable[[Job], Job],
    task: Task = run_parcel,
    tick: Callable[[], object] = lambda: None,
) -> Iterator[Result]:
    """Results as they come, with at most `window` tasks out. A task that is lost fails its files and no others."""
    from concurrent.futures import FIRST_COMPLETED, Future, wait

    pending: dict[Future[list[Fields]], list[Sized]] = {}

    def collect() -> Iterator[Result]:
        while not (done := wait(pending, TICK_SECONDS, FIRST_COMPLETED).done):
            tick()
        tick()
        for future in done:
            yield from _results(future, pending.pop(future))

    for parcel in _parcels(jobs):
        try:
            future = executor.submit(task, [(as_sent(job), pixels) for job, pixels in parcel])
        except RuntimeError as error:  # a broken executor takes no more
            future = Future()
            future.set_exception(error)
        pending[future] = parcel
        if len(pending) >= window:
            yield from collect()
    while pending:
        yield from collect()


def _results(future: "Future[list[Fields]]", parcel: list[Sized]) -> list[Result]:
    try:
        outcomes = future.result()
    except Exception as error:  # each kind of executor has its own exceptions for a lost worker
        outcomes = [{"status": "failed", "message": f"its worker was lost ({type(error).__name__})"}] * len(parcel)
    return [Result(job.source, job.target, **fields) for (job, _), fields in zip(parcel, outcomes, strict=True)]


def run_here(jobs: Iterable[Sized], progress: Progress = no_progress, run: Attempt = attempt) -> Iterator[Result]:
    """In order. Small files are read and coded a parcel at a time, and then written one by one."""
    for parcel in _parcels(jobs):
        yield from in_step([_counted(job, pixels, progress, run) for job, pixels in parcel])


def _counted(job: Job, pixels: int, progress: Progress, run: Attempt) -> Staged[Result]:
    """Each file reports exactly its pixels as progress, even if it fails."""
    left = float(pixels)

    def advance(done: float) -> None:
        nonlocal left
        step = min(done, left) if pixels else done
        left -= step
        progress(step)

    if not 0 < pixels < _PARCEL_PIXELS:
        yield IN_TURN  # one of no known size may be a pipe, whose opening waits for its writer
    result = yield from run(job, advance)
    yield IN_TURN
    progress(max(left, 0))
    return result


def on_one_thread(job: Job) -> Job:
    """For workers that each have one core."""
    return job._replace(settings=_with_one_thread(job.settings))


@lru_cache(maxsize=1)  # jobs that share their settings are quicker to send
def _with_one_thread(settings: Settings) -> Settings:
    return replace(settings, threads=1)


def run_elsewhere(
    jobs: Iterable[Sized], executor: "Executor", task: Task = run_parcel, tick: Callable[[], object] = lambda: None
) -> Iterator[Result]:
    """On a caller's executor, whose workers may be many and may have another working directory."""
    return run_on_executor(jobs, executor, _REMOTE_WINDOW, _portable, task, tick)


def _portable(job: Job) -> Job:
    model = job.settings.model
    if not job.settings.automatic and model is not None and model not in SHIPPED and os.path.isfile(model):
        model = os.path.abspath(model)
    settings = replace(job.settings, threads=job.settings.threads or 1, model=model)
    return job._replace(
        source=job.source and job.source.absolute(), target=job.target and job.target.absolute(), settings=settings
    )


def split_by_size(jobs: Iterable[Sized], cores: int) -> tuple[Iterator[Sized] | None, Iterable[Sized]]:
    """The jobs to share among workers, if there are enough; and those to run one by one on all the cores.

    The latter are only all known once the former have been taken.
    """
    if cores == 1:
        return None, jobs
    rest, first, alone = iter(jobs), list[Sized](), list[Sized]()
    wanted = 2 * cores
    for sized in rest:
        first.append(sized)
        wanted -= _suits_a_worker(sized)
        if not wanted:
            break
    else:
        return None, first

    def shared() -> Iterator[Sized]:
        for sized in chain(first, rest):
            if _suits_a_worker(sized):
                yield sized
            else:
                alone.append(sized)

    return shared(), alone


def _suits_a_worker(sized: Sized) -> bool:
    return 0 < sized[1] < _LARGE_PIXELS
