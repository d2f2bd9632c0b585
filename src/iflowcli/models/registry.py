"""Finding models by name, by path and by id."""

import importlib
import os
import sys
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path

from iflowcli.errors import ModelError, describe
from iflowcli.models.base import Model
from iflowcli.models.blocks.model import BlocksModel
from iflowcli.models.corrected.model import CorrectedModel
from iflowcli.models.fast.model import FastModel
from iflowcli.models.flowpp.model import FlowModel
from iflowcli.models.graphics.model import GraphicsModel
from iflowcli.models.jpeg.model import JpegModel
from iflowcli.models.lean.model import LeanModel
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.sensor.model import SensorModel
from iflowcli.models.weight_file import SUFFIX, WeightFile, identity_of

# Files number these from 1, so a later release adds to the end of this list and changes nothing in it.
SHIPPED = (
    "photo",
    "graphics",
    "best",
    "flowpp32",
    "flowpp64",
    "colours",
    "full",
    "best-full",
    "fast",
    "jpeg",
    "blocks",
    "lean",
    "sensor",
    "flowpp",
)
_FAMILIES = (
    PhotoModel,
    GraphicsModel,
    FlowModel,
    CorrectedModel,
    FastModel,
    JpegModel,
    BlocksModel,
    LeanModel,
    SensorModel,
)
IMPORTABLE = ("imagenet32", "imagenet64", "cifar10")
_HOW_TO_IMPORT = "download its Flow++ checkpoint (docs/models.md says where) and run `iflow models import FILE.npz`"

ModelName = str | os.PathLike[str]


def data_folder() -> Path:
    """Where imported models live."""
    if "IFLOW_HOME" in os.environ:
        return Path(os.environ["IFLOW_HOME"]) / "models"
    if sys.platform == "win32":
        base = Path(os.environ.get("LOCALAPPDATA") or Path.home())
    elif sys.platform == "darwin":
        base = Path.home() / "Library" / "Application Support"
    else:
        base = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return base / "iflow" / "models"


def shipped_path(name: str) -> Path:
    """Inside the installed package."""
    return Path(importlib.import_module("iflowcli.weights").__file__ or "").with_name(name + SUFFIX)


def installed_paths() -> list[Path]:
    """The model files in the data folder."""
    return sorted(data_folder().glob("*" + SUFFIX))


@cache
def shipped(name: str) -> Model:
    """Loaded once."""
    return load(shipped_path(name))


def fallback() -> Model:
    """The model for what a chosen one cannot take."""
    return shipped("photo")


def family_of(model: Model) -> str:
    """For listing models. Nothing may be decided by it."""
    return model.family


def shipped_by_id(identity: bytes) -> Model | None:
    """By its number, or by its id, which loads shipped models only as far as the match."""
    if len(identity) == 1:
        return shipped(SHIPPED[identity[0] - 1]) if 0 < identity[0] <= len(SHIPPED) else None
    return next((shipped(name) for name in SHIPPED if shipped(name).id == identity), None)


def shipped_number(model: Model) -> int | None:
    """How a file names a shipped model."""
    is_shipped = model.name in SHIPPED and shipped(model.name).id == model.id
    return SHIPPED.index(model.name) + 1 if is_shipped else None


def load(path: Path) -> Model:
    """A model file of any family."""
    try:
        status = path.stat()
        return _load(path.absolute(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise ModelError(f"model {path}: {describe(error)}") from None
    except ModelError as error:
        raise ModelError(f"model {path}: {error}") from None


@lru_cache(maxsize=4)
def _load(path: Path, modified: int, size: int) -> Model:
    """The time and size are only there to key the cache."""
    file = WeightFile(path)
    for family in _FAMILIES:
        if file.family == family.family:
            return family(file, identity_of(path))
    raise ModelError("is of a family that this iflow does not know: upgrade iflow")


def by_name(name: ModelName) -> Model:
    """A shipped model, an installed one, or a model file."""
    if isinstance(name, str):
        if name in SHIPPED:
            return shipped(name)
        for path in installed_paths():
            if path.stem == name:
                return load(path)
        if name in IMPORTABLE and not os.path.isfile(name):
            raise ModelError(f"the model {name} is not installed: {_HOW_TO_IMPORT}")
        if not os.path.exists(name):
            raise ModelError(f"{name} is neither a model file nor a model; `iflow models` lists them")
    return load(Path(name))


def by_id(identity: bytes, name: str, offered: Iterable[Model] = ()) -> Model:
    """The model that a file names. `name` is only a hint, and is empty for a shipped one."""
    for model in offered:
        if model.id == identity:
            return model
    if found := shipped_by_id(identity):
        return found
    for path in sorted(installed_paths(), key=lambda path: path.stem != name):
        if path.is_file() and identity_of(path) == identity:
            return load(path)
    advice = _HOW_TO_IMPORT if name in IMPORTABLE else "give its file with --model" if name else "upgrade iflow"
    raise ModelError(f"needs the model {name + ' ' if name else ''}with id {identity.hex()}: {advice}")
