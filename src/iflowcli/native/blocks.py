"""The blocks model's kernels (csrc/models/blocks)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.native.jpeg import plain_raster
from iflowcli.native.library import Plane, Traces, address, check, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack

FEATURES, STATISTICS, TAPS, OUTPUTS = 40, 16, 10, 16
KINDS, POSITIONS = 2, 64
WIDTHS = range(16, 65, 16)
MAX_EXPERTS = 32
ESCAPE_SYMBOL, END_SYMBOL = 2047, 2048

TRACE = np.dtype(
    [
        ("inputs", "u1", FEATURES + STATISTICS),
        ("taps", "i2", TAPS),
        ("bounds", "i4", 4),
        ("symbol", "i2"),
        ("log_unit", "i2"),
        ("place", "u1"),
        ("may_end", "u1"),
        ("padding", "u1", 2),
    ]
)


class BlockPlane(NamedTuple):
    """One component of a band of MCU rows. A decoder is given zeros and fills them."""

    coefficients: npt.NDArray[np.int16]  # contiguous, shaped (row, column, 64); row-major in a block, DC absolute
    across: int  # the sampling factors
    down: int
    steps: npt.NDArray[np.uint16]  # 64 of them, row-major


@dataclass(frozen=True, eq=False)
class Experts:
    """The arrays of a model file, as blocks.h lays them out."""

    widths: tuple[int, int]
    experts: npt.NDArray[np.uint8]
    weights: npt.NDArray[np.int8]
    statistics_weights: npt.NDArray[np.int8]
    biases: npt.NDArray[np.int32]

    @cached_property
    def handle(self) -> Any:
        arrays = self.experts, self.weights, self.statistics_weights, self.biases
        return ffi.new("blocks_weights *", [list(self.widths), *(address(array) for array in arrays)])


def layer_shapes(widths: tuple[int, int]) -> list[tuple[int, int]]:
    """The outputs and inputs of each of an expert's layers, without the statistics."""
    return list(zip((*widths, OUTPUTS), (FEATURES, *widths), strict=True))


def _describe(planes: Sequence[BlockPlane], meter: Meter | None) -> Any:
    """It points into the planes and the meter, which must outlive it."""
    assert 1 <= len(planes) <= 4
    segment = ffi.new("blocks_segment *")
    segment.count = len(planes)
    segment.meter = meter.handle if meter else ffi.NULL
    for described, (coefficients, across, down, steps) in zip(segment.planes, planes, strict=False):
        rows, columns, area = coefficients.shape
        assert coefficients.dtype == np.int16 and coefficients.flags.c_contiguous and area == POSITIONS
        assert 1 <= rows <= 1 << 14 and 1 <= columns <= 1 << 14 and rows * columns <= 1 << 20
        assert 1 <= across <= 4 and 1 <= down <= 4
        described.coefficients = address(coefficients)
        described.rows, described.columns = rows, columns
        described.across, described.down = across, down
        described.steps = np.asarray(steps).tolist()
    return segment


def encode(experts: Experts, planes: Sequence[BlockPlane], stack: Stack, meter: Meter) -> None:
    """Pushes the planes' coefficients."""
    check(lib.blocks_encode(variant(), experts.handle, _describe(planes, meter), stack.handle))


def decode(experts: Experts, planes: Sequence[BlockPlane], stack: Stack, meter: Meter) -> None:
    """Fills planes of zeros."""
    check(lib.blocks_decode(variant(), experts.handle, _describe(planes, meter), stack.handle))


def encode_pixels(experts: Experts, samples: Plane, stack: Stack, meter: Meter) -> None:
    """Finds the JPEG in the samples, and pushes it with whatever differs."""
    check(lib.survey_encode_blocks(variant(), experts.handle, plain_raster(samples, meter), stack.handle))


def decode_pixels(experts: Experts, samples: Plane, stack: Stack, meter: Meter) -> None:
    """Fills the samples."""
    check(lib.blocks_decode_pixels(variant(), experts.handle, plain_raster(samples, meter), stack.handle))


def trace(planes: Sequence[BlockPlane], every: int = 1) -> Traces:
    """What the network sees at about one symbol in `every`."""
    most = sum(plane.coefficients.size for plane in planes)
    traces = np.empty(min(most, 2 * most // every + 16), TRACE)
    count = ffi.new("size_t *", len(traces))
    check(lib.blocks_trace_segment(variant(), _describe(planes, None), every, address(traces), count))
    return traces[: count[0]]
