"""Frozen: what a model sees of the frames before."""

import numpy as np

from iflowcli.codec.reduction import Reduction
from iflowcli.container.record import Groups
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Header, Rect


class Canvas:
    """The levels that earlier frames left at each place, which the graphics model may look at."""

    def __init__(self, header: Header, reduction: Reduction, frames: int) -> None:
        self._reduction, self._levels = reduction, None
        if frames > 1 and 0 < reduction.top(Groups.ALL) <= 255:
            self._levels = np.zeros((header.height, header.width, reduction.channels(Groups.ALL)), np.uint8)
        self.painted = False

    def paint(self, frame: Rect, samples: Samples) -> None:
        """Pastes a finished frame, without blending."""
        if self._levels is not None:
            self._levels[frame.slices] = self._reduction.reduce(samples, Groups.ALL)
            self.painted = True

    def under(self, frame: Rect, rect: Rect) -> Plane:
        """What lies under `rect`, which is measured from the frame's corner."""
        assert self._levels is not None
        return np.ascontiguousarray(self._levels[frame.slices][rect.slices], np.uint16)
