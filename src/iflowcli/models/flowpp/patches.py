"""Frozen: a segment as runs of patches, each coded by a deep flow or by its helper, and its decoding.

Each run is followed on the stack by its length and by who coded it, which is all the schedule that the decoder needs.
A pass flow's predictors lie on top.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import numpy.typing as npt
import torch

from iflowcli.errors import CorruptError
from iflowcli.flows.canvas import COLOURS, Surroundings
from iflowcli.flows.coder import Clock, Coder, OutOfRange, Starved
from iflowcli.flows.coupling import Coupling
from iflowcli.flows.dequantise import ConditionalNoise
from iflowcli.flows.pass_flow import PassFlow
from iflowcli.flows.passes import passes
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.models.flowpp.predictors import pop_predictors
from iflowcli.models.flowpp.surroundings import Sheet, surroundings_of
from iflowcli.models.flowpp.weights import Flow, FlowConfig
from iflowcli.models.photo.model import PhotoModel
from iflowcli.native.library import Plane
from iflowcli.native.stack import Stack

_RUN_PIXELS = 1 << 15  # the most that one segment gives to a batch
_PASS_RUN_PIXELS = 1 << 17  # and for a pass flow, whose couplings each take few of them
_LIGHT_PARAMETERS = 1 << 22
MAX_RUN = 1 << 12

Sample = TypeVar("Sample", bound=np.generic)


def is_heavy(flow: Flow) -> bool:
    """Whether it must take one patch at a time from each segment, to bound memory."""
    return sum(parameter.numel() for parameter in flow.parameters()) > _LIGHT_PARAMETERS


def whole_patches(image: npt.NDArray[Sample], side: int) -> npt.NDArray[Sample]:
    """In reading order, without the ragged edges."""
    rows, columns = image.shape[0] // side, image.shape[1] // side
    grid = image[: rows * side, : columns * side].reshape(rows, side, columns, side, 3)
    return grid.swapaxes(1, 2).reshape(-1, side, side, 3)


@dataclass
class PatchSegment:
    """A segment on its way onto or off its stack."""

    samples: Plane
    side: int
    stack: Stack
    done: int = 0  # patches on the stack, in reading order
    flowed: int = 0  # those of them that the flow coded
    words_needed: int = 0  # for each patch of a batch: an estimate, raised whenever it proves too low
    unfit: set[int] = field(default_factory=set)
    sheet: Sheet | None = None  # once a pass flow has taken a patch

    @property
    def columns(self) -> int:
        """Whole patches in a row."""
        return int(self.samples.shape[1] // self.side)

    @property
    def patches(self) -> int:
        """Whole patches in all."""
        return int(self.samples.shape[0] // self.side * self.columns)

    def run(self, first: int, count: int = 1) -> Plane:
        """Patches that lie side by side."""
        row, column = divmod(first, self.columns)
        return self.samples[row * self.side : (row + 1) * self.side, column * self.side : (column + count) * self.side]

    def edges(self) -> list[Plane]:
        """The ragged right and bottom, where there are any."""
        height, width = (length // self.side * self.side for length in self.samples.shape[:2])
        return [edge for edge in (self.samples[:, width:], self.samples[height:, :width]) if edge.size]

    def coded_by_helper(self) -> int:
        """In pixels."""
        return int(self.samples[..., 0].size - self.flowed * self.side**2)


class PatchCoder:
    """Runs several segments through the flow at once, each on its own stack."""

    def __init__(
        self, config: FlowConfig, flow: Flow, helper: PhotoModel, runtime: Runtime, device: torch.device
    ) -> None:
        self.config, self.flow, self.helper, self.device = config, flow, helper, device
        self.runtime, self.compiled = replace(runtime, backend="native"), runtime.backend == "native"
        if isinstance(flow, PassFlow):
            self.longest_run = _PASS_RUN_PIXELS // config.side**2
            self.networks = len(passes(config.side, device)) * (1 + COLOURS)
        else:
            self.longest_run = 1 if is_heavy(flow) else _RUN_PIXELS // config.side**2
            self.networks = max(sum(isinstance(part, Coupling | ConditionalNoise) for part in flow.modules()), 1)

    def decode(self, coded: list[Coded], tiles: list[Tile]) -> None:
        """Fills the tiles."""
        segments = [
            PatchSegment(t.samples, self.config.side, Stack(c.payload)) for c, t in zip(coded, tiles, strict=True)
        ]
        for segment in segments:
            segment.done = segment.patches
            if isinstance(self.flow, PassFlow) and segment.stack.pop_one(2):
                segment.sheet = Sheet(segment.samples, segment.side, pop_predictors(segment.stack))
        with ThreadPoolExecutor(self.runtime.threads) as pool:
            while batch := [(segment, count) for segment in segments if (count := self._previous_run(segment))]:
                self._pop_batch(batch, pool)
        for segment, (_, helped) in zip(segments, coded, strict=True):
            for edge in reversed(segment.edges()):
                self._pop_by_helper(edge, segment.stack)
            segment.stack.expect_end()
            if segment.coded_by_helper() != helped:
                raise CorruptError("is damaged: a segment miscounts its pixels")

    def _previous_run(self, segment: PatchSegment) -> int:
        while segment.done:
            by_flow, count = divmod(segment.stack.pop_one(2 * MAX_RUN), MAX_RUN)
            segment.done -= count
            most = self.longest_run if by_flow else segment.columns - segment.done % segment.columns
            if segment.done < 0 or not 0 < count <= most:
                raise CorruptError("is damaged: a segment's schedule is invalid")
            if by_flow:
                segment.flowed += count
                return count
            self._pop_by_helper(segment.run(segment.done, count), segment.stack)
        return 0

    def _pop_by_helper(self, area: Plane, stack: Stack) -> None:
        tile = Tile(np.zeros(area.shape, np.uint16), 255)
        self.helper.pop(tile, stack, self.runtime)
        area[...] = tile.samples

    def _coder(self, batch: list[tuple[PatchSegment, int]], pool: ThreadPoolExecutor) -> Coder:
        """A batch takes seconds, so each of its networks counts for a share of its pixels."""
        stacks, counts = [segment.stack for segment, _ in batch], [count for _, count in batch]
        share = sum(counts) * self.config.side**2 // self.networks
        clock = Clock(on_inference=lambda: self.runtime.meter.add(share))
        return Coder(stacks, counts, self.config.precision, pool, clock, compiled=self.compiled)

    def _surroundings(self, batch: list[tuple[PatchSegment, int]]) -> Surroundings:
        places = []
        for segment, count in batch:
            if segment.sheet is None:
                raise CorruptError("is damaged: a segment lacks its predictors")
            places += [(segment.sheet, segment.done + offset) for offset in range(count)]
        return surroundings_of(places).to(self.device)

    def _pop_batch(self, batch: list[tuple[PatchSegment, int]], pool: ThreadPoolExecutor) -> None:
        flow, coder = self.flow, self._coder(batch, pool)
        try:
            if isinstance(flow, PassFlow):
                decoded = flow.decode(coder, self._surroundings(batch))
            else:
                decoded = flow.decode(coder)
        except (Starved, OutOfRange):
            raise CorruptError("is damaged: a segment does not decode") from None
        areas = [segment.run(segment.done + offset) for segment, count in batch for offset in range(count)]
        for area, patch in zip(areas, decoded.cpu().numpy(), strict=True):
            area[...] = patch
