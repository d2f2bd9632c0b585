"""Frozen: a lean segment on a stack: from the top down, its predictor and its levels."""

import numpy as np

from iflowcli.errors import ModelError
from iflowcli.models.base import Coded, Model, Runtime, Tile
from iflowcli.models.corrected.choices import PREDICTOR_IN_DOUBT_BYTES
from iflowcli.models.lean.choices import TILING
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.photo.side_information import pop_predictor, push_predictor, worth_fitting
from iflowcli.models.weight_file import WeightFile, network_parts, take_array, write_weights
from iflowcli.native import lean
from iflowcli.native.lean import MAX_TOP, MAX_WEIGHT, MIXER_SHAPE, Mixer
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack


def export_lean(name: str, flow: PhotoModel, mixer: Mixer) -> bytes:
    """A model file, which holds the flow's weights too."""
    config, arrays = network_parts(flow.network)
    return write_weights(LeanModel.family, name, config, {**arrays, "predictor": flow.predictor, "mixer": mixer})


class LeanModel(Model):
    """One channel or three, of up to 8 bits. It runs in C under either back end."""

    family = "lean"
    finds_repeats = True
    tiling = TILING

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        self.flow = PhotoModel(file, identity)
        if self.flow.network.rate:
            raise ModelError("has a network that adapts, which a lean model's cannot")
        self.mixer = take_array(file.arrays(), "mixer", np.int16, MIXER_SHAPE, MAX_WEIGHT)

    def accepts(self, channels: int, top: int) -> bool:
        return self.flow.accepts(channels, top) and top <= MAX_TOP

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        (tile,) = tiles
        payload = self._payload_of(self.flow.prepare(tile), runtime)
        if len(payload) < PREDICTOR_IN_DOUBT_BYTES and worth_fitting(tile.samples):
            unfitted = PhotoSegment(tile.samples, tile.top, self.flow.predictor, False)
            payload = min(payload, self._payload_of(unfitted, runtime), key=len)
        return [Coded(payload)]

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: Model | None) -> None:
        (tile,) = tiles
        stack, usual = Stack(coded[0].payload), self.flow.predictor
        fitted = bool(stack.pop_one(2))
        predictor = pop_predictor(tile.samples.shape[2], usual, stack) if fitted else usual
        segment = PhotoSegment(tile.samples, tile.top, predictor, fitted)
        lean.decode(self.flow.network, segment, self.mixer, stack, runtime.meter)
        stack.expect_end()

    def _payload_of(self, segment: PhotoSegment, runtime: Runtime) -> bytes:
        stack = Stack(lending=True)
        lean.encode(self.flow.network, segment, self.mixer, stack, runtime.meter)
        if segment.fitted:
            push_predictor(segment, self.flow.predictor, stack)
        stack.push([segment.fitted], 2)
        return stack.to_bytes()
