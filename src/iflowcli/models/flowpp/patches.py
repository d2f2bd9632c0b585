"""Coding segments patch by patch with a deep flow.

Bits-back coding takes bits before it gives any, so a stack is first filled with the segment's own data: its
ragged edges and first patches, coded by the photo model. Batches then grow as the stack does. Each run of patches
is followed on the stack by its length and by who coded it, which is all the schedule that the decoder needs.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import numpy.typing as npt
import torch

from iflowcli.errors import CorruptError
from iflowcli.flows.bitsback import BitsBack
from iflowcli.flows.coder import Clock, Coder, OutOfRange, Starved
from iflowcli.flows.coupling import Coupling
from iflowcli.flows.dequantise import ConditionalNoise
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.models.flowpp.config import Config
from iflowcli.models.photo.model import PhotoModel
from iflowcli.native.library import Plane
from iflowcli.native.stack import Stack

_RUN_PIXELS = 1 << 15  # the most that one segment gives to a batch
_LIGHT_PARAMETERS = 1 << 22  # a heavier flow takes one patch from each segment, to bound memory
_MAX_RUN = 1 << 12


def whole_patches(image: npt.NDArray[np.uint8], side: int) -> npt.NDArray[np.uint8]:
    """In reading order, without the ragged edges."""
    rows, columns = image.shape[0] // side, image.shape[1] // side
    grid = image[: rows * side, : columns * side].reshape(rows, side, columns, side, 3)
    return grid.swapaxes(1, 2).reshape(-1, side, side, 3)


@dataclass
class _Segment:
    samples: Plane
    side: int
    stack: Stack
    done: int = 0  # patches on the stack, in reading order
    flowed: int = 0  # those of them that the flow coded
    words_needed: int = 0  # for each patch of a batch: an estimate, raised whenever it proves too low
    unfit: set[int] = field(default_factory=set)

    @property
    def columns(self) -> int:
        return int(self.samples.shape[1] // self.side)

    @property
    def patches(self) -> int:
        return int(self.samples.shape[0] // self.side * self.columns)

    def run(self, first: int, count: int = 1) -> Plane:
        """Patches that lie side by side."""
        row, column = divmod(first, self.columns)
        return self.samples[row * self.side : (row + 1) * self.side, column * self.side : (column + count) * self.side]

    def edges(self) -> list[Plane]:
        height, width = (length // self.side * self.side for length in self.samples.shape[:2])
        return [edge for edge in (self.samples[:, width:], self.samples[height:, :width]) if edge.size]

    def coded_by_helper(self) -> int:
        return int(self.samples[..., 0].size - self.flowed * self.side**2)


class PatchCoder:
    def __init__(
        self, config: Config, flow: BitsBack, helper: PhotoModel, runtime: Runtime, device: torch.device
    ) -> None:
        self.config, self.flow, self.helper, self.device = config, flow, helper, device
        self.runtime = replace(runtime, backend="native")
        light = sum(parameter.numel() for parameter in flow.parameters()) <= _LIGHT_PARAMETERS
        self.longest_run = _RUN_PIXELS // config.side**2 if light else 1
        self.networks = max(sum(isinstance(part, Coupling | ConditionalNoise) for part in flow.modules()), 1)

    def encode(self, tiles: list[Tile]) -> list[Coded]:
        side, precision = self.config.side, self.config.precision
        words = 3 * side**2 * (precision.k - self.config.level_bits + 3 + 16 // precision.b) // 32
        segments = [_Segment(tile.samples, side, Stack(), words_needed=words) for tile in tiles]
        for segment in segments:
            for edge in segment.edges():
                self._push_by_helper(edge, segment.stack)
        with ThreadPoolExecutor(self.runtime.threads) as pool:
            while batch := [(segment, count) for segment in segments if (count := self._next_run(segment))]:
                self._push_batch(batch, pool)
        return [Coded(segment.stack.to_bytes(), segment.coded_by_helper()) for segment in segments]

    def decode(self, coded: list[Coded], tiles: list[Tile]) -> None:
        segments = [_Segment(t.samples, self.config.side, Stack(c.payload)) for c, t in zip(coded, tiles, strict=True)]
        for segment in segments:
            segment.done = segment.patches
        with ThreadPoolExecutor(self.runtime.threads) as pool:
            while batch := [(segment, count) for segment in segments if (count := self._previous_run(segment))]:
                self._pop_batch(batch, pool)
        for segment, (_, helped) in zip(segments, coded, strict=True):
            for edge in reversed(segment.edges()):
                self._pop_by_helper(edge, segment.stack)
            segment.stack.expect_end()
            if segment.coded_by_helper() != helped:
                raise CorruptError("is damaged: a segment miscounts its pixels")

    def _next_run(self, segment: _Segment) -> int:
        """Gives patches to the helper until the flow can take some. Returns how many it can."""
        while segment.done < segment.patches:
            affordable = segment.stack.words // segment.words_needed
            fit = (
                min((index for index in segment.unfit if index >= segment.done), default=segment.patches) - segment.done
            )
            if count := min(affordable, fit, self.longest_run):
                return count
            # Few enough patches that even at 8 bits a sample they would not overfill the stack.
            lacking = (segment.words_needed - segment.stack.words) * 32 // (24 * segment.side**2)
            count = min(max(lacking, 1), segment.columns - segment.done % segment.columns)
            self._push_by_helper(segment.run(segment.done, count), segment.stack)
            self._close_run(segment, count, by_flow=False)
        return 0

    def _previous_run(self, segment: _Segment) -> int:
        while segment.done:
            by_flow, count = divmod(segment.stack.pop_one(2 * _MAX_RUN), _MAX_RUN)
            segment.done -= count
            most = self.longest_run if by_flow else segment.columns - segment.done % segment.columns
            if segment.done < 0 or not 0 < count <= most:
                raise CorruptError("is damaged: a segment's schedule is invalid")
            if by_flow:
                segment.flowed += count
                return count
            self._pop_by_helper(segment.run(segment.done, count), segment.stack)
        return 0

    @staticmethod
    def _close_run(segment: _Segment, count: int, by_flow: bool) -> None:
        segment.stack.push([by_flow * _MAX_RUN + count], 2 * _MAX_RUN)
        segment.done += count
        segment.flowed += count * by_flow

    def _push_by_helper(self, area: Plane, stack: Stack) -> None:
        stack.lend(True)
        self.helper.push(Tile(np.ascontiguousarray(area), 255), stack, self.runtime)
        stack.lend(False)

    def _pop_by_helper(self, area: Plane, stack: Stack) -> None:
        tile = Tile(np.zeros(area.shape, np.uint16), 255)
        self.helper.pop(tile, stack, self.runtime)
        area[...] = tile.samples

    def _coder(self, batch: list[tuple[_Segment, int]], pool: ThreadPoolExecutor) -> Coder:
        """A batch takes seconds, so each of its networks counts for a share of its pixels."""
        stacks, counts = [segment.stack for segment, _ in batch], [count for _, count in batch]
        share = sum(counts) * self.config.side**2 // self.networks
        clock = Clock(on_inference=lambda: self.runtime.meter.add(share))
        return Coder(stacks, counts, self.config.precision, pool, clock)

    def _push_batch(self, batch: list[tuple[_Segment, int]], pool: ThreadPoolExecutor) -> None:
        """Codes the batch, or rolls it back and notes why, so that the next attempt differs."""
        places = [(segment, segment.done + offset) for segment, count in batch for offset in range(count)]
        patches = np.stack([segment.run(index) for segment, index in places]).astype(np.int64)
        saved = [segment.stack.to_bytes() for segment, _ in batch]
        try:
            self.flow.encode(torch.from_numpy(patches).to(self.device), self._coder(batch, pool))
        except Starved as starved:
            batch[starved.stack][0].words_needed += batch[starved.stack][0].words_needed // 16 + 1
        except OutOfRange as outside:
            for segment, index in (places[patch] for patch in outside.patches):
                segment.unfit.add(index)
        else:
            for segment, count in batch:
                self._close_run(segment, count, by_flow=True)
            return
        for (segment, _), state in zip(batch, saved, strict=True):
            segment.stack.restore(state)

    def _pop_batch(self, batch: list[tuple[_Segment, int]], pool: ThreadPoolExecutor) -> None:
        try:
            patches = self.flow.decode(self._coder(batch, pool)).cpu().numpy()
        except (Starved, OutOfRange):
            raise CorruptError("is damaged: a segment does not decode") from None
        areas = [segment.run(segment.done + offset) for segment, count in batch for offset in range(count)]
        for area, patch in zip(areas, patches, strict=True):
            area[...] = patch
