"""Frozen, but for which predictor it keeps: what the families share that correct the photo model's flow."""

from iflowcli.models.base import Coded, Model, Runtime, StackModel, Tile
from iflowcli.models.corrected.choices import PREDICTOR_IN_DOUBT_BYTES
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.photo.side_information import pop_predictor, push_predictor, worth_fitting
from iflowcli.models.weight_file import WeightFile
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack


class CorrectingModel(StackModel):
    """Its segments say whether they have a fitted predictor, which a small payload may do better without."""

    def __init__(self, file: WeightFile, identity: bytes) -> None:
        super().__init__(file.name, identity)
        self.flow = PhotoModel(file, identity)

    def payload_of(self, tile: Tile, runtime: Runtime, fitted: bool) -> bytes:
        """With a predictor that is fitted to the tile, or else with the model's own."""
        raise NotImplementedError

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        (tile,) = tiles
        fitted = worth_fitting(tile.samples)
        payload = self.payload_of(tile, runtime, fitted)
        if fitted and len(payload) < PREDICTOR_IN_DOUBT_BYTES:
            payload = min(payload, self.payload_of(tile, runtime, fitted=False), key=len)
        return [Coded(payload)]

    def push_flow(self, flow: PhotoSegment, stack: Stack) -> None:
        """Its predictor if that is fitted, and above it whether it is."""
        if flow.fitted:
            push_predictor(flow, self.flow.predictor, stack)
        stack.push([flow.fitted], 2)

    def pop_flow(self, tile: Tile, top: int, stack: Stack) -> PhotoSegment:
        """Undoes `push_flow`, for levels that the flow sees up to `top`."""
        fitted, usual = bool(stack.pop_one(2)), self.flow.predictor
        predictor = pop_predictor(tile.samples.shape[2], usual, stack) if fitted else usual
        return PhotoSegment(tile.samples, top, predictor, fitted)
