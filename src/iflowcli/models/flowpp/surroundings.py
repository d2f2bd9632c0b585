"""Frozen: what a batch of a pass flow's patches sees of their segments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor

from iflowcli.flows.canvas import Surroundings
from iflowcli.flows.passes import BESIDE

Samples = npt.NDArray[np.uint8 | np.uint16]  # (row, column, RGB)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A segment's samples, as patches of that side in reading order, and its predictors."""

    samples: Samples
    side: int
    predictors: Tensor

    def patch(self, number: int) -> Samples:
        """As the samples have it now."""
        top, left = (index * self.side for index in divmod(number, self.samples.shape[1] // self.side))
        return self.samples[top : top + self.side, left : left + self.side]

    def beside(self, number: int) -> list[int | None]:
        """The numbers of the patches that this one looks into, where it has them. They are all higher."""
        rows, columns = (length // self.side for length in self.samples.shape[:2])
        row, column = divmod(number, columns)
        places = [(row + down, column + right) for down, right in BESIDE]
        return [y * columns + x if y < rows and x < columns else None for y, x in places]


def patches_of(batch: Sequence[tuple[Sheet, int]]) -> Tensor:
    """These patches, as a flow takes them."""
    return torch.from_numpy(np.stack([sheet.patch(number) for sheet, number in batch]).astype(np.int64))


def surroundings_of(batch: Sequence[tuple[Sheet, int]]) -> Surroundings:
    """Of these patches. Any other that they look into must be in its sheet already."""
    slots = {place: slot for slot, place in enumerate(batch)}
    beside = [
        [-1 if other is None else slots.setdefault((sheet, other), len(slots)) for other in sheet.beside(number)]
        for sheet, number in batch
    ]
    predictors = torch.stack([sheet.predictors for sheet, _ in batch])
    return Surroundings(predictors, patches_of(list(slots))[len(batch) :], torch.tensor(beside))
