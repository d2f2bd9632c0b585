"""Training a pass flow. Its conditioners work pixel by pixel, so a batch is of pixels from many pictures."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from iflowcli.flows.arithmetic import FLOAT
from iflowcli.flows.canvas import Surroundings
from iflowcli.flows.pass_flow import Examples, PassFlow, examples
from iflowcli.flows.passes import KINDS
from iflowcli.models.flowpp.fit import fit_predictors
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.flowpp.patches import whole_patches
from iflowcli.models.flowpp.surroundings import Sheet, patches_of, surroundings_of
from iflowcli.models.flowpp.weights import export_flow
from iflowcli.training.augment import augment, mirrored_out
from iflowcli.training.corpus import MOST_VALIDATED, Corpus
from iflowcli.training.images import Pixels
from iflowcli.training.loop import Task

_BATCH_PIXELS = 8192
# A crop gets predictors of its own. These are the odds of keeping each of its rows and columns of patches: the last
# lack the patches beside them, as few of a whole picture's do.
_ODDS = (4, 4, 1)
_CROP_PATCHES = len(_ODDS)
_KEPT_PATCHES = 3  # of each crop
_CROPS_AT_ONCE = 4
_USES = 2  # of each example, which costs about as much to make as to learn from
_VALIDATION_PATCHES = 4  # along each side


class PassTask(Task):
    """A Task for a pass flow."""

    round_steps = 400
    matrix_rate = 4e-3
    other_rate = 2e-3
    weight_decay = 0.05
    decay_share = 0.3  # a run that has not reached it can be resumed with more steps

    def __init__(
        self, name: str, config: PassConfig, corpus: Corpus[Pixels], device: torch.device, reduced: bool
    ) -> None:
        self.name, self.config, self.corpus, self.device, self.reduced = name, config, corpus, device, reduced
        self.model: PassFlow = config.build().to(device)

    def is_hidden_matrix(self, name: str) -> bool:
        return name.endswith("weight") and ".exit." not in name

    def losses(self, rng: np.random.Generator, progress: float, steps: int) -> Iterator[Tensor]:
        pool = self._pool(rng, steps * _BATCH_PIXELS // _USES)
        orders = [torch.cat([torch.randperm(len(inputs)) for _ in range(_USES)]) for inputs, _ in pool]
        for chosen in zip(*(order.to(self.device).tensor_split(steps) for order in orders), strict=True):
            batch = [
                (kind, (inputs.index_select(0, some), targets.index_select(0, some)))
                for kind, ((inputs, targets), some) in enumerate(zip(pool, chosen, strict=True))
            ]
            with FLOAT.in_bfloat16(self.reduced):
                loss = self.model.bits(batch).mean()
            yield loss

    def _pool(self, rng: np.random.Generator, pixels: int) -> list[Examples]:
        """About so many examples, by kind."""
        side, images = self.config.side, self.corpus.train
        kinds: list[list[Examples]] = [[] for _ in range(KINDS)]
        chances = np.outer(_ODDS, _ODDS).ravel()
        for _ in range(0, pixels, _CROPS_AT_ONCE * _KEPT_PATCHES * side**2):
            crops = [
                augment(images[rng.integers(len(images))], _CROP_PATCHES * side, rng) for _ in range(_CROPS_AT_ONCE)
            ]
            batch = [
                (sheet, int(number))
                for sheet in self._sheets(crops, _CROP_PATCHES)
                for number in rng.choice(len(chances), _KEPT_PATCHES, replace=False, p=chances / chances.sum())
            ]
            dtype = torch.bfloat16 if self.reduced else torch.float32
            for step, some in examples(*self._on_device(batch), dtype):
                kinds[step.kind].append(some)
        pool = []
        while kinds:  # a kind at a time, so that the examples are not all held twice
            inputs, targets = zip(*kinds.pop(0), strict=True)
            pool.append((torch.cat(inputs), torch.cat(targets)))
        return pool

    def _sheets(self, images: Sequence[Pixels], count: int) -> list[Sheet]:
        """Of each image's top left, `count` patches each way. One that is too small is mirrored to fill them."""
        side = self.config.side
        length = count * side
        squares = [mirrored_out(image, length)[:length, :length] for image in images]
        patches = torch.from_numpy(np.stack([whole_patches(square, side) for square in squares]))
        fitted = zip(squares, fit_predictors(patches, exact=False), strict=True)
        return [Sheet(square, side, predictors) for square, predictors in fitted]

    def _on_device(self, batch: Sequence[tuple[Sheet, int]]) -> tuple[Tensor, Surroundings]:
        return patches_of(batch).to(self.device), surroundings_of(batch).to(self.device)

    @torch.no_grad()
    def validate(self) -> float | None:
        bounds = []
        for image in self.corpus.validation[:MOST_VALIDATED]:
            (sheet,) = self._sheets([image], _VALIDATION_PATCHES)
            batch = [(sheet, number) for number in range(_VALIDATION_PATCHES**2)]
            bounds.append(self.model(*self._on_device(batch)).mean().item())
        return float(np.mean(bounds)) if bounds else None

    def export(self) -> bytes:
        return export_flow(self.name, self.config, self.model.state_dict(), halve=True)
