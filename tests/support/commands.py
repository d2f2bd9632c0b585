"""Running iflow as a real process."""

import os
import subprocess
import sys

IFLOW = [sys.executable, "-m", "iflowcli"]
PLAIN_KERNELS = {"ATEN_CPU_CAPABILITY": "default", "ONEDNN_MAX_CPU_ISA": "SSE41", "MKL_CBWR": "COMPATIBLE"}


def iflow(*arguments, code=0, data=b"", env=None, **options):
    command = [*IFLOW, *map(os.fspath, arguments)]
    done = subprocess.run(
        command, input=data, capture_output=True, env={**os.environ, **(env or {})}, timeout=900, **options
    )
    assert code in (None, done.returncode), done.stderr.decode()
    assert b"Traceback" not in done.stderr
    return done


def refusal(*arguments, **options):
    """The one line that a refused command prints."""
    done = iflow(*arguments, code=1, **options)
    assert done.stdout == b""
    (line,) = done.stderr.decode().splitlines()
    return line


def patched(patch, *arguments):
    """The command, with Python code run in its process first."""
    return [sys.executable, "-c", f"{patch}\nfrom iflowcli.cli import main\nmain()", *arguments]


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
