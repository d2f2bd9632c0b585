"""The pixel network's weights in the form that C reads (csrc/models/network)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.errors import ModelError
from iflowcli.native.library import address, ffi

FEATURES, SIDE, OUTPUTS = 96, 8, 16
HIDDEN_BITS, OUTPUT_BITS, ACTIVATION_BITS = 7, 8, 4
MAX_BIAS = 1 << 20
_MAX_WEIGHT, _MAX_DEPTH, _MAX_RATE = 127, 4, 4096
_WIDTHS = range(16, 256 + 1, 16)


def layer_shapes(widths: tuple[int, ...], head: int, channels: int) -> list[tuple[int, int]]:
    """Each layer's outputs and inputs, in the order trunk, heads, outputs."""
    trunk = list(zip(widths, (FEATURES, *widths), strict=False))
    return trunk + [(head, widths[-1] + SIDE)] * channels + [(OUTPUTS, head)] * channels


@dataclass(frozen=True, eq=False)
class Network:
    """Construction checks every bound that the C relies on."""

    widths: tuple[int, ...]
    head: int
    channels: int
    rate: int
    weights: npt.NDArray[np.int8]
    biases: npt.NDArray[np.int32]

    def __post_init__(self) -> None:
        sizes = (*self.widths, self.head)
        if not (
            all(type(number) is int for number in (*sizes, self.channels, self.rate))
            and 1 <= len(self.widths) <= _MAX_DEPTH
            and all(size in _WIDTHS for size in sizes)
            and self.channels in (1, 3, 4)
            and 0 <= self.rate <= _MAX_RATE
        ):
            raise ModelError("the network's sizes are outside the limits")
        shapes = layer_shapes(self.widths, self.head, self.channels)
        for name, array, dtype, count, reach in (
            ("weights", self.weights, np.int8, sum(o * i for o, i in shapes), _MAX_WEIGHT),
            ("biases", self.biases, np.int32, sum(o for o, _ in shapes), MAX_BIAS),
        ):
            if array.dtype != dtype or array.shape != (count,) or array.min() < -reach or array.max() > reach:
                raise ModelError(f"the network's {name} do not fit its sizes")

    def layers(self) -> list[tuple[npt.NDArray[np.int8], npt.NDArray[np.int32]]]:
        """Each one's weights, a row for each output, and biases."""
        shapes = layer_shapes(self.widths, self.head, self.channels)
        weights = np.split(self.weights, np.cumsum([o * i for o, i in shapes])[:-1])
        biases = np.split(self.biases, np.cumsum([o for o, _ in shapes])[:-1])
        return [(weight.reshape(shape), bias) for weight, bias, shape in zip(weights, biases, shapes, strict=True)]

    @cached_property
    def spec(self) -> Any:
        """A `network_spec`, which points into the arrays."""
        sizes = [len(self.widths), list(self.widths), self.head, self.channels, self.rate]
        return ffi.new("network_spec *", [*sizes, address(self.weights), address(self.biases)])
