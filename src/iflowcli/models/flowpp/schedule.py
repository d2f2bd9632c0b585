"""Encoder's choice: which patches the flow takes, and how many at once.

Bits-back coding takes bits before it gives any, so a stack is first filled with the segment's own data: its
ragged edges and first patches, coded by the photo model. Batches then grow as the stack does.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch

from iflowcli.flows.coder import Coder, OutOfRange, Starved
from iflowcli.flows.pass_flow import PassFlow
from iflowcli.models.base import Coded, Tile
from iflowcli.models.flowpp.fit import fitted_sheet
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.flowpp.patches import MAX_RUN, PatchCoder, PatchSegment
from iflowcli.models.flowpp.predictors import push_predictors
from iflowcli.native.library import Plane
from iflowcli.native.stack import Stack


class PatchEncoder(PatchCoder):
    """Adds the encoding direction."""

    def encode(self, tiles: list[Tile]) -> list[Coded]:
        """A payload for each tile."""
        side = self.config.side
        words = 3 * side**2 * self._initial_bits() // 32
        segments = [PatchSegment(tile.samples, side, Stack(), words_needed=words) for tile in tiles]
        for segment in segments:
            for edge in segment.edges():
                self._push_by_helper(edge, segment.stack)
        with ThreadPoolExecutor(self.runtime.threads) as pool:
            while batch := [(segment, count) for segment in segments if (count := self._next_run(segment))]:
                self._push_batch(batch, pool)
        if isinstance(self.flow, PassFlow):
            for segment in segments:
                self._push_predictors(segment)
        return [Coded(segment.stack.to_bytes(), segment.coded_by_helper()) for segment in segments]

    def _initial_bits(self) -> int:
        """About the most that the flow borrows for a dimension."""
        if isinstance(self.config, PassConfig):
            return self.config.noise_bits + 1
        return self.config.precision.k - self.config.level_bits + 3 + 16 // self.config.precision.b

    @staticmethod
    def _push_predictors(segment: PatchSegment) -> None:
        if segment.flowed:
            assert segment.sheet is not None
            push_predictors(segment.sheet.predictors, segment.stack)
        segment.stack.push([int(segment.flowed > 0)], 2)

    def _next_run(self, segment: PatchSegment) -> int:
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

    @staticmethod
    def _close_run(segment: PatchSegment, count: int, by_flow: bool) -> None:
        segment.stack.push([by_flow * MAX_RUN + count], 2 * MAX_RUN)
        segment.done += count
        segment.flowed += count * by_flow

    def _push_by_helper(self, area: Plane, stack: Stack) -> None:
        stack.lend(True)
        self.helper.push(Tile(np.ascontiguousarray(area), 255), stack, self.runtime)
        stack.lend(False)

    def _push_by_flow(self, patches: torch.Tensor, batch: list[tuple[PatchSegment, int]], coder: Coder) -> None:
        if isinstance(self.flow, PassFlow):
            for segment, _ in batch:
                segment.sheet = segment.sheet or fitted_sheet(segment.samples, segment.side)
            self.flow.encode(patches, coder, self._surroundings(batch))
        else:
            self.flow.encode(patches, coder)

    def _push_batch(self, batch: list[tuple[PatchSegment, int]], pool: ThreadPoolExecutor) -> None:
        """Codes the batch, or rolls it back and notes why, so that the next attempt differs."""
        places = [(segment, segment.done + offset) for segment, count in batch for offset in range(count)]
        patches = np.stack([segment.run(index) for segment, index in places]).astype(np.int64)
        saved = [segment.stack.to_bytes() for segment, _ in batch]
        try:
            self._push_by_flow(torch.from_numpy(patches).to(self.device), batch, self._coder(batch, pool))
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
