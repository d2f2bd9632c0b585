"""Frozen, but for its tiling: the JPEG model. It runs in C under either back end."""

import numpy as np

from iflowcli.errors import ModelError
from iflowcli.models.base import Coded, Model, Runtime, Tile, Tiling
from iflowcli.models.weight_file import WeightFile, take_array, write_weights
from iflowcli.native import jpeg

_MOST_COUNT, _MOST_WEIGHT = 1023, 1 << 19


def export_jpeg(name: str, state: jpeg.State) -> bytes:
    """A model file."""
    counters, mixers = state[:, : -jpeg.MIXER_WORDS], state[:, -jpeg.MIXER_WORDS :].copy().view(np.int32)[..., 0]
    return write_weights(
        JpegModel.family, name, {}, {"leans": counters[..., 0], "counts": counters[..., 1], "mixers": mixers}
    )


class FormerJpegModel(Model):
    """What the families share that find a picture's JPEG again. They take grey or RGB at 8 bits."""

    wants_plain_levels = True
    # Each seam costs a row or two of differences, so there are few.
    tiling = Tiling(pixels=1 << 20, max_width=2048, column_unit=16, row_unit=16, pair_from=1 << 19)

    def accepts(self, channels: int, top: int) -> bool:
        return channels in (1, 3) and top == 255


class JpegModel(FormerJpegModel):
    """Its coefficients go to an adaptive coder."""

    family = "jpeg"

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        arrays, shape = file.arrays(), (2, jpeg.STATE_SHAPE[1] - jpeg.MIXER_WORDS)
        counts = take_array(arrays, "counts", np.int16, shape, _MOST_COUNT)
        if counts.min() < 0:
            raise ModelError("its array counts has values out of range")
        counters = np.stack([take_array(arrays, "leans", np.int16, shape, 1 << 15), counts], axis=-1)
        mixers = take_array(arrays, "mixers", np.int32, (2, jpeg.MIXER_WORDS), _MOST_WEIGHT)
        self.start: jpeg.State = np.concatenate([counters, mixers[..., None].view(np.int16)], axis=1)

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        (tile,) = tiles
        return [Coded(jpeg.encode(tile.samples, self.start.copy(), runtime.meter))]

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: Model | None) -> None:
        (tile,) = tiles
        jpeg.decode(coded[0].payload, tile.samples, self.start.copy(), runtime.meter)
