"""What a restored file is called. A record may hold any name, so only a bare file name is ever used."""

import os
import re
from pathlib import Path, PureWindowsPath

from iflowcli.archive.peek import peek_format
from iflowcli.container.format import SUFFIX, read_front
from iflowcli.errors import IflowError
from iflowcli.files.sources import start_of
from iflowcli.formats.table import PNG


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
        return bare_name(read_front(start_of(path))[2])
    except (OSError, IflowError):
        return None


def restored_name(source: Path, suffix: str, keep_name: bool) -> str:
    """a.ifl gives a.png, and a.tif.ifl a.tif. A `suffix` that was asked for takes the place of the usual one."""
    try:
        kind = peek_format(start_of(source))
    except (OSError, IflowError):
        kind = PNG
    name = source.stem if source.suffix.lower() == SUFFIX else source.name
    if stored := keep_name and stored_name(source):
        name = stored
    elif kind == PNG or name == source.name or not Path(name).suffix:
        name += kind.suffix
    return Path(name).stem + suffix if suffix else name
