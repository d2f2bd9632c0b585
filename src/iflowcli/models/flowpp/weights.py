"""Frozen: a deep flow's weights to and from a model file."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import ModelError
from iflowcli.flows.bitsback import BitsBack
from iflowcli.flows.pass_flow import PassFlow
from iflowcli.models.flowpp import FAMILY
from iflowcli.models.flowpp.build import build_flow
from iflowcli.models.flowpp.config import Config
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.weight_file import WeightFile, write_weights

FlowConfig = Config | PassConfig
Flow = BitsBack | PassFlow

_MAX_VALUE = 1 << 14


def export_flow(name: str, config: FlowConfig, state: Mapping[str, Tensor], halve: bool = False) -> bytes:
    """With `halve`, the networks' matrices are kept as float16."""
    arrays = {}
    for key, tensor in state.items():
        stored = torch.float16 if halve and key.endswith("weight") else torch.float32
        arrays[key] = (tensor.to(stored) if tensor.is_floating_point() else tensor).cpu().numpy()
    return write_weights(FAMILY, name, config.to_json(), arrays)


def fresh_flow(config: FlowConfig) -> Flow:
    """With random weights."""
    return config.build() if isinstance(config, PassConfig) else build_flow(config)


def empty_flow(config: FlowConfig) -> Flow:
    """The flow with shapes but no memory."""
    with torch.device("meta"):
        return fresh_flow(config)


def load_flow(file: WeightFile) -> tuple[FlowConfig, Flow]:
    """Checks every array against the configuration."""
    config = (PassConfig if "trunk" in file.config else Config).from_json(file.config)
    flow, arrays = empty_flow(config), file.arrays()
    expected = flow.state_dict()
    for key in sorted(expected.keys() | arrays.keys()):
        array, like = arrays.get(key), expected.get(key)
        if array is None or like is None or array.shape != like.shape:
            raise ModelError(f"its array {key} is missing, surplus or of the wrong shape")
        if like.is_floating_point():
            sound = array.dtype in (np.float16, np.float32) and bool(np.abs(array).max() <= _MAX_VALUE)
        else:
            sound = array.dtype == np.int64 and sorted(array.tolist()) == list(range(len(array)))
        if not sound:
            raise ModelError(f"its array {key} has the wrong type or values out of range")
    state = {key: torch.from_numpy(a.astype(np.float32) if a.dtype == np.float16 else a) for key, a in arrays.items()}
    flow.load_state_dict(state, assign=True)
    return config, flow.requires_grad_(False)
