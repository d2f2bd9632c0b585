"""Frozen: the graphics model. It runs in C under either back end."""

import numpy as np

from iflowcli.container.wire import Reader, prefixed
from iflowcli.models.base import Coded, Model, Runtime, Tile, Tiling
from iflowcli.models.weight_file import WeightFile, network_parts, read_network, take_array, write_weights
from iflowcli.native.graphics import MAX_MIXER_WEIGHT, PRIOR, Graphics, GraphicsSegment, Prior
from iflowcli.native.network import Network
from iflowcli.native.stack import Stack

# The encoder keeps its decisions until it can push them in reverse, so each band of rows has a stack of its own.
_BAND_PIXELS = 1 << 19


def export_graphics(name: str, network: Network, prior: Prior) -> bytes:
    """A model file."""
    config, arrays = network_parts(network)
    return write_weights(
        GraphicsModel.family, name, config, {**arrays, "mixer": prior["mixer"][0], "direct": prior["direct"][0]}
    )


def _segment_of(tile: Tile) -> GraphicsSegment:
    return GraphicsSegment(tile.samples, tile.top, tile.palette, tile.before)


def _bands(tile: Tile) -> range:
    """The first row of each."""
    height, width, _ = tile.samples.shape
    return range(0, height, _BAND_PIXELS // width)


class GraphicsModel(Model):
    """Up to four channels of 8 bits, or a palette."""

    family = "graphics"
    takes_palette = takes_alpha = sees_frame_before = finds_repeats = True
    tiling = Tiling(pixels=3 << 20, max_width=8192, column_unit=1, row_unit=1, pair_from=1 << 22)

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        arrays = file.arrays()
        self.network, self.prior = read_network(file.config, arrays, channels=4), np.empty(1, PRIOR)
        for key, reach in (("mixer", MAX_MIXER_WEIGHT), ("direct", 0xFFFF)):
            self.prior[key] = take_array(arrays, key, PRIOR[key].base, PRIOR[key].shape, reach)

    def accepts(self, channels: int, top: int) -> bool:
        return top <= 255

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        (tile,) = tiles
        model = Graphics(self.network, self.prior, _segment_of(tile), runtime.meter)
        bands = _bands(tile)
        stacks = []
        for _ in bands:
            stack = Stack(lending=True)
            model.encode(bands.step, stack)
            stacks.append(stack.to_bytes())
        return [Coded(b"".join(map(prefixed, stacks[:-1])) + stacks[-1])]

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: Model | None) -> None:
        (tile,) = tiles
        model = Graphics(self.network, self.prior, _segment_of(tile), runtime.meter)
        bands = _bands(tile)
        reader = Reader(coded[0].payload)
        for first_row in bands:
            stack = Stack(reader.take(reader.left) if first_row == bands[-1] else reader.prefixed())
            model.decode(bands.step, stack)
            stack.expect_end()
