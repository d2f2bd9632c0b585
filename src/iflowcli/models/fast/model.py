"""Frozen: the fast model. It runs in C under either back end, and its file holds no weights."""

from iflowcli.models.base import Runtime, StackModel, Tile
from iflowcli.models.fast.choices import TILING, worth_guessing
from iflowcli.models.weight_file import WeightFile
from iflowcli.native import fast
from iflowcli.native.stack import Stack


class FastModel(StackModel):
    """Up to four channels of up to 16 bits."""

    family = "fast"
    takes_alpha = True
    tiling = TILING

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)

    def accepts(self, channels: int, top: int) -> bool:
        return True

    def push(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        fast.encode(tile.samples, tile.top, worth_guessing(tile.samples), stack, runtime.meter)

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        fast.decode(tile.samples, tile.top, stack, runtime.meter)
