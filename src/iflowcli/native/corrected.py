"""The corrected model's kernels (csrc/models/corrected)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Plane, address, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack

WEIGHTS_SHAPE: tuple[int, int] = (lib.CORRECTED_WEIGHT_SETS, lib.CORRECTED_INPUTS)
MAX_WEIGHT: int = lib.CORRECTED_MAX_WEIGHT

Weights = npt.NDArray[np.int16]


@dataclass(frozen=True)
class CorrectedSegment:
    """`flow` has the whole samples, and the top that is left after the shift. Coding moves `weights` on."""

    flow: PhotoSegment
    top: int
    shift: int
    is_full: bool
    hole: int | None
    weights: Weights

    def to_c(self, meter: Meter) -> Any:
        """It points into the samples, the weights and the meter, which must outlive it."""
        assert self.weights.shape == WEIGHTS_SHAPE and self.flow.top == self.top >> self.shift
        assert self.hole is None or (self.is_full and self.flow.samples.shape[2] == 1)
        flow, hole = self.flow.to_c(meter), -1 if self.hole is None else self.hole
        return ffi.new(
            "corrected_segment *", [flow[0], self.top, self.shift, self.is_full, hole, address(self.weights)]
        )


def encode(network: Network, segment: CorrectedSegment, stack: Stack, meter: Meter) -> None:
    """Pushes the segment's levels."""
    check(lib.corrected_encode(variant(), network.spec, segment.to_c(meter), stack.handle))


def decode(network: Network, segment: CorrectedSegment, stack: Stack, meter: Meter) -> None:
    """Fills the segment's samples."""
    check(lib.corrected_decode(variant(), network.spec, segment.to_c(meter), stack.handle))


def with_holes_filled(samples: Plane, top: int, hole: int) -> Plane:
    """A copy of one channel."""
    assert samples.shape[1] <= 1 << 15 and samples.shape[2] == 1
    filled, raster = samples.copy(), ffi.new("raster *")
    describe_raster(raster, filled, top)
    lib.corrected_fill_holes(raster, hole)
    return filled
