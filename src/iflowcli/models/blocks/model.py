"""Frozen, but for its segments' size: the blocks model. It runs in C under either back end."""

from collections.abc import Sequence

import numpy as np

from iflowcli.errors import ModelError
from iflowcli.models.base import Runtime, StackModel, Tile
from iflowcli.models.jpeg.model import FormerJpegModel
from iflowcli.models.weight_file import WeightFile, take_array, write_weights
from iflowcli.native import blocks
from iflowcli.native.blocks import BlockPlane, Experts
from iflowcli.native.network import MAX_BIAS
from iflowcli.native.stack import Stack

_MAX_WEIGHT = 127


def export_blocks(name: str, experts: Experts) -> bytes:
    """A model file."""
    arrays = {key: getattr(experts, key) for key in ("experts", "weights", "statistics_weights", "biases")}
    return write_weights(BlocksModel.family, name, {"widths": experts.widths}, arrays)


def _read_experts(file: WeightFile) -> Experts:
    """Checks every bound that the C relies on."""
    sizes = file.config.get("widths")
    if not (isinstance(sizes, list) and len(sizes) == 2 and all(type(n) is int and n in blocks.WIDTHS for n in sizes)):
        raise ModelError("the network's sizes are outside the limits")
    widths, arrays, places = (sizes[0], sizes[1]), file.arrays(), (blocks.KINDS, blocks.POSITIONS)
    experts = take_array(arrays, "experts", np.uint8, places, blocks.MAX_EXPERTS - 1)
    count, shapes = int(experts.max()) + 1, blocks.layer_shapes(widths)
    return Experts(
        widths,
        experts,
        take_array(arrays, "weights", np.int8, (count, sum(o * i for o, i in shapes)), _MAX_WEIGHT),
        take_array(arrays, "statistics_weights", np.int8, (count, widths[0], blocks.STATISTICS), _MAX_WEIGHT),
        take_array(arrays, "biases", np.int32, (*places, sum(o for o, _ in shapes)), MAX_BIAS),
    )


class BlocksModel(FormerJpegModel, StackModel):
    """Any 16-bit coefficients, in one to four planes: a JPEG file's, or those that it finds in a picture."""

    family = "blocks"
    takes_blocks = True
    segment_blocks = 1 << 17

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        self.experts = _read_experts(file)

    def push(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        blocks.encode_pixels(self.experts, tile.samples, stack, runtime.meter)

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        blocks.decode_pixels(self.experts, tile.samples, stack, runtime.meter)

    def encode_blocks(self, planes: Sequence[BlockPlane], runtime: Runtime) -> bytes:
        stack = Stack(lending=True)
        blocks.encode(self.experts, planes, stack, runtime.meter)
        return stack.to_bytes()

    def decode_blocks(self, payload: bytes | memoryview, planes: Sequence[BlockPlane], runtime: Runtime) -> None:
        stack = Stack(payload)
        blocks.decode(self.experts, planes, stack, runtime.meter)
        stack.expect_end()
