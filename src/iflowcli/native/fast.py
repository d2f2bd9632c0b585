"""The fast model's kernels (csrc/models/fast)."""

from typing import Any

from iflowcli.native.library import Plane, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack


def _raster(samples: Plane, top: int, meter: Meter) -> Any:
    assert samples.shape[2] <= 4
    raster = ffi.new("raster *")
    describe_raster(raster, samples, top, meter)
    return raster


def encode(samples: Plane, top: int, guessing: bool, stack: Stack, meter: Meter) -> None:
    """Pushes a segment."""
    check(lib.survey_encode_fast(variant(), _raster(samples, top, meter), guessing, stack.handle))


def decode(samples: Plane, top: int, stack: Stack, meter: Meter) -> None:
    """Fills the samples."""
    check(lib.fast_decode(variant(), _raster(samples, top, meter), stack.handle))
