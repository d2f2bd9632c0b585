"""Ordered, bounded work on threads. The C releases the GIL, so threads are enough within one image."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from iflowcli.progress import TICK_SECONDS

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ordered_map(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    threads: int,
    tick: Callable[[], object] = lambda: None,
    abandon: Callable[[], object] = lambda: None,
) -> Iterator[Outcome]:
    """Like `map`, with a few items in hand for each thread. With 0 threads the caller does the work.

    `tick` is called now and then during a wait. If the caller gives up, as on Ctrl-C, `abandon` is called before
    the running work is waited for.
    """
    return _on_threads(work, items, threads, tick, abandon) if threads else map(work, items)


def _on_threads(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    threads: int,
    tick: Callable[[], object],
    abandon: Callable[[], object],
) -> Iterator[Outcome]:
    from concurrent.futures import Future, ThreadPoolExecutor, wait

    def oldest() -> Outcome:
        while not wait([pending[0]], TICK_SECONDS).done:
            tick()
        return pending.popleft().result()

    pool, pending = ThreadPoolExecutor(threads), deque[Future[Outcome]]()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield oldest()
        while pending:
            yield oldest()
    except BaseException:
        abandon()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
