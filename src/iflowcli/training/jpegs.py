"""The JPEG files of a folder, and their coefficients."""

from pathlib import Path

import numpy as np

from iflowcli.errors import InputError
from iflowcli.formats.jpeg.coefficients import Coefficients
from iflowcli.formats.jpeg.outline import outline
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.native.blocks import BlockPlane
from iflowcli.training.corpus import Corpus, read_corpus

_SIGNATURE = b"\xff\xd8\xff"
_ODD_COLUMNS = np.tile(np.array([1, -1], np.int16), 32)
_ODD_ROWS = _ODD_COLUMNS[:8].repeat(8)


def _read_jpeg(path: Path) -> bytes | None:
    """None for anything but a JPEG whose coefficients can be read."""
    try:
        with path.open("rb") as file:
            if file.read(len(_SIGNATURE)) != _SIGNATURE:
                return None
            data = _SIGNATURE + file.read()
        next(Coefficients(outline(memoryview(data))).bands(1))
    except (OSError, FlawError):
        return None
    return data


def load_jpegs(folder: Path) -> Corpus[bytes]:
    """Every JPEG under `folder` that iflow models; other files are passed over."""
    corpus = read_corpus(folder, _read_jpeg)
    if not corpus.train:
        raise InputError(f"{folder}: holds no JPEGs to train on")
    return corpus


def read_planes(file: bytes, mcu_rows: int, rng: np.random.Generator) -> list[BlockPlane]:
    """One of a JPEG's bands of that many rows."""
    coefficients = Coefficients(outline(memoryview(file)))
    geometry, bands = coefficients.geometry, coefficients.bands(mcu_rows)
    for _ in range(rng.integers(-(-geometry.mcu_rows // mcu_rows))):
        next(bands)
    return [
        BlockPlane(plane, component.across, component.down, np.array(component.steps, np.uint16))
        for plane, component in zip(next(bands), geometry.components, strict=True)
    ]


def mirrored(planes: list[BlockPlane], rng: np.random.Generator) -> list[BlockPlane]:
    """As they are half the time, or else flipped one way or the other, which negates the odd frequencies."""
    if rng.random() < 0.5:
        return planes
    axis, signs = (0, _ODD_ROWS) if rng.random() < 0.4 else (1, _ODD_COLUMNS)
    return [p._replace(coefficients=np.ascontiguousarray(np.flip(p.coefficients, axis) * signs)) for p in planes]
