"""An image as the codec sees it, whether it came from an array or a PNG."""

from typing import NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from iflowcli.container.record import Header, Rect
from iflowcli.native.graphics import Palette
from iflowcli.native.library import Samples


class Picture(NamedTuple):
    header: Header
    frames: list[tuple[Rect, Samples]]  # contiguous, shaped (row, column, channel)
    palette: Palette | None = None  # of an indexed image

    @property
    def pixels(self) -> int:
        return sum(rect.area for rect, _ in self.frames)

    def checksum(self) -> int:
        checksum = 0
        for _, samples in self.frames:
            checksum = crc32(samples.data, checksum)
        return checksum


def blank_samples(rect: Rect, header: Header) -> Samples:
    shape = (rect.height, rect.width, header.channels)
    return np.zeros(shape, np.uint16) if header.depth == 16 else np.zeros(shape, np.uint8)
