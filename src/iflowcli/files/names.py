"""The original's name, as -N restores it. A record may hold anything there, so only a bare file name is ever used."""

import os
import re
from pathlib import Path, PureWindowsPath

from iflowcli.archive.peek import PEEK_BYTES
from iflowcli.container.format import MAGIC, read_front
from iflowcli.errors import IflowError


def bare_name(stored: bytes) -> str | None:
    """What follows the last slash of either kind, if a file here can safely be called that."""
    try:
        name = re.split(r"[/\\]", os.fsdecode(stored))[-1]
    except UnicodeError:
        return None
    if os.name == "nt" and (re.search(r'[:<>"|?*]|[. ]$', name) or PureWindowsPath(name).is_reserved()):
        return None
    return None if name in ("", ".", "..") or re.search(r"[\x00-\x1f\x7f]", name) else name


def stored_name(path: Path) -> str | None:
    """None if the file has none. If it cannot be read, its job will say so."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            start = file.read(PEEK_BYTES)
        return bare_name(read_front(start)[2]) if start.startswith(MAGIC) else None
    except (OSError, IflowError):
        return None
