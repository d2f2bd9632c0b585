"""Hands a segment to its model's family."""

from collections.abc import Callable

from . import fast
from .errors import require
from .model_files import ModelFile, find_model
from .record import ModelName
from .shape import Array, Task

FAMILIES: dict[str, Callable[[ModelFile, Task], Array]] = {
    "fast": fast.decode,
}


def decode_levels(name: ModelName, task: Task) -> Array:
    model = find_model(name)
    require(model.family in FAMILIES, f"{model.name} is of the family {model.family}, which is not decoded here")
    return FAMILIES[model.family](model, task)
