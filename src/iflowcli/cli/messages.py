"""What the commands print. Messages go to standard error, with control characters escaped."""

import json
import sys
from pathlib import Path
from typing import Any

import click


def escaped(text: object) -> str:
    """Safe to print: a file's name must not be able to steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def say(line: str) -> None:
    """A line on standard error, above any progress bar."""
    if progress := sys.modules.get("tqdm"):
        progress.tqdm.write(escaped(line), file=sys.stderr)
    else:
        click.echo(escaped(line), err=True)


def complain(line: str) -> None:
    """A line that starts with the program's name."""
    say(f"iflow: {line}")


def print_json(fields: dict[str, Any]) -> None:
    """One line on standard output."""
    click.echo(json.dumps(fields))


def input_name(path: Path | None) -> str:
    """As messages call it."""
    return "standard input" if path is None else str(path)


def size(count: int) -> str:
    """In decimal units."""
    for unit, scale in (("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if count >= scale:
            return f"{count / scale:.1f} {unit}"
    return f"{count} B"


def shares(pixels_by_model: dict[str, int]) -> str:
    """Such as "photo 80%, graphics 20%"."""
    total = sum(pixels_by_model.values())
    return ", ".join(f"{name} {pixels / total:.0%}" for name, pixels in pixels_by_model.items())
