"""Frozen: a photo segment on a stack: from the top down, its shift, its predictor, its levels, and their low bits."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from iflowcli.errors import IflowError
from iflowcli.models.base import Runtime, StackModel, Tile
from iflowcli.models.photo.choices import ADAPTING_TILING, FIXED_TILING, choose_shift
from iflowcli.models.photo.side_information import pop_predictor, push_predictor, worth_fitting
from iflowcli.models.torch_support import prove_device, torch_session
from iflowcli.models.weight_file import WeightFile, network_parts, read_network, take_array, write_weights
from iflowcli.native import photo
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.photo import MAX_COEFFICIENT, PREDICTOR_SHAPE, PhotoSegment, Predictor
from iflowcli.native.stack import Stack

if TYPE_CHECKING:
    import torch


def export_photo(name: str, network: Network, predictor: Predictor) -> bytes:
    """A model file."""
    config, arrays = network_parts(network)
    return write_weights(PhotoModel.family, name, config, {**arrays, "predictor": predictor})


class PhotoModel(StackModel):
    """One channel or three, of up to 16 bits."""

    family = "photo"

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        arrays = file.arrays()
        self.network = read_network(file.config, arrays, channels=3)
        self.predictor = take_array(arrays, "predictor", np.int32, PREDICTOR_SHAPE, MAX_COEFFICIENT)
        self.tiling = ADAPTING_TILING if self.network.rate else FIXED_TILING

    def accepts(self, channels: int, top: int) -> bool:
        return channels in (1, 3)

    def uses_torch(self, runtime: Runtime) -> bool:
        return runtime.backend == "torch" and not self.network.rate

    def prepare(self, tile: Tile, shift: int = 0) -> PhotoSegment:
        """The levels that the flow codes, with their predictor."""
        samples = (tile.samples >> shift).astype(np.uint16) if shift else tile.samples
        top = tile.top >> shift
        return photo.fit(samples, top) if worth_fitting(samples) else PhotoSegment(samples, top, self.predictor, False)

    def push(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        """Codes a tile onto a stack that may hold other things."""
        # With a shift the knots are 2^shift levels apart, and the place between two knots is uniform.
        shift = choose_shift(tile.samples, tile.top)
        if shift:
            stack.push(tile.samples & (1 << shift) - 1, 1 << shift)
        segment = self.prepare(tile, shift)
        self._run(segment, stack, runtime, encoding=True)
        if segment.fitted:
            push_predictor(segment, self.predictor, stack)
        if tile.top > 255:
            stack.push([shift], tile.top.bit_length())

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        """Undoes `push`."""
        samples = tile.samples
        fitted = worth_fitting(samples)
        shift = stack.pop_one(tile.top.bit_length()) if tile.top > 255 else 0
        predictor = pop_predictor(samples.shape[2], self.predictor, stack) if fitted else self.predictor
        self._run(PhotoSegment(samples, tile.top >> shift, predictor, fitted), stack, runtime, encoding=False)
        if shift:
            samples[...] = samples << shift | stack.pop(1 << shift, samples.size).reshape(samples.shape)

    def _run(self, segment: PhotoSegment, stack: Stack, runtime: Runtime, encoding: bool) -> None:
        if not self.uses_torch(runtime):
            (photo.encode if encoding else photo.decode)(self.network, segment, stack, runtime.meter)
            return
        # The tensors are too small for a second thread to pay.
        with torch_session(runtime.device, threads=1) as device:
            from iflowcli.models.photo import torch_backend

            prove_device(device, self._gives_known_answer)
            code = torch_backend.encode if encoding else torch_backend.decode
            code(self.network, segment, stack, device, runtime.meter)

    def _gives_known_answer(self, device: "torch.device") -> bool:
        """Whether torch writes the native bytes for a small picture, half smooth and half noise."""
        from iflowcli.models.photo import torch_backend

        ramp = np.arange(6 * 8 * 3).reshape(6, 8, 3)
        samples = np.concatenate([ramp, ramp**3 % 251], axis=1).astype(np.uint16)
        segment = PhotoSegment(samples, 255, self.predictor, fitted=False)
        ours, theirs = Stack(lending=True), Stack(lending=True)
        photo.encode(self.network, segment, ours, Meter())
        with contextlib.suppress(IflowError):
            torch_backend.encode(self.network, segment, theirs, device, Meter())
        return ours.to_bytes() == theirs.to_bytes()
