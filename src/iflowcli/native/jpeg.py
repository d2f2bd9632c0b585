"""The JPEG model's kernels (csrc/models/jpeg)."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import Plane, Samples, address, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter

# For luma and for chroma: counters, each a chance less one half and a count; then mixers, whose weights take two.
STATE_SHAPE = (2, lib.jpeg_state_size() // 8, 2)
MIXER_WORDS = 31 * 12

State = npt.NDArray[np.int16]


def find_grid(image: Samples) -> tuple[int, int] | None:
    """How many columns and rows are cut off the first unit of an 8-bit image, if it has JPEG's blocks."""
    assert image.itemsize == 1
    grid, (height, width, channels) = ffi.new("jpeg_grid *"), image.shape
    found = lib.survey_find_jpeg_grid(variant(), address(image), width, height, channels, grid)
    if found < 0:
        raise MemoryError
    return (grid.left, grid.top) if found else None


def plain_raster(samples: Plane, meter: Meter) -> Any:
    """Of grey or RGB at 8 bits. It points into the samples and the meter, which must outlive it."""
    assert samples.shape[2] in (1, 3)
    raster = ffi.new("raster *")
    describe_raster(raster, samples, 255, meter)
    return raster


def encode(samples: Plane, state: State, meter: Meter) -> bytes:
    """Moves `state` on."""
    assert state.shape == STATE_SHAPE
    with buffer() as out:
        check(lib.survey_encode_jpeg(variant(), plain_raster(samples, meter), address(state), out))
        return contents(out)


def decode(payload: bytes | memoryview, samples: Plane, state: State, meter: Meter) -> None:
    """Fills the samples. Any payload decodes to something."""
    assert state.shape == STATE_SHAPE
    check(lib.jpeg_decode(variant(), plain_raster(samples, meter), address(state), address(payload), len(payload)))
