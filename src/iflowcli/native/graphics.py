"""The graphics model's kernels (csrc/models/graphics)."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import TRACE, Plane, Traces, address, check, describe_raster, ffi, lib, variant
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.stack import Stack

PRIOR = np.dtype([("mixer", "i4", (8, 14, 4)), ("direct", "u2", (8, 6, 512))])
MAX_MIXER_WEIGHT = 1 << 19

Prior = npt.NDArray[np.void]  # one PRIOR record
Palette = npt.NDArray[np.uint8]  # 256 rows of RGBA


@dataclass(frozen=True)
class GraphicsSegment:
    """The fields of a Tile."""

    samples: Plane
    top: int
    palette: Palette | None = None
    before: Plane | None = None


class Graphics:
    """The model's state within one segment."""

    def __init__(
        self, network: Network | None, prior: Prior, segment: GraphicsSegment, meter: Meter | None = None
    ) -> None:
        assert segment.top <= 255 and (network is None or network.channels == 4)
        assert segment.palette is None or (segment.palette.shape == (256, 4) and segment.samples.shape[2] == 1)
        assert segment.before is None or segment.before.shape == segment.samples.shape
        assert segment.before is None or segment.before.max() <= segment.top  # C indexes tables by these levels
        self._segment, self._network, self._meter = segment, network, meter  # C points into them
        described = ffi.new("graphics_segment *")
        describe_raster(described.image, segment.samples, segment.top, meter)
        described.before, described.palette = address(segment.before), address(segment.palette)
        handle = lib.graphics_new(variant(), network.spec if network else ffi.NULL, address(prior), described)
        if handle == ffi.NULL:
            raise MemoryError
        self._handle = ffi.gc(handle, lib.graphics_free)

    def encode(self, rows: int, stack: Stack) -> None:
        """Pushes the next rows."""
        check(lib.graphics_encode(self._handle, rows, stack.handle))

    def decode(self, rows: int, stack: Stack) -> None:
        """Fills in the next rows."""
        check(lib.graphics_decode(self._handle, rows, stack.handle))

    def trace(self) -> Traces:
        """What the network sees at each escape."""
        height, width, _ = self._segment.samples.shape
        traces, count = np.empty(height * width, TRACE), ffi.new("size_t *", height * width)
        check(lib.graphics_trace(self._handle, address(traces), count))
        return traces[: count[0]]

    def learn(self) -> Prior:
        """What the decisions have learnt by the end of the segment."""
        learnt = np.empty(1, PRIOR)
        check(lib.graphics_learn(self._handle, address(learnt)))
        return learnt
