"""network.md, "Model files", and README.md's table of the models that ship with iflow."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .errors import Refused, require
from .shape import Array

WEIGHTS = Path(__file__).resolve().parents[2] / "weights"

SHIPPED = {
    1: ("photo", "91aebd1f"),
    2: ("graphics", "56eff2e8"),
    3: ("best", "dde6a7ac"),
    4: ("flowpp32", "d01a276c"),
    5: ("flowpp64", "17ac5c29"),
    6: ("colours", "2ccc6516"),
    7: ("full", "a320fb2b"),
    8: ("best-full", "153c5b75"),
    9: ("fast", "d8cb4248"),
    10: ("jpeg", "82683a67"),
    11: ("blocks", "a72e79dd"),
    12: ("lean", "29c93b9a"),
    13: ("sensor", "dd49a09d"),
    14: ("flowpp", "503bb999"),
}

ELEMENT_TYPES = {"U8": "u1", "I8": "i1", "I16": "<i2", "U16": "<u2", "I32": "<i4"}


@dataclass(frozen=True)
class ModelFile:
    name: str
    family: str
    config: dict[str, Any]
    header: dict[str, Any]
    contents: bytes

    def array(self, name: str, dtype: str, shape: tuple[int, ...], bound: int) -> Array:
        """A fresh copy of an array whose values must lie within ±bound."""
        entry = self.header.get(name)
        require(entry and entry["dtype"] == dtype and tuple(entry["shape"]) == shape, f"a model has no proper {name}")
        start, end = self.header[name]["data_offsets"]
        array = np.frombuffer(self.contents[start:end], ELEMENT_TYPES[dtype]).astype(np.int64).reshape(shape)
        require(np.abs(array).max() <= bound, f"a model's {name} is out of range")
        return array


@cache
def find_model(name: int | bytes) -> ModelFile:
    """The shipped model with this byte or this id."""
    for byte, (file, model_id) in SHIPPED.items():
        if name in (byte, bytes.fromhex(model_id)):
            data = (WEIGHTS / f"{file}.safetensors").read_bytes()
            require(hashlib.sha256(data).hexdigest().startswith(model_id), f"the file of {file} has another id")
            return read_model_file(data)
    raise Refused("a model is unknown")


def read_model_file(data: bytes) -> ModelFile:
    end = 8 + int.from_bytes(data[:8], "little")
    header = json.loads(data[8:end])
    about = json.loads(header["__metadata__"]["iflow"])
    require(about["version"] == 1, "a model file's version is unknown")
    return ModelFile(about["name"], about["family"], about["config"], header, data[end:])
