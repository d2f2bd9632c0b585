"""Evaluating a model on one 8-bit RGB image."""

import time

import numpy as np
import numpy.typing as npt
import torch

from iflowcli.codec.tiling import tile
from iflowcli.errors import InputError, VerifyError
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.evaluation.tally import BitMap, Tally
from iflowcli.flows.pass_flow import PassFlow
from iflowcli.models.base import Model, Runtime, Tile
from iflowcli.models.flowpp.fit import fitted_sheet
from iflowcli.models.flowpp.model import FlowModel
from iflowcli.models.flowpp.patches import whole_patches
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.pixel_network import PixelNetwork
from iflowcli.native import photo
from iflowcli.native.stack import Stack
from iflowcli.picture import Rect

Image = npt.NDArray[np.uint8]
_PIXELS_AT_ONCE = 8192


def evaluate_image(model: Model, image: Image, device: torch.device) -> tuple[Tally, BitMap]:
    """The figures, and where the bits went."""
    bit_map = np.full(image.shape[:2], np.nan, np.float32)
    if isinstance(model, FlowModel):
        return _by_patches(model, image, device, bit_map), bit_map
    if isinstance(model, PhotoModel):
        return _by_segments(model, image, bit_map), bit_map
    raise InputError(f"{model.name} has no likelihood to compare with; evaluate a photo or flow model")


def _by_patches(model: FlowModel, image: Image, device: torch.device, bit_map: BitMap) -> Tally:
    config, flow = model.on(device)
    patches = torch.from_numpy(whole_patches(image, config.side).astype(np.int64)).to(device)
    if not len(patches):
        return Tally()
    sheet = fitted_sheet(image, config.side) if isinstance(flow, PassFlow) else None
    tally, bounds = evaluate_patches(flow, config.precision, patches, sheet)
    spread = bounds.numpy().reshape(len(image) // config.side, -1).repeat(config.side, 0).repeat(config.side, 1)
    bit_map[: spread.shape[0], : spread.shape[1]] = spread
    return tally


def _by_segments(model: PhotoModel, image: Image, bit_map: BitMap) -> Tally:
    tally = Tally()
    network = PixelNetwork.from_integers(model.network)
    for rect in tile(Rect(0, 0, image.shape[1], image.shape[0]), model.tiling):
        original = Tile(image[rect.slices].astype(np.uint16, order="C"), 255)
        tally.add(_round_trip(model, original))
        bits = np.empty(rect.area, np.float32)
        traces = photo.trace(model.prepare(original))
        for some in np.array_split(traces, -(-len(traces) // _PIXELS_AT_ONCE)):
            bits[some["position"]] = network(some).detach().mean(dim=0).numpy()
        bit_map[rect.slices] = bits.reshape(rect.height, rect.width)
        tally.bound_bits += image.shape[2] * float(bits.sum(dtype=np.float64))
    return tally


def _round_trip(model: PhotoModel, original: Tile) -> Tally:
    """The native kernels fuse inference and coding, so all of their time counts as coding."""
    restored = Tile(np.zeros_like(original.samples), original.top)
    stack = Stack(lending=True)
    tally = Tally(dimensions=original.samples.size)
    started = time.perf_counter()
    model.push(original, stack, Runtime())
    encoded = time.perf_counter()
    tally.net_bits = stack.bits - stack.borrowed_bits
    tally.auxiliary_bits = stack.borrowed_bits
    model.pop(restored, stack, Runtime())
    tally.decode_coding_seconds = time.perf_counter() - encoded
    tally.encode_coding_seconds = encoded - started
    if not np.array_equal(restored.samples, original.samples):
        raise VerifyError("a segment did not decode to itself")
    return tally
