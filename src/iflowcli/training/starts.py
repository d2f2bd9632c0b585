"""Finding the state that an adaptive model should start from: it runs over one example after another."""

from typing import Any

import numpy as np
import numpy.typing as npt


class LearntStart:
    """Moves toward where each run ended: at first by most of the way, and in the end by `least_share` of it.

    A number moves by half after `memory` runs that changed it.
    """

    def __init__(self, first: npt.NDArray[Any], memory: int, least_share: float) -> None:
        self.mean = first.astype(np.float64)
        self._visits = np.zeros_like(self.mean)
        self._memory = memory
        self._least_share = least_share

    def note_run(self, start: npt.NDArray[Any], reached: npt.NDArray[Any]) -> None:
        """`start` is the mean as the run had it, rounded."""
        change = reached.astype(np.float64) - start
        self._visits += change != 0
        self.mean += change * np.maximum(self._memory / (self._visits + self._memory), self._least_share)
