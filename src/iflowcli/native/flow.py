"""The deep flows' networks, mixtures and MST in C (csrc/models/flow/flow.h). A structure is given as a dictionary."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import address, check, ffi, lib, variant
from iflowcli.native.stack import Stack

MAX_COMPONENTS: int = lib.FLOW_MAX_COMPONENTS

Wide = npt.NDArray[np.int64]
Activations = npt.NDArray[np.int32]
Fields = dict[str, Any]


def _pointed(value: Any) -> Any:
    """Arrays become pointers, and live as long as `value` does."""
    if isinstance(value, dict):
        return {name: _pointed(member) for name, member in value.items()}
    return address(value) if isinstance(value, np.ndarray) else value


class Network:
    """A `flow_network`. Several threads may run it at once."""

    def __init__(self, fields: Fields, blocks: list[Fields]) -> None:
        self._arrays = fields, blocks
        self._blocks = ffi.new("flow_block[]", [_pointed(block) for block in blocks])
        self._handle = ffi.new(
            "flow_network *", {**_pointed(fields), "blocks": self._blocks, "block_count": len(blocks)}
        )

    def run(self, inputs: Activations, contexts: Activations | None, outputs: Wide) -> None:
        """Fills `outputs`. Each array is contiguous, with patches along its first axis."""
        arrays = map(address, (inputs, contexts, outputs))
        check(lib.flow_run_network(variant(), self._handle, *arrays, len(inputs)))


class Perceptron:
    """A `flow_perceptron`. Several threads may run it at once."""

    def __init__(self, layers: list[Fields], is_final: bool) -> None:
        self._arrays, self.outputs = layers, layers[-1]["outputs"]
        self._layers = ffi.new("flow_linear[]", [_pointed(layer) for layer in layers])
        self._handle = ffi.new("flow_perceptron *", [self._layers, len(layers), is_final])

    def run(self, inputs: Activations, outputs: Activations) -> None:
        """Fills `outputs`. Both arrays are contiguous, and shaped (row, channel)."""
        check(lib.flow_run_perceptron(variant(), self._handle, address(inputs), address(outputs), len(inputs)))


class Mixtures:
    """A `flow_mixtures`."""

    def __init__(self, fields: Fields) -> None:
        self._arrays, self._handle = fields, ffi.new("flow_mixtures *", _pointed(fields))

    def intervals(self, indices: Wide) -> tuple[Wide, Wide]:
        """The lower end and the width of each element's interval."""
        lows, widths = np.empty_like(indices), np.empty_like(indices)
        lib.flow_mixture_intervals(self._handle, *map(address, (indices, lows, widths)))
        return lows, widths

    def find(self, values: Wide) -> tuple[Wide, Wide, Wide]:
        """The index, the lower end and the width of the interval that holds each value, or of the nearest."""
        indices, lows, widths = (np.empty_like(values) for _ in range(3))
        lib.flow_mixture_find(self._handle, *map(address, (values, indices, lows, widths)))
        return indices, lows, widths


def scale(stack: Stack, values: Wide, times: Wide | int, over: Wide | int, part: int, backwards: bool) -> None:
    """MST on contiguous values shaped (patch, value), in place.

    A factor is one number, or has the values' shape. The caller has checked that each is a range of the stack.
    """
    factors = [{"all": factor} if isinstance(factor, int) else {"each": address(factor)} for factor in (times, over)]
    job = ffi.new("flow_scaling *", [address(values), *factors, *values.shape, part, backwards])
    check(lib.flow_scale(stack.handle, job))
