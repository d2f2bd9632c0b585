"""On Windows the shell expands nothing, so the command does: `~`, variables and patterns."""

import glob
import os
import re

# A pattern in the name of an output could only ever pick some other file to overwrite.
_NAMES_AN_OUTPUT = re.compile(r"-[a-zA-Z0-9]*o|--output|--output-dir|--heatmap")


def expanded(arguments: list[str]) -> list[str]:
    """A name that exists stands for itself, so that scan[1].png is never taken for scan1.png."""
    words = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        name = argument if os.path.lexists(argument) else os.path.expandvars(os.path.expanduser(argument))
        is_literal = os.path.lexists(name) or _NAMES_AN_OUTPUT.fullmatch(before)
        words += [name] if is_literal else sorted(glob.glob(name, recursive=True)) or [name]
    return words
