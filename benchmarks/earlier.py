"""An earlier commit as a contender. It is built under build/, and runs in a process of its own that times itself."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
_SERVER = """
import pickle, sys, time
import iflowcli
assert iflowcli.__file__.startswith(sys.argv[1])
while sys.stdin.buffer.peek():
    function, value, options = pickle.load(sys.stdin.buffer)
    started = time.process_time()
    result = getattr(iflowcli, function)(value, **options)
    pickle.dump((result, time.process_time() - started), sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""


def installed(commit: str) -> Path:
    """A folder for PYTHONPATH."""
    name = subprocess.check_output(["git", "-C", ROOT, "rev-parse", f"{commit}^{{commit}}"], text=True).strip()
    if not (folder := ROOT / "build" / "earlier" / name).exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
        subprocess.run([*pip, f"git+{ROOT.as_uri()}@{name}"], check=True)
    return folder


class Earlier:
    """Calls the public functions of a commit, or of the iflow that the Python at a path has installed."""

    def __init__(self, when: str) -> None:
        command, environment = [when, "-c", _SERVER, ""], dict(os.environ)
        if not os.path.isfile(when):
            environment["PYTHONPATH"] = folder = str(installed(when))
            command = [sys.executable, "-c", _SERVER, folder]
        self._server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)

    def timed(self, function: str, value: Any, **options: Any) -> tuple[Any, float]:
        """The result, and the seconds that it took there."""
        assert self._server.stdin and self._server.stdout
        pickle.dump((function, value, options), self._server.stdin)
        self._server.stdin.flush()
        return pickle.load(self._server.stdout)
