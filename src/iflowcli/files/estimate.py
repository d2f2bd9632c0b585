"""What compressing would come to, from a sample that is compressed in memory."""

import os
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iflowcli.files.batch import peek_pixels, split_by_size
from iflowcli.files.job import Job, Result, attempt
from iflowcli.stages import finish

_SAMPLES = 24


class Estimate(NamedTuple):
    """A sampled file that failed counts as staying the same size."""

    files: int
    sampled: int
    input_bytes: int
    output_bytes: int
    seconds: float
    failures: list[Result]


def _size(job: Job) -> int:
    with suppress(OSError):
        return job.source.stat().st_size if job.source else 0
    return 0


def _sample(sizes: list[int]) -> dict[int, float]:
    """Which files, and how many like itself each stands for.

    They are met at even steps through all the bytes, smallest file first, so a large file is the likelier to count.
    """
    if len(sizes) <= _SAMPLES or not any(sizes):
        return dict.fromkeys(range(min(len(sizes), _SAMPLES)), 1)
    order, step = np.argsort(sizes, kind="stable"), sum(sizes) / _SAMPLES
    met = Counter(order[np.searchsorted(np.cumsum(np.take(sizes, order)), (np.arange(_SAMPLES) + 0.5) * step)].tolist())
    return {index: count * step / sizes[index] for index, count in met.items()}


def estimate(jobs: list[Job]) -> Estimate:
    """Nothing is written."""
    sizes, cores = [_size(job) for job in jobs], jobs[0].settings.thread_count if jobs else 1
    weights = _sample(sizes)
    sampled = [(jobs[index], peek_pixels(jobs[index])) for index in weights]
    is_shared = split_by_size(sampled, min(cores, _SAMPLES // 4))[0] is not None

    def try_out(job: Job) -> tuple[Result, float]:
        settings = replace(job.settings, threads=1) if is_shared else job.settings
        started = time.perf_counter()
        trial = job._replace(target=Path(os.devnull), settings=settings, verify=job.verify or job.remove)
        trial = trial._replace(remove=False, existing=None)
        return finish(attempt(trial)), (time.perf_counter() - started) / (min(cores, len(jobs)) if is_shared else 1)

    output, seconds, failures = 0.0, 0.0, []
    for index, weight in weights.items():
        result, taken = try_out(jobs[index])
        output += weight * (result.output_bytes or sizes[index])
        seconds += weight * taken
        failures += [result] if result.status == "failed" else []
    return Estimate(len(jobs), len(weights), sum(sizes), round(output), seconds, failures)
