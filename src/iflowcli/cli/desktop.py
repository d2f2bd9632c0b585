"""The user's desktop: its viewer, and freedesktop's files for a MIME type, a thumbnailer and an opener."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click

from iflowcli.errors import FileError

_TYPE = "image/x-iflow"
_MIME_INFO = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_TYPE}">
    <comment>iflow image</comment>
    <glob pattern="*.ifl"/>
    <magic priority="50"><match type="string" offset="0" value="\\x89IFL"/></magic>
  </mime-type>
</mime-info>
"""


def has_viewer() -> bool:
    """Whether a window could be opened where the user sits."""
    if sys.platform in ("darwin", "win32"):
        return "SSH_CONNECTION" not in os.environ
    return bool((os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")) and shutil.which("xdg-open"))


def show(path: Path) -> None:
    """Does not wait for the viewer."""
    if click.launch(str(path)):
        raise FileError("no viewer could be started; --terminal draws it here")


def _quoted(argument: str) -> str:
    """For an Exec line, whose backslashes are read twice."""
    if re.fullmatch(r"[\w/.+-]+", argument):
        return argument
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", argument).replace("\\", "\\\\").replace("%", "%%") + '"'


def install() -> list[Path]:
    """Returns the files that it wrote."""
    if sys.platform in ("darwin", "win32"):
        raise FileError("previews need a freedesktop file manager, as on Linux")
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    # -P keeps the folder that is being browsed off Python's path.
    view, shared = f"{_quoted(sys.executable)} -P -m iflowcli view", f"TryExec={sys.executable}\nMimeType={_TYPE};\n"
    files = {
        home / "mime/packages/iflow.xml": _MIME_INFO,
        home / "thumbnailers/iflow.thumbnailer": f"[Thumbnailer Entry]\n{shared}Exec={view} --thumbnail %s %o %i\n",
        home / "applications/iflow.desktop": (
            f"[Desktop Entry]\nType=Application\nName=iflow\nNoDisplay=true\n{shared}Exec={view} %F\n"
        ),
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    for tool, folder in (("update-mime-database", "mime"), ("update-desktop-database", "applications")):
        if shutil.which(tool):
            subprocess.run([tool, home / folder], check=False, capture_output=True)
    return list(files)
