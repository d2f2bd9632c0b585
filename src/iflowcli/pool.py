"""Work on threads, never more at once than the caller allows. The C releases the GIL, so they suffice in an image.

A thread that calls in from outside has one pool, which its jobs and their jobs share. Each of them, and that thread,
holds one of the pool's seats while it works, and lends it out while it waits. So calls may nest at any depth.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Generic, TypeVar

from iflowcli.progress import TICK_SECONDS, Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Signal = Callable[[], object]


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _nothing() -> None:
    pass


def ordered_map(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    threads: int,
    tick: Signal = _nothing,
    abandon: Signal = _nothing,
) -> Iterator[Outcome]:
    """Like `map`, with a few items in hand for each thread. With 0 threads the caller does the work.

    `tick` is called now and then during a wait. If the caller gives up, as on Ctrl-C, `abandon` is called before
    the running work is waited for.
    """
    return _on_threads(work, items, threads, tick, abandon) if threads else map(work, items)


def _on_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int, tick: Signal, abandon: Signal
) -> Iterator[Outcome]:
    pool, pending = _here.pool, deque["_Job[Outcome]"]()

    def oldest() -> Outcome:
        pool.wait_for(pending[0], tick)
        return pending.popleft().outcome()

    try:
        for item in items:
            pending.append(_Job(partial(work, item), threads, _here.is_aside))
            pool.submit(pending[-1])
            if len(pending) > 2 * threads:
                yield oldest()
        while pending:
            yield oldest()
    except BaseException:
        abandon()
        raise
    finally:
        pool.withdraw(pending)


@contextmanager
def aside(work: Callable[[Progress], Outcome], threads: int, progress: Progress) -> Iterator[Callable[[], Outcome]]:
    """Runs `work` in the seats that other jobs leave empty, and gives a function that waits for its outcome.

    What it reports reaches `progress` on the caller's thread. Once the caller has left, its next report ends it.
    """
    reports, is_wanted = deque[float](), True

    def report(pixels: float) -> None:
        if not is_wanted:
            raise _Unwanted
        reports.append(pixels)

    def relay() -> None:
        progress(sum(reports.popleft() for _ in range(len(reports))))

    def outcome() -> Outcome:
        pool.wait_for(job, relay)
        relay()
        return job.outcome()

    pool, job = _here.pool, _Job(partial(work, report), threads, is_aside=True)
    try:
        pool.submit(job)
        yield outcome
    finally:
        is_wanted = False
        pool.withdraw([job])


class _Unwanted(BaseException):
    """Unwinds work whose outcome nobody will take."""


class _Job(Generic[Outcome]):
    """It starts only while fewer than `threads` seats are held."""

    def __init__(self, work: Callable[[], Outcome], threads: int, is_aside: bool) -> None:
        self._work, self.threads, self.is_aside = work, threads, is_aside
        self._error: BaseException | None = None
        self.ended = threading.Event()

    def run(self) -> None:
        try:
            self._outcome = self._work()
        except BaseException as error:
            self._error = error
        del self._work  # and with it the item, which may be large

    def outcome(self) -> Outcome:
        if self._error:
            raise self._error
        return self._outcome


class _Pool:
    """Its threads end when they find nothing to start, so it needs no closing."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # a generator that is collected withdraws its jobs from wherever that happens
        self._queued, self._queued_aside = deque[_Job[Any]](), deque[_Job[Any]]()
        self._running, self._awaited = set[_Job[Any]](), set[_Job[Any]]()

    def submit(self, job: _Job[Any]) -> None:
        with self._lock:
            self._queue_of(job).append(job)
        self._fill_seats()

    def wait_for(self, job: _Job[Any], tick: Signal) -> None:
        """The waiter's seat is free until the job ends, and it then has the job's."""
        try:
            with self._lock:
                if job.ended.is_set():
                    return
                self._awaited.add(job)
            self._fill_seats()
            while not job.ended.wait(TICK_SECONDS):
                tick()
        finally:
            with self._lock:
                self._awaited.discard(job)

    def withdraw(self, jobs: Iterable[_Job[Any]]) -> None:
        """Drops those that have not started, and waits for the others."""
        with self._lock:
            started = [job for job in jobs if job in self._running]
            for job in jobs:
                if job in self._queue_of(job):
                    self._queue_of(job).remove(job)
        for job in started:
            self.wait_for(job, _nothing)

    def _queue_of(self, job: _Job[Any]) -> deque[_Job[Any]]:
        return self._queued_aside if job.is_aside else self._queued

    def _startable(self) -> int:
        """How many jobs could start now. The 1 is the outside thread's seat."""
        first = self._queued or self._queued_aside
        held = 1 + len(self._running) - len(self._awaited)
        return min(first[0].threads - held, len(self._queued) + len(self._queued_aside)) if first else 0

    def _fill_seats(self) -> None:
        with self._lock:
            wanted = self._startable()
        for _ in range(wanted):
            threading.Thread(target=self._serve, name="iflow").start()

    def _serve(self) -> None:
        _here.pool = self
        while job := self._take():
            _here.is_aside = job.is_aside
            job.run()
            with self._lock:
                self._running.discard(job)
                self._awaited.discard(job)
                job.ended.set()

    def _take(self) -> _Job[Any] | None:
        with self._lock:
            if self._startable() <= 0:
                return None
            job = (self._queued or self._queued_aside).popleft()
            self._running.add(job)
            return job


class _Here(threading.local):
    """A thread's pool, and whether it is working for `aside`."""

    def __init__(self) -> None:
        self.pool, self.is_aside = _Pool(), False


_here = _Here()
if hasattr(os, "register_at_fork"):  # a child has none of the threads that held seats
    os.register_at_fork(after_in_child=lambda: _Here.__init__(_here))
