"""Training a deep flow on patches."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from iflowcli.flows.arithmetic import FLOAT
from iflowcli.models.flowpp.build import build_flow
from iflowcli.models.flowpp.config import Config
from iflowcli.models.flowpp.patches import whole_patches
from iflowcli.models.flowpp.weights import export_flow
from iflowcli.training.augment import augment, mirrored_out
from iflowcli.training.corpus import MOST_VALIDATED, Corpus
from iflowcli.training.images import Pixels
from iflowcli.training.loop import Task

_BATCH_PIXELS = 16384
_CROP_SIDE = 64
_VALIDATION_SIDE = 128


def _patches(image: Pixels, side: int) -> Pixels:
    return whole_patches(mirrored_out(image, side), side)


class FlowTask(Task):
    """A Task for a deep flow."""

    round_steps = 50
    matrix_rate = 4e-3
    other_rate = 2e-3
    weight_decay = 0.02

    def __init__(self, name: str, config: Config, corpus: Corpus[Pixels], device: torch.device, reduced: bool) -> None:
        self.name, self.config, self.corpus, self.device, self.reduced = name, config, corpus, device, reduced
        self.model: nn.Module = build_flow(config).to(device)

    def is_hidden_matrix(self, name: str) -> bool:
        return name.endswith("weight") and ".exit." not in name

    def losses(self, rng: np.random.Generator, progress: float, steps: int) -> Iterator[Tensor]:
        side, images = self.config.side, self.corpus.train
        wanted = steps * _BATCH_PIXELS // side**2
        pool: list[Pixels] = []
        while len(pool) < wanted:
            pool.extend(_patches(augment(images[rng.integers(len(images))], _CROP_SIDE, rng), side))
        for batch in torch.from_numpy(np.stack(pool)[rng.permutation(wanted)]).chunk(steps):
            with FLOAT.in_bfloat16(self.reduced):
                loss = self.model(batch.to(self.device).long()).mean()
            yield loss

    @torch.no_grad()
    def validate(self) -> float | None:
        corners = [image[:_VALIDATION_SIDE, :_VALIDATION_SIDE] for image in self.corpus.validation[:MOST_VALIDATED]]
        samples = [_patches(corner, self.config.side) for corner in corners]
        bounds = [self.model(torch.from_numpy(sample).to(self.device).long()).mean().item() for sample in samples]
        return float(np.mean(bounds)) if bounds else None

    def export(self) -> bytes:
        return export_flow(self.name, self.config, self.model.state_dict(), halve=True)
