"""Ending on a signal with nothing left behind.

The handler cleans up and then dies by the same signal. It raises no exception, so there is no moment at which one
could land between making a temporary file and guarding it.
"""

import os
import signal
import sys
from contextlib import suppress
from types import FrameType

from iflowcli.cli.messages import escaped
from iflowcli.files.capture import keep_captures
from iflowcli.files.descriptors import write_all
from iflowcli.files.output import discard_unfinished

_STANDARD_ERROR = 2
_SECONDS_FOR_A_WORKER = 10  # to clean up
_KILLED = 128  # shells add it to the number of the signal
_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def install() -> None:
    """For the signals that are not already ignored."""
    for number in _ENDING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, end_by)


def end_by(number: int, frame: FrameType | None = None) -> None:
    """Keeps a stream's finished images, removes temporary files, ends the workers, and dies by the signal."""
    for other in _ENDING:
        signal.signal(other, signal.SIG_IGN)
    for kept in keep_captures():
        with suppress(OSError):  # not through sys.stderr, which the signal may have caught in the middle of a write
            write_all(_STANDARD_ERROR, [f"iflow: interrupted; {escaped(kept)}\n".encode()])
    discard_unfinished()
    if multiprocessing := sys.modules.get("multiprocessing"):
        workers = multiprocessing.active_children()
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(_SECONDS_FOR_A_WORKER)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(_KILLED + number)


def end_on_closed_pipe() -> None:
    """Quietly, as other filters do."""
    end_by(getattr(signal, "SIGPIPE", signal.SIGTERM))


def install_in_worker() -> None:
    """A worker also ends when its parent is killed."""
    import multiprocessing
    import threading

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    install()
    signal.signal(signal.SIGTERM, end_by)
    threading.Thread(target=follow_parent, daemon=True).start()
