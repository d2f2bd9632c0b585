"""Frozen: exact networks and mixture knots by way of the C, where it can run them. The torch form defines them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from iflowcli.flows import arithmetic, fixed
from iflowcli.flows.arithmetic import EXACT, MAX_PARAMETER
from iflowcli.flows.coder import Coder, Precision, share_out
from iflowcli.flows.elementwise import Interval
from iflowcli.flows.layer import Context, any_weight
from iflowcli.flows.networks import (
    Block,
    Conditioner,
    ContextNetwork,
    InterpolatingConditioner,
    LayerNorm,
    Linear,
    Perceptron,
    Tower,
    TowerConditioner,
)
from iflowcli.native import flow
from iflowcli.native.library import VARIANTS, variant

_CPU = torch.device("cpu")
_PATCHES_AT_ONCE = 8  # enough to outweigh quantising the weights, and few enough to share a batch among threads
_ROWS_AT_ONCE = 2048  # likewise


def exact_parameters(conditioner: Conditioner, x: Tensor, context: Context, coder: Coder) -> Tensor:
    """A conditioner's output for the activations x, as clamped integers."""
    if not (isinstance(conditioner, TowerConditioner) and _runs_in_c(conditioner, coder)):
        theta: Tensor = conditioner(x, context, EXACT)
        return theta.long().clamp_(-MAX_PARAMETER, MAX_PARAMETER)
    fields: flow.Fields = {"exit": _linear(conditioner.exit, len(conditioner.tower.entry.bias) << conditioner.exit_elu)}
    if isinstance(conditioner, InterpolatingConditioner):
        inputs, outputs = conditioner.interpolation.shape
        weights = _array(conditioner.interpolation)
        fields["interpolation"] = {"weights": weights, "taps": 1, "inputs": inputs, "outputs": outputs}
        fields["contrast_gain"] = 1
    return _run(conditioner.tower, fields, x, context, coder)


def exact_context(network: nn.Module, x: Tensor, coder: Coder) -> Tensor:
    """A context network's activations for the activations x."""
    if not (isinstance(network, ContextNetwork) and _runs_in_c(network, coder)):
        context: Tensor = network(x, EXACT)
        return context
    fields = {"contrast_gain": network.GAIN * network.companded}
    return _run(network.tower, fields, network.columns.move(x), None, coder).double()


class ExactPerceptrons:
    """Perceptrons that run one after another."""

    def __init__(self, chain: Sequence[Perceptron], coder: Coder) -> None:
        self.chain, self.coder, self.is_final = chain, coder, chain[-1].exit is not None
        self.in_c = None
        if _runs_in_c(chain[0], coder):
            layers = [part for perceptron in chain for part in perceptron.modules() if isinstance(part, Linear)]
            self.in_c = flow.Perceptron([_linear(layer, len(layer.weight)) for layer in layers], self.is_final)

    def __call__(self, x: Tensor) -> Tensor:
        """The clamped outputs for the activations x. Both are int32, with their channels last."""
        if (in_c := self.in_c) is None:
            x = x.double()
            for perceptron in self.chain:
                x = perceptron(x, EXACT)
            return (x.clamp_(-MAX_PARAMETER, MAX_PARAMETER) if self.is_final else arithmetic.bounded(x)).int()
        inputs = _array(x).reshape(-1, x.shape[-1])
        outputs = np.empty((len(inputs), in_c.outputs), np.int32)

        def run(first: int) -> None:
            some = slice(first, first + _ROWS_AT_ONCE)
            in_c.run(inputs[some], outputs[some])

        share_out(self.coder, run, range(0, len(inputs), _ROWS_AT_ONCE))
        return torch.from_numpy(outputs).view(*x.shape[:-1], -1)


def _runs_in_c(network: nn.Module, coder: Coder) -> bool:
    """Without vectors of our own, torch's matrix products are the quicker."""
    weight = any_weight(network)
    return coder.compiled and weight.is_cpu and weight.dtype == torch.float32 and VARIANTS[variant()] != "scalar"


def _array(tensor: Tensor) -> Any:
    return tensor.detach().contiguous().numpy()


def _linear(layer: Linear, inputs: int) -> flow.Fields:
    rows, outputs = layer.weight.shape
    sizes = {"taps": rows // inputs, "inputs": inputs, "outputs": outputs}
    return {"weights": _array(layer.weight), "biases": _array(layer.bias), **sizes}


def _norm(layer: LayerNorm) -> flow.Fields:
    return {"gains": _array(layer.gain), "biases": _array(layer.bias)}


def _block(block: Block, width: int, has_attention: bool) -> flow.Fields:
    residual = block.residual
    fields = {"inner": _linear(residual.inner, 2 * width), "gate": _linear(residual.gate, 2 * width)}
    if residual.side is not None:
        fields["side"] = _linear(residual.side, len(residual.side.weight))
    if block.first_norm is not None:
        fields["first_norm"] = _norm(block.first_norm)
    if has_attention:
        fields["projection"] = _linear(block.attention.inner, width)
        fields["attention_gate"] = _linear(block.attention.gate, width)
        fields["second_norm"] = _norm(block.second_norm)
    return fields


def _run(tower: Tower, fields: flow.Fields, x: Tensor, context: Context, coder: Coder) -> Tensor:
    patches, height, width, channels = x.shape
    entry = _linear(tower.entry, len(tower.entry.weight) if fields.get("contrast_gain") else channels)
    fields = {**fields, "height": height, "width": width, "channels": channels, "entry": entry}
    fields |= {name: fixed.table(build, _CPU, torch.int32).numpy() for name, build in arithmetic.TABLES.items()}
    if tower.positions is not None:
        fields["positions"] = _array(tower.positions)
    blocks = [block for block in tower.blocks if isinstance(block, Block)]
    network = flow.Network(fields, [_block(block, entry["outputs"], "positions" in fields) for block in blocks])

    inputs = _array(x.int())
    contexts = None if context is None else _array(arithmetic.bounded(context).int())
    outputs = np.empty((patches, height, width, fields.get("exit", entry)["outputs"]), np.int64)

    def run(first: int) -> None:
        some = slice(first, first + _PATCHES_AT_ONCE)
        network.run(inputs[some], None if contexts is None else contexts[some], outputs[some])

    share_out(coder, run, range(0, patches, _PATCHES_AT_ONCE))
    return torch.from_numpy(outputs)


def has_compiled_knots(theta: Tensor, coder: Coder) -> bool:
    """Whether MixtureKnots can stand for a LogisticMixture's."""
    return coder.compiled and theta.is_cpu and theta.dtype == torch.int64 and len(theta) <= 2 + 3 * flow.MAX_COMPONENTS


@dataclass(frozen=True)
class MixtureKnots:
    """A LogisticMixture's knots in z, numbered from -last to last."""

    theta: Tensor
    least_log_scale: int
    last: int
    precision: Precision

    def interval(self, index: Tensor) -> Interval:
        """The one that starts at knot `index`."""
        low, width = map(torch.from_numpy, self._mixtures(index).intervals(_array(index.long())))
        return index, low, width

    def find(self, value: Tensor) -> Interval:
        """The one that holds each value, or the nearest."""
        index, low, width = map(torch.from_numpy, self._mixtures(value).find(_array(value.long())))
        return index, low, width

    def _mixtures(self, like: Tensor) -> flow.Mixtures:
        fields: flow.Fields = {name: fixed.table(build, _CPU).numpy() for name, build in fixed.TABLES.items()}
        fields |= {"theta": _array(self.theta.movedim(0, -1).expand(*like.shape, -1)), "count": like.numel()}
        fields |= {"components": (len(self.theta) - 2) // 3, "least_log_scale": self.least_log_scale}
        return flow.Mixtures({**fields, "k": self.precision.k, "h": self.precision.h, "last_knot": self.last})
