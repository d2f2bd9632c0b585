"""The training images of a folder, with a part held out for validation."""

import contextlib
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
from PIL import Image

from iflowcli.errors import InputError

Pixels = npt.NDArray[np.uint8]
_HELD_OUT_ONE_IN = 12
_UNREADABLE = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)


@dataclass(frozen=True)
class Corpus:
    """Images in memory."""

    train: list[Pixels]
    validation: list[Pixels]


@dataclass(frozen=True)
class DeepCorpus:
    """16-bit grey images in memory, each shaped (row, column)."""

    train: list[npt.NDArray[np.uint16]]
    validation: list[npt.NDArray[np.uint16]]


def is_held_out(path: Path) -> bool:
    """By name, so that the split survives added files; crops named NAME-1, NAME-2 stay on one side."""
    head, _, tail = path.stem.rpartition("-")
    source = head if tail.isdigit() else path.stem
    return zlib.crc32(source.encode(errors="replace")) % _HELD_OUT_ONE_IN == 0


def load_corpus(folder: Path, mode: str = "RGB") -> Corpus:
    """Every image under `folder` that Pillow can read; other files are passed over."""
    train: list[Pixels] = []
    validation: list[Pixels] = []
    for path in sorted(folder.rglob("*")):
        try:
            with Image.open(path) as image:
                deep = image.mode.startswith("I;16")
                shallow = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8)) if deep else image
                (validation if is_held_out(path) else train).append(np.asarray(shallow.convert(mode)))
        except _UNREADABLE:
            continue
    if not train and not validation:
        raise InputError(f"{folder}: holds no images to train on")
    return Corpus(train, validation) if train else Corpus(validation, [])


def load_deep(folder: Path) -> DeepCorpus:
    """The 16-bit grey images under `folder`, with all their bits. There may be none."""
    corpus = DeepCorpus([], [])
    for path in sorted(folder.rglob("*")):
        with contextlib.suppress(*_UNREADABLE), Image.open(path) as image:
            if image.mode.startswith("I;16"):
                (corpus.validation if is_held_out(path) else corpus.train).append(np.asarray(image, np.uint16))
    return corpus if corpus.train else DeepCorpus(corpus.validation, [])
