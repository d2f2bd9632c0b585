"""Frozen: a sensor segment is one stack, all of whose fields the C pushes and pops."""

from iflowcli.models.base import Runtime, StackModel, Tile
from iflowcli.models.sensor.choices import TILING, describe_tile
from iflowcli.models.weight_file import WeightFile, network_parts, read_network, write_weights
from iflowcli.native import sensor
from iflowcli.native.network import Network
from iflowcli.native.stack import Stack


def export_sensor(name: str, network: Network) -> bytes:
    """A model file."""
    return write_weights(SensorModel.family, name, *network_parts(network))


class SensorModel(StackModel):
    """One channel or three, of up to 16 bits. It runs in C under either back end."""

    family = "sensor"
    takes_planes = True
    tiling = TILING

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        self.network = read_network(file.config, file.arrays(), channels=1)

    def accepts(self, channels: int, top: int) -> bool:
        return channels in (1, 3)

    def push(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        sensor.encode(self.network, describe_tile(tile), stack, runtime.meter)

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        sensor.decode(self.network, tile.samples, tile.top, stack, runtime.meter)
