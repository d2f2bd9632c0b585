"""Frozen: a corrected segment on a stack: from the top down, its hole, its shift, its predictor and its levels."""

import numpy as np

from iflowcli.errors import ModelError
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.corrected.base import CorrectingModel
from iflowcli.models.corrected.choices import COLOUR_TILING, FULL_TILING, choose_hole
from iflowcli.models.photo.choices import choose_shift
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.weight_file import WeightFile, network_parts, take_array, write_weights
from iflowcli.native import corrected
from iflowcli.native.corrected import MAX_WEIGHT, WEIGHTS_SHAPE, CorrectedSegment, Weights
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack


def export_corrected(name: str, flow: PhotoModel, is_full: bool, mixer: Weights) -> bytes:
    """A model file, which holds the flow's weights too."""
    config, arrays = network_parts(flow.network)
    contents = {**arrays, "predictor": flow.predictor, "mixer": mixer}
    return write_weights(CorrectedModel.family, name, {**config, "tier": "full" if is_full else "colours"}, contents)


class CorrectedModel(CorrectingModel):
    """One channel or three, of up to 16 bits. It runs in C under either back end."""

    family = "corrected"

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        if file.config.get("tier") not in ("full", "colours"):
            raise ModelError("names no tier that this iflow knows")
        super().__init__(file, identity)
        self.is_full = file.config["tier"] == "full"
        self.mixer = take_array(file.arrays(), "mixer", np.int16, WEIGHTS_SHAPE, MAX_WEIGHT)
        self.tiling = FULL_TILING if self.is_full else COLOUR_TILING
        self.finds_repeats = self.is_full

    def accepts(self, channels: int, top: int) -> bool:
        return self.flow.accepts(channels, top)

    def payload_of(self, tile: Tile, runtime: Runtime, fitted: bool, mixer: Weights | None = None) -> bytes:
        """Training gives a `mixer` to start from, which is left with the weights that the segment ended with."""
        mixer = self.mixer.copy() if mixer is None else mixer
        stack = Stack(lending=True)
        hole = choose_hole(tile.samples) if self._may_have_holes(tile) else None
        seen = tile if hole is None else Tile(corrected.with_holes_filled(tile.samples, tile.top, hole), tile.top)
        shift = choose_shift(seen.samples, tile.top)
        predictor = self.flow.prepare(seen, shift).predictor if fitted else self.flow.predictor
        flow = PhotoSegment(tile.samples, tile.top >> shift, predictor, fitted)
        segment = CorrectedSegment(flow, tile.top, shift, self.is_full, hole, mixer)
        corrected.encode(self.flow.network, segment, stack, runtime.meter)
        self.push_flow(flow, stack)
        if tile.top > 255:
            stack.push([shift], tile.top.bit_length())
        if self._may_have_holes(tile):
            stack.push([] if hole is None else [hole], tile.top + 1)
            stack.push([hole is not None], 2)
        return stack.to_bytes()

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        hole = stack.pop_one(tile.top + 1) if self._may_have_holes(tile) and stack.pop_one(2) else None
        shift = stack.pop_one(tile.top.bit_length()) if tile.top > 255 else 0
        flow = self.pop_flow(tile, tile.top >> shift, stack)
        segment = CorrectedSegment(flow, tile.top, shift, self.is_full, hole, self.mixer.copy())
        corrected.decode(self.flow.network, segment, stack, runtime.meter)

    def _may_have_holes(self, tile: Tile) -> bool:
        return bool(self.is_full and tile.samples.shape[2] == 1)
