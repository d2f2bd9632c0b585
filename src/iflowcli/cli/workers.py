"""Where a batch's jobs run: on this machine's cores, or on a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from iflowcli.cli import signals
from iflowcli.errors import IflowError
from iflowcli.files import batch
from iflowcli.files.job import Result
from iflowcli.progress import TICK_SECONDS, Progress

_MOST_WORKERS_ON_WINDOWS = 61
_PARCELS_AHEAD = 4  # for each worker
_pixels_done: Any = None  # in a local worker, the count that it shares with the others and the parent


def _start_worker(pixels_done: Any) -> None:
    global _pixels_done
    _pixels_done = pixels_done
    signals.install_in_worker()


def _count_locally(pixels: float) -> None:
    with _pixels_done.get_lock():
        _pixels_done.value += pixels


def _run_in_worker(parcel: Sequence[batch.Sized], send: Progress, every_seconds: float) -> list[batch.Fields]:
    """Progress is gathered for a while before it is sent, since a small file's steps are many and quick."""
    unsent, last_sent = 0.0, time.monotonic()

    def count(pixels: float) -> None:
        nonlocal unsent, last_sent
        unsent += pixels
        if time.monotonic() - last_sent > every_seconds:
            send(unsent)
            unsent, last_sent = 0, time.monotonic()

    results = batch.run_parcel(parcel, count)
    send(unsent)
    return results


def _run_in_cluster(topic: str, parcel: Sequence[batch.Sized]) -> list[batch.Fields]:
    """Sends its progress to the client as events."""
    from distributed import get_worker

    return _run_in_worker(parcel, partial(get_worker().log_event, topic), 2 * TICK_SECONDS)


def _relay(total: Callable[[], float], progress: Progress) -> Callable[[], None]:
    """A function that reports how far a running total has grown since its last call."""
    reported = 0.0

    def tick() -> None:
        nonlocal reported
        before, reported = reported, total()
        progress(reported - before)

    return tick


def run_locally(jobs: Iterable[batch.Sized], processes: int, progress: Progress) -> Iterator[Result]:
    """Many small files go to processes, since Python's share of each would hold threads up."""
    shared, alone = batch.split_by_size(jobs, processes)
    if shared:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import Value

        workers = min(processes, _MOST_WORKERS_ON_WINDOWS) if os.name == "nt" else processes
        done, task = Value("d"), partial(_run_in_worker, send=_count_locally, every_seconds=TICK_SECONDS / 4)
        # Read without the lock, which a killed worker may have taken with it.
        tick = _relay(lambda: done.get_obj().value, progress)
        with ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(done,)) as pool:
            yield from batch.run_on_executor(shared, pool, _PARCELS_AHEAD * processes, batch.on_one_thread, task, tick)
    yield from batch.run_here(alone, progress)


def run_on_cluster(jobs: Iterable[batch.Sized], address: str, progress: Progress) -> Iterator[Result]:
    """The workers must see the files at the same paths."""
    import logging

    try:
        from distributed import Client
    except ImportError:
        raise IflowError(
            "--scheduler needs Dask: run `pip install distributed`, or install iflow's [dask] extra"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # a lost worker is reported with its files
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IflowError(f"cannot reach the scheduler at {address} ({error})") from None
    with client:
        topic, done = f"iflow-{os.urandom(8).hex()}", [0.0]

        def count(event: tuple[float, float]) -> None:
            done[0] += event[1]

        client.subscribe_topic(topic, count)
        task, tick = partial(_run_in_cluster, topic), _relay(lambda: done[0], progress)
        yield from batch.run_elsewhere(jobs, client.get_executor(pure=False), task, tick)
