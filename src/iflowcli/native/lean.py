"""The lean model's kernels (csrc/models/lean)."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import address, check, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack

MIXER_SHAPE: tuple[int, int, int] = (lib.LEAN_MIXER_ROWS, lib.LEAN_ROW_PAIRS, 2)
MAX_WEIGHT: int = lib.LEAN_MAX_WEIGHT
MAX_TOP: int = lib.LEAN_MAX_TOP

Mixer = npt.NDArray[np.int16]


def _to_c(segment: PhotoSegment, mixer: Mixer, meter: Meter, learnt: Mixer | None) -> Any:
    """It points into the samples, the mixers and the meter, which must outlive it."""
    assert segment.top <= MAX_TOP and mixer.shape == MIXER_SHAPE and (learnt is None or learnt.shape == MIXER_SHAPE)
    flow = segment.to_c(meter)
    return ffi.new("lean_segment *", [flow[0], address(mixer), ffi.NULL if learnt is None else address(learnt)])


def encode(
    network: Network, segment: PhotoSegment, mixer: Mixer, stack: Stack, meter: Meter, learnt: Mixer | None = None
) -> None:
    """Pushes the segment's levels. `learnt` gets the weights that it ended with."""
    check(lib.lean_encode(variant(), network.spec, _to_c(segment, mixer, meter, learnt), stack.handle))


def decode(network: Network, segment: PhotoSegment, mixer: Mixer, stack: Stack, meter: Meter) -> None:
    """Fills the segment's samples."""
    check(lib.lean_decode(variant(), network.spec, _to_c(segment, mixer, meter, None), stack.handle))
