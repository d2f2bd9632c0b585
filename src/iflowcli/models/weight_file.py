"""Frozen: model files: safetensors, which runs no code on loading, with iflow's description as one JSON string."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from iflowcli.errors import ModelError
from iflowcli.limits import MAX_MODEL_BYTES
from iflowcli.native.network import Network

SUFFIX = ".safetensors"
_VERSION = 1

Arrays = Mapping[str, npt.NDArray[Any]]


def write_weights(family: str, name: str, config: dict[str, Any], arrays: Arrays) -> bytes:
    """The same bytes for the same arguments, since they give the model its id."""
    description = {"version": _VERSION, "family": family, "name": name, "config": config}
    contiguous = {key: np.ascontiguousarray(array) for key, array in arrays.items()}
    return save(contiguous, {"iflow": json.dumps(description, sort_keys=True)})


def identity_of(path: Path) -> bytes:
    """A model's id: the start of its file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()[:4]


class WeightFile:
    """Checks the description on opening; arrays are read when asked for."""

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise ModelError(f"is larger than the limit of {MAX_MODEL_BYTES:,} bytes for a model")
        self.path = path
        try:
            with safe_open(path, "np") as file:
                description = json.loads(file.metadata()["iflow"])
            version, family, name, config = (description[key] for key in ("version", "family", "name", "config"))
        except (SafetensorError, KeyError, TypeError, ValueError, RecursionError):
            raise ModelError("is not an iflow model file") from None
        if version != _VERSION:
            raise ModelError("is a model file of a newer version: upgrade iflow")
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= 60 and isinstance(config, dict)):
            raise ModelError("has a malformed description")
        self.family, self.name = str(family), name
        self.config: dict[str, Any] = config

    def arrays(self) -> dict[str, npt.NDArray[Any]]:
        """All of them, by name."""
        try:
            with safe_open(self.path, "np") as file:
                return {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 (not a dict)
        except (SafetensorError, TypeError, ValueError, AttributeError):
            raise ModelError("holds an array that cannot be read") from None


def take_array(arrays: Arrays, key: str, dtype: npt.DTypeLike, shape: tuple[int, ...], reach: int) -> npt.NDArray[Any]:
    """Refuses one of another type or shape, or with values beyond `reach`."""
    array = arrays.get(key)
    if array is None or array.dtype != dtype or array.shape != shape or array.min() < -reach or array.max() > reach:
        raise ModelError(f"its array {key} is missing, or of the wrong type, shape or range")
    return array


def network_parts(network: Network) -> tuple[dict[str, Any], Arrays]:
    """A pixel network's config and arrays."""
    config = {"widths": network.widths, "head": network.head, "channels": network.channels, "rate": network.rate}
    return config, {"weights": network.weights, "biases": network.biases}


def read_network(config: dict[str, Any], arrays: Arrays, channels: int) -> Network:
    """Undoes `network_parts`."""
    try:
        sizes = tuple(config["widths"]), config["head"], config["channels"], config["rate"]
        network = Network(*sizes, arrays["weights"], arrays["biases"])
    except (KeyError, TypeError):
        raise ModelError("lacks a part of its network") from None
    if network.channels != channels:
        raise ModelError(f"its network must have {channels} channels")
    return network
