"""What `iflow train --arch` can train."""

from pathlib import Path

import torch

from iflowcli.errors import ModelError
from iflowcli.models.base import Model
from iflowcli.models.flowpp.config import TRAINABLE
from iflowcli.models.flowpp.model import FlowModel
from iflowcli.models.flowpp.pass_config import FLOWPP
from iflowcli.models.graphics.model import GraphicsModel
from iflowcli.models.photo.model import PhotoModel
from iflowcli.models.pixel_network import PixelNetwork
from iflowcli.models.sensor.model import SensorModel
from iflowcli.training.bfloat16 import has_fast_bfloat16
from iflowcli.training.blocks_task import BlocksTask
from iflowcli.training.flow_task import FlowTask
from iflowcli.training.graphics_source import GraphicsSource
from iflowcli.training.images import load_deep, load_images
from iflowcli.training.jpegs import load_jpegs
from iflowcli.training.loop import Task
from iflowcli.training.pass_task import PassTask
from iflowcli.training.photo_source import PhotoSource
from iflowcli.training.pixel_task import PixelArchitecture, PixelTask
from iflowcli.training.sensor_source import SensorSource

PIXEL_ARCHITECTURES = {
    "photo": PixelArchitecture((64, 48, 48), head=16, channels=3),
    "best": PixelArchitecture((192, 128, 128), head=64, channels=3, rate=2000),
    "graphics": PixelArchitecture((128, 96, 64), head=32, channels=4),
    "sensor": PixelArchitecture((48, 32), head=16, channels=1, rate=2000),
}


def take_up(model: Model) -> tuple[str, dict[str, torch.Tensor]]:
    """A model's architecture, and its weights as that architecture's task holds them."""
    if isinstance(model, FlowModel):
        config, flow = model.on(torch.device("cpu"))
        for arch, known in {**TRAINABLE, "flowpp": FLOWPP}.items():
            if config == known:
                return arch, flow.state_dict()
    elif isinstance(model, PhotoModel | GraphicsModel | SensorModel):
        network = model.network
        for arch, shape in PIXEL_ARCHITECTURES.items():
            if PixelArchitecture(network.widths, network.head, network.channels, network.rate) == shape:
                return arch, PixelNetwork.from_integers(network).state_dict()
    raise ModelError(
        f"training cannot go on from the model {model.name}: only from a photo, graphics, sensor or flow model"
    )


def make_task(arch: str, name: str, folder: Path, seed: int, device: torch.device) -> Task:
    """Loads the folder, and starts a model from the seed."""
    if arch == "blocks":
        jpegs = load_jpegs(folder)
        torch.manual_seed(seed)
        return BlocksTask(name, jpegs, device)
    corpus = load_images(folder, "RGBA" if arch == "graphics" else "RGB")
    reduced = has_fast_bfloat16(device)
    torch.manual_seed(seed)
    if arch == "flowpp":
        return PassTask(name, FLOWPP, corpus, device, reduced)
    if arch in TRAINABLE:
        return FlowTask(name, TRAINABLE[arch], corpus, device, reduced)
    if arch == "sensor":
        return PixelTask(name, PIXEL_ARCHITECTURES[arch], SensorSource(corpus, load_deep(folder)), device, reduced)
    source = GraphicsSource(corpus) if arch == "graphics" else PhotoSource(corpus)
    return PixelTask(name, PIXEL_ARCHITECTURES[arch], source, device, reduced)
