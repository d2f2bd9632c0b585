"""The compiled library: its status codes, its view of arrays, and the choice of SIMD variant."""

import os
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.errors import CorruptError, IflowError, ModelError
from iflowcli.native._iflow import ffi, lib

__all__ = ["ffi", "lib"]

Samples = npt.NDArray[np.uint8] | npt.NDArray[np.uint16]
Plane = npt.NDArray[np.uint16]  # contiguous, shaped (row, column, channel)

VARIANTS = ("scalar", "neon", "neon-dot", "avx2", "avxvnni", "avx512")

TRACE = np.dtype(
    [
        ("position", "i4"),
        ("error", "i4", 4),
        ("unit", "i2", 4),
        ("taps", "i2", (4, 8)),
        ("features", "i1", 96),
        ("side", "i1", (4, 8)),
        ("edge", "i1", 4),
    ]
)
Traces = npt.NDArray[np.void]


class Underflow(CorruptError):
    """A pop found too few bits on the stack."""


class Stopped(IflowError):
    """Work ended early because its meter said to."""


def check(status: int) -> None:
    """Raises the exception for a status of the C."""
    if status == lib.IFLOW_STOPPED:
        raise Stopped
    if status == lib.IFLOW_UNDERFLOW:
        raise Underflow("is damaged: a segment ends too early")
    if status == lib.IFLOW_BAD_RANGE:
        raise IflowError("a symbol or a range is outside what the coder takes")
    if status == lib.IFLOW_NO_MEMORY:
        raise MemoryError
    if status != lib.IFLOW_OK:
        raise CorruptError("is damaged: a segment does not decode")


@cache
def supported_variants() -> tuple[str, ...]:
    """Those that this CPU runs, slowest first."""
    return tuple(name for number, name in enumerate(VARIANTS) if lib.simd_supported(number))


def variant() -> int:
    """The fastest variant that this CPU runs, or the one that IFLOW_SIMD names."""
    supported = supported_variants()
    name = os.environ.get("IFLOW_SIMD") or supported[-1]
    if name not in supported:
        raise ModelError(f"IFLOW_SIMD={name} is not available here; choose from {', '.join(supported)}")
    return VARIANTS.index(name)


def address(array: npt.NDArray[Any] | bytes | bytearray | memoryview | None) -> Any:
    """A pointer to a contiguous array, which the caller must keep alive."""
    return ffi.NULL if array is None else ffi.cast("void *", ffi.from_buffer(array))


def describe_raster(raster: Any, samples: Plane, top: int, meter: Any = None) -> None:
    """Points a C raster at `samples` and at a Meter, which the caller must keep alive."""
    assert samples.dtype == np.uint16 and samples.flags.c_contiguous and 1 <= top <= 0xFFFF
    raster.samples = address(samples)
    raster.height, raster.width, raster.channels = samples.shape
    raster.top, raster.meter = top, meter.handle if meter else ffi.NULL
