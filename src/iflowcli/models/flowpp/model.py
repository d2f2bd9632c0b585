"""A deep flow as the codec sees it. Nothing here imports torch until a segment is coded."""

from typing import TYPE_CHECKING

from iflowcli.errors import CorruptError, ModelError
from iflowcli.models.base import Coded, Model, Runtime, Tile, Tiling
from iflowcli.models.flowpp import FAMILY
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.torch_support import prove_device, torch_session
from iflowcli.models.weight_file import WeightFile

if TYPE_CHECKING:
    import torch

    from iflowcli.models.flowpp.weights import Flow, FlowConfig


class FlowModel(Model):
    """Codes whole patches of 8-bit RGB, and leaves the rest to its helper."""

    family = FAMILY
    needs_helper = wants_plain_levels = True
    at_once = 4
    # Large segments, since each must first be filled with initial bits by the helper.
    tiling = Tiling(pixels=1 << 20, max_width=2048, column_unit=64, row_unit=64, pair_from=1 << 21)

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        self._file = file
        self._loaded: tuple[FlowConfig, Flow] | None = None

    def accepts(self, channels: int, top: int) -> bool:
        return (channels, top) == (3, 255)

    def uses_torch(self, runtime: Runtime) -> bool:
        return True

    def on(self, device: "torch.device") -> tuple["FlowConfig", "Flow"]:
        """The flow, loaded onto a device that has proved itself."""
        from iflowcli.flows.known_answer import gives_known_answer
        from iflowcli.models.flowpp.weights import load_flow

        prove_device(device, gives_known_answer)
        try:
            config, flow = self._loaded = self._loaded or load_flow(self._file)
        except ModelError as error:
            raise ModelError(f"model {self._file.path}: {error}") from None
        return config, flow.to(device)

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        assert isinstance(helper, PhotoModel)
        with torch_session(runtime.device, runtime.threads) as device:
            from iflowcli.models.flowpp.schedule import PatchEncoder

            return PatchEncoder(*self.on(device), helper, runtime, device).encode(tiles)

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: Model | None) -> None:
        if not isinstance(helper, PhotoModel):
            raise CorruptError("is damaged: a flow's segment names no photo model")
        with torch_session(runtime.device, runtime.threads) as device:
            from iflowcli.models.flowpp.patches import PatchCoder

            PatchCoder(*self.on(device), helper, runtime, device).decode(coded, tiles)
