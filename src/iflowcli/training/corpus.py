"""The examples of a folder, with some held out for validation."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

Example = TypeVar("Example")
MOST_VALIDATED = 100  # of the held-out images, so that scoring a large folder stays quick
_HELD_OUT_ONE_IN = 12


@dataclass(frozen=True)
class Corpus(Generic[Example]):
    """Examples in memory."""

    train: list[Example]
    validation: list[Example]


def is_held_out(path: Path) -> bool:
    """By name, so that the split survives added files; crops named NAME-1, NAME-2 stay on one side."""
    head, _, tail = path.stem.rpartition("-")
    source = head if tail.isdigit() else path.stem
    return zlib.crc32(source.encode(errors="replace")) % _HELD_OUT_ONE_IN == 0


def read_corpus(folder: Path, read: Callable[[Path], Example | None]) -> Corpus[Example]:
    """What `read` makes of each file under `folder`. It gives None for one to pass over."""
    train: list[Example] = []
    validation: list[Example] = []
    for path in sorted(folder.rglob("*")):
        if path.is_file() and (example := read(path)) is not None:
            (validation if is_held_out(path) else train).append(example)
    # Files that are numbered under one name all fall on one side, which may be the wrong one.
    if len(validation) > len(train):
        return Corpus(train + validation, [])
    return Corpus(train, validation)
