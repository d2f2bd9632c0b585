"""--files-from: the names of the inputs, from a file or a pipe."""

import os
import re
from pathlib import Path

import click

from iflowcli.cli.messages import input_name
from iflowcli.errors import FileError
from iflowcli.files.sources import read_source


def all_names(files: tuple[str, ...], files_from: str | None, null: bool) -> tuple[str, ...]:
    """The arguments, and then the list. In a list, - is the file of that name."""
    if files_from is None:
        if null:
            raise click.UsageError("--null says how to read --files-from, which is not given")
        return files
    if files_from == "-" and "-" in files:
        raise click.UsageError("standard input cannot be both an input and the list of inputs")
    path = None if files_from == "-" else Path(files_from)
    try:
        listed = bytes(read_source(path))
        # No name holds a NUL, so a list that has one is separated by them.
        entries = listed.split(b"\0") if null or b"\0" in listed else re.split(rb"\r?\n", listed)
        names = [os.fsdecode(entry) for entry in entries if entry]
    except (FileError, UnicodeError) as error:
        raise FileError(f"{input_name(path)}: {error}") from None
    return (*files, *(os.path.join(os.curdir, name) if name == "-" else name for name in names))
