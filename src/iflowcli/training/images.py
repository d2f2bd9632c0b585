"""The training images of a folder, with a part held out for validation."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
from PIL import Image

from iflowcli.errors import InputError

Pixels = npt.NDArray[np.uint8]
_HELD_OUT_ONE_IN = 12


@dataclass(frozen=True)
class Corpus:
    """Images in memory."""

    train: list[Pixels]
    validation: list[Pixels]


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
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            continue
    if not train and not validation:
        raise InputError(f"{folder}: holds no images to train on")
    return Corpus(train, validation) if train else Corpus(validation, [])
