"""The sensor model's kernels (csrc/models/sensor)."""

from typing import Any, NamedTuple

import numpy as np

from iflowcli.native.library import TRACE, Plane, Traces, address, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.stack import Stack

LONGEST_STRIDE: int = lib.SENSOR_STRIDES - 1


class SensorSegment(NamedTuple):
    """Samples in one or three channels, and the fields of their payload. A sheet is one channel of one plane."""

    samples: Plane
    top: int
    planes: int
    lags: tuple[int, int]  # how many sheets back the two guides lie, or 0 for none
    are_alike: bool  # whether a sheet takes over the regression of the one before
    stride: int  # the network learns from one step in so many, or with 0 from none
    hole: int | None  # some sample must have another level

    def to_c(self, meter: Meter | None = None) -> Any:
        """It points into `samples` and the meter, which must outlive it."""
        height, _, channels = self.samples.shape
        assert channels in (1, 3) and height % self.planes == 0 and 0 <= self.stride <= LONGEST_STRIDE
        assert all(0 <= lag < self.planes * channels for lag in self.lags)
        segment = ffi.new("sensor_segment *")
        describe_raster(segment.image, self.samples, self.top, meter)
        levels = self.samples if self.hole is None else self.samples[self.samples != self.hole]
        segment.low, segment.high = int(levels.min()), int(levels.max())
        segment.planes, segment.lags = self.planes, self.lags
        segment.are_alike, segment.stride = self.are_alike, self.stride
        segment.hole = lib.SENSOR_NO_HOLE if self.hole is None else self.hole
        return segment


def encode(network: Network, segment: SensorSegment, stack: Stack, meter: Meter) -> None:
    """Pushes a whole payload."""
    check(lib.sensor_encode(variant(), network.spec, segment.to_c(meter), stack.handle))


def decode(network: Network, samples: Plane, top: int, stack: Stack, meter: Meter) -> None:
    """Pops one, and fills the samples."""
    image = ffi.new("raster *")
    describe_raster(image, samples, top, meter)
    check(lib.sensor_decode(variant(), network.spec, image, stack.handle))


def trace(segment: SensorSegment, every: int = 1) -> Traces:
    """What the network sees at about one sample in `every`."""
    traces = np.empty(min(segment.samples.size, 2 * segment.samples.size // every + 16), TRACE)
    count = ffi.new("size_t *", len(traces))
    check(lib.sensor_trace(variant(), segment.to_c(), every, address(traces), count))
    return traces[: count[0]]
