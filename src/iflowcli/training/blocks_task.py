"""Training the blocks model on single symbols, drawn at random from many JPEGs."""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor, nn

from iflowcli.models.blocks.model import export_blocks
from iflowcli.models.blocks.network import BlocksNetwork
from iflowcli.native import blocks
from iflowcli.native.library import Traces
from iflowcli.training.corpus import Corpus
from iflowcli.training.jpegs import mirrored, read_planes
from iflowcli.training.loop import Task

WIDTHS = (32, 16)
_RUN, _RUNS = 128, 96  # a batch is so many runs, each of so many symbols from one place
_EVERY = 4  # a file gives one symbol in so many
_MOST_ROWS = 128  # of MCUs, from one file at a time
_ROUND_WEIGHTS_FROM = 0.92  # for the end of a run the network learns around its rounding


def _as_rows(traces: Traces) -> npt.NDArray[np.uint8]:
    """numpy copies plain rows far faster than records."""
    return traces.view(np.uint8).reshape(len(traces), blocks.TRACE.itemsize)


def _cut_into_runs(traces: Traces, rng: np.random.Generator) -> npt.NDArray[np.intp]:
    """Indices shaped (run, symbol), in random order. What is left over of each place is dropped."""
    shuffled = rng.permutation(len(traces))
    places = np.ascontiguousarray(traces["place"])[shuffled]
    by_place = np.split(shuffled[places.argsort(kind="stable")], np.bincount(places).cumsum()[:-1])
    runs = np.concatenate([some[: len(some) // _RUN * _RUN] for some in by_place]).reshape(-1, _RUN)
    return rng.permutation(runs)


class BlocksTask(Task):
    """A Task for the blocks family. Its dimensions are symbols."""

    round_steps = 500
    matrix_rate = 5e-3
    other_rate = 1e-3
    weight_decay = 0.02

    def __init__(self, name: str, corpus: Corpus[bytes], device: torch.device) -> None:
        self.name, self.corpus = name, corpus
        centres = self._draw(np.random.default_rng(0), 20 * _RUN * _RUNS)["inputs"].mean(axis=0)
        self.network = BlocksNetwork(WIDTHS, centres).to(device)
        self.model: nn.Module = self.network

    def is_hidden_matrix(self, name: str) -> bool:
        return name in ("shared.0", "shared.1")

    def _draw(self, rng: np.random.Generator, count: int) -> Traces:
        pool, filled = np.empty(count, blocks.TRACE), 0
        while filled < count:
            planes = read_planes(self.corpus.train[rng.integers(len(self.corpus.train))], _MOST_ROWS, rng)
            drawn = blocks.trace(mirrored(planes, rng), _EVERY)[: count - filled]
            _as_rows(pool)[filled : filled + len(drawn)] = _as_rows(drawn)
            filled += len(drawn)
        return pool

    def _batches(self, pool: Traces, runs: npt.NDArray[np.intp]) -> Iterator[Traces]:
        for start in range(0, len(runs), _RUNS):
            yield _as_rows(pool).take(runs[start : start + _RUNS], axis=0).view(blocks.TRACE)[..., 0]

    def losses(self, rng: np.random.Generator, progress: float, steps: int) -> Iterator[Tensor]:
        pool = self._draw(rng, (steps * _RUNS + blocks.KINDS * blocks.POSITIONS) * _RUN)
        for batch in self._batches(pool, _cut_into_runs(pool, rng)[: steps * _RUNS]):
            yield self.network(batch, progress >= _ROUND_WEIGHTS_FROM).mean()
            self.network.keep_in_range()

    @torch.no_grad()
    def validate(self) -> float | None:
        if not self.corpus.validation:
            return None
        rng = np.random.default_rng(0)
        traced = [blocks.trace(read_planes(file, _MOST_ROWS, rng), _EVERY) for file in self.corpus.validation[:200]]
        pool = np.concatenate(traced)
        bits = [self.network(batch, round_weights=True) for batch in self._batches(pool, _cut_into_runs(pool, rng))]
        return torch.cat(bits).mean().item() if bits else None

    def export(self) -> bytes:
        return export_blocks(self.name, self.network.to_integers())
