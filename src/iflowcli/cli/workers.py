"""Where a batch's jobs run: on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Iterator, Sequence

from iflowcli.cli import signals
from iflowcli.codec.settings import Progress
from iflowcli.errors import IflowError
from iflowcli.files import batch
from iflowcli.files.job import Result


def run_locally(jobs: Sequence[batch.Sized], processes: int, progress: Progress) -> Iterator[Result]:
    """Many small files go to processes, since Python's share of each would hold threads up."""
    shared, alone = batch.split_by_size(jobs, processes)
    if shared:
        from concurrent.futures import ProcessPoolExecutor

        workers = min(processes, 61) if os.name == "nt" else processes  # the most that Windows allows

        with ProcessPoolExecutor(workers, initializer=signals.install_in_worker) as pool:
            yield from batch.run_on_executor(batch.on_one_thread(shared), pool, 4 * processes, progress)
    yield from batch.run_one_by_one(alone, progress)


def run_on_cluster(jobs: Sequence[batch.Sized], address: str, progress: Progress) -> Iterator[Result]:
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
        yield from batch.run_elsewhere(jobs, client.get_executor(pure=False), progress)
