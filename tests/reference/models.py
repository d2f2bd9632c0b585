"""Hands a segment to its model's family."""

from collections.abc import Callable
from functools import cache

from . import corrected, fast, graphics, jpeg, photo
from .blocks import pixels
from .errors import require
from .lean import decoding as lean
from .model_files import ModelFile, find_model
from .record import ModelName
from .sensor import decoding as sensor
from .shape import Array, Task

FAMILIES: dict[str, Callable[[ModelFile, Task], Array]] = {
    "blocks": pixels.decode,
    "corrected": corrected.decode,
    "fast": fast.decode,
    "graphics": graphics.decode,
    "jpeg": jpeg.decode,
    "lean": lean.decode,
    "photo": photo.decode,
    "sensor": sensor.decode,
}


def decode_levels(name: ModelName, task: Task) -> Array:
    """The segment's levels, which the caller must not change."""
    return _decode_once(name, task) if task.before is None else _decode(name, task)


def _decode(name: ModelName, task: Task) -> Array:
    model = find_model(name)
    require(model.family != "flow", f"{model.name} is a deep flow, which the reference does not decode")
    require(model.family in FAMILIES, f"{model.name} does not code segments")
    return FAMILIES[model.family](model, task)


# Many golden files differ only in their recipes.
_decode_once = cache(_decode)
