"""Training the pixel network on single pixels, drawn at random from many images."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn

from iflowcli.models.pixel_network import PixelNetwork
from iflowcli.native.library import TRACE, Traces
from iflowcli.native.network import Network
from iflowcli.training.loop import Task

BATCH = 4096
_ROUND_WEIGHTS_FROM = 0.9  # for the last tenth of a run the network learns around its rounding


@dataclass(frozen=True)
class PixelArchitecture:
    """The sizes of a Network."""

    widths: tuple[int, ...]
    head: int
    channels: int
    rate: int = 0


class Source(Protocol):
    """Where a pixel network's examples come from."""

    def draw(self, rng: np.random.Generator) -> Traces:
        """Some pixels of one random image."""

    def validation(self) -> Iterator[Traces]:
        """Pixels of each held-out image."""

    def export(self, name: str, network: Network) -> bytes:
        """The model file, with whatever else the family keeps in it."""


class PixelTask(Task):
    """A Task for the pixel network."""

    round_steps = 400
    matrix_rate = 8e-3
    other_rate = 1.5e-3
    weight_decay = 0.04

    def __init__(
        self, name: str, shape: PixelArchitecture, source: Source, device: torch.device, reduced: bool
    ) -> None:
        self.name, self.shape, self.source = name, shape, source
        self.network = PixelNetwork(shape.widths, shape.head, shape.channels).to(device)
        self.model: nn.Module = self.network
        self.dtype = torch.bfloat16 if reduced else torch.float32

    def is_hidden_matrix(self, name: str) -> bool:
        kind, index = name.split(".")
        return kind == "weights" and int(index) < len(self.shape.widths) + self.shape.channels

    def losses(self, rng: np.random.Generator, progress: float, steps: int) -> Iterator[Tensor]:
        pool, filled = np.empty(steps * BATCH, TRACE), 0
        rows = pool.view(np.uint8).reshape(len(pool), -1)  # numpy copies plain rows far faster than records
        while filled < len(pool):
            drawn = self.source.draw(rng)[: len(pool) - filled]
            rows[filled : filled + len(drawn)] = drawn.view(np.uint8).reshape(len(drawn), rows.shape[1])
            filled += len(drawn)
        for chosen in rng.permutation(len(pool)).reshape(steps, BATCH):
            batch = rows.take(chosen, axis=0).view(TRACE)[:, 0]
            yield self.network(batch, self.dtype, progress >= _ROUND_WEIGHTS_FROM).mean()
            self.network.keep_in_range()

    @torch.no_grad()
    def validate(self) -> float | None:
        rates = [
            self.network(traces, round_weights=True).sum().item() / np.count_nonzero(traces["edge"] < 4)
            for traces in self.source.validation()
            if len(traces)
        ]
        return float(np.mean(rates)) if rates else None

    def export(self) -> bytes:
        return self.source.export(self.name, self.network.to_integers(self.shape.rate))
