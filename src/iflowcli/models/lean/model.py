"""Frozen: a lean segment on a stack: from the top down, its predictor and its levels."""

import numpy as np

from iflowcli.errors import ModelError
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.corrected.base import CorrectingModel
from iflowcli.models.lean.choices import TILING
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.weight_file import WeightFile, network_parts, take_array, write_weights
from iflowcli.native import lean
from iflowcli.native.lean import MAX_TOP, MAX_WEIGHT, MIXER_SHAPE, Mixer
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack


def export_lean(name: str, flow: PhotoModel, mixer: Mixer) -> bytes:
    """A model file, which holds the flow's weights too."""
    config, arrays = network_parts(flow.network)
    return write_weights(LeanModel.family, name, config, {**arrays, "predictor": flow.predictor, "mixer": mixer})


class LeanModel(CorrectingModel):
    """One channel or three, of up to 8 bits. It runs in C under either back end."""

    family = "lean"
    finds_repeats = True
    tiling = TILING

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file, identity)
        if self.flow.network.rate:
            raise ModelError("has a network that adapts, which a lean model's cannot")
        self.mixer = take_array(file.arrays(), "mixer", np.int16, MIXER_SHAPE, MAX_WEIGHT)

    def accepts(self, channels: int, top: int) -> bool:
        return self.flow.accepts(channels, top) and top <= MAX_TOP

    def payload_of(self, tile: Tile, runtime: Runtime, fitted: bool) -> bytes:
        stack = Stack(lending=True)
        flow = self.flow.prepare(tile) if fitted else PhotoSegment(tile.samples, tile.top, self.flow.predictor, False)
        lean.encode(self.flow.network, flow, self.mixer, stack, runtime.meter)
        self.push_flow(flow, stack)
        return stack.to_bytes()

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        lean.decode(self.flow.network, self.pop_flow(tile, tile.top, stack), self.mixer, stack, runtime.meter)
