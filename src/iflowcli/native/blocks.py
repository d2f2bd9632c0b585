"""The blocks model's kernels (csrc/models/blocks)."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt


class BlockPlane(NamedTuple):
    """One component of a band of MCU rows. A decoder is given zeros and fills them."""

    coefficients: npt.NDArray[np.int16]  # contiguous, shaped (row, column, 64); row-major in a block, DC absolute
    across: int  # the sampling factors
    down: int
    steps: npt.NDArray[np.uint16]  # 64 of them, row-major
