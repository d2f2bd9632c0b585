"""The photo model's kernels (csrc/models/photo)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import TRACE, Plane, Traces, address, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.stack import Stack

PREDICTOR_SHAPE = (3, 42)
MAX_COEFFICIENT = 1023

Predictor = npt.NDArray[np.int32]


@dataclass(frozen=True)
class PhotoSegment:
    """Samples in one or three channels, none above `top`, and their linear predictor."""

    samples: Plane
    top: int
    predictor: Predictor
    fitted: bool

    def to_c(self, meter: Meter | None = None) -> Any:
        """It points into `samples` and the meter, which must outlive it."""
        assert self.samples.shape[2] in (1, 3)
        segment = ffi.new("photo_segment *")
        describe_raster(segment.image, self.samples, self.top, meter)
        segment.fitted = self.fitted
        ffi.memmove(segment.predictor, np.ascontiguousarray(self.predictor, np.int32), ffi.sizeof(segment.predictor))
        return segment


def fit(samples: Plane, top: int) -> PhotoSegment:
    """The segment with its least-squares predictor."""
    segment = PhotoSegment(samples, top, np.zeros(PREDICTOR_SHAPE, np.int32), True).to_c()
    check(lib.survey_fit_photo(variant(), segment))
    predictor = np.frombuffer(ffi.buffer(segment.predictor), np.int32).reshape(PREDICTOR_SHAPE).copy()
    return PhotoSegment(samples, top, predictor, True)


def encode(network: Network, segment: PhotoSegment, stack: Stack, meter: Meter) -> None:
    """Pushes the segment's levels."""
    check(lib.photo_encode(variant(), network.spec, segment.to_c(meter), stack.handle))


def decode(network: Network, segment: PhotoSegment, stack: Stack, meter: Meter) -> None:
    """Fills the segment's samples."""
    check(lib.photo_decode(variant(), network.spec, segment.to_c(meter), stack.handle))


def trace(segment: PhotoSegment, every: int = 1) -> Traces:
    """What the network sees at about one pixel in `every`."""
    height, width, _ = segment.samples.shape
    traces = np.empty(min(height * width, 2 * height * width // every + 16), TRACE)
    count = ffi.new("size_t *", len(traces))
    check(lib.photo_trace(variant(), segment.to_c(), every, address(traces), count))
    return traces[: count[0]]
