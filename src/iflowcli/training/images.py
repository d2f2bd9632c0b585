"""The training images of a folder."""

from functools import partial
from pathlib import Path

import numpy as np
import numpy.typing as npt
from PIL import Image

from iflowcli.errors import InputError
from iflowcli.training.corpus import Corpus, read_corpus

Pixels = npt.NDArray[np.uint8]  # (row, column, channel)
DeepPixels = npt.NDArray[np.uint16]  # (row, column)
_UNREADABLE = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)


def _is_deep(image: Image.Image) -> bool:
    return image.mode.startswith("I;16")


def _read_image(path: Path, mode: str) -> Pixels | None:
    try:
        with Image.open(path) as image:
            shallow = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8)) if _is_deep(image) else image
            return np.asarray(shallow.convert(mode))
    except _UNREADABLE:
        return None


def _read_deep(path: Path) -> DeepPixels | None:
    try:
        with Image.open(path) as image:
            return np.asarray(image, np.uint16) if _is_deep(image) else None
    except _UNREADABLE:
        return None


def load_images(folder: Path, mode: str = "RGB") -> Corpus[Pixels]:
    """Every image under `folder` that Pillow can read; other files are passed over."""
    corpus = read_corpus(folder, partial(_read_image, mode=mode))
    if not corpus.train:
        raise InputError(f"{folder}: holds no images to train on")
    return corpus


def load_deep(folder: Path) -> Corpus[DeepPixels]:
    """The 16-bit grey images under `folder`, with all their bits. There may be none."""
    return read_corpus(folder, _read_deep)
