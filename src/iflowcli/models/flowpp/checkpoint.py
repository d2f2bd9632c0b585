"""Converting the published Flow++ checkpoints of Local Bits-Back (Ho, Lohn and Abbeel, 2019).

Conversion uses only IEEE basic operations in a fixed order, so every machine arrives at the same model id.
"""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor, nn

from iflowcli.errors import ModelError
from iflowcli.flows.coupling import Coupling
from iflowcli.flows.mixing import Mixing, factorise
from iflowcli.flows.networks import Block, LayerNorm, Linear, Tower
from iflowcli.flows.reshape import Halves
from iflowcli.models.flowpp.config import PUBLISHED
from iflowcli.models.flowpp.weights import empty_flow, export_flow

Array = npt.NDArray[np.float32]
Shapes = dict[str, tuple[int, ...]]
_AVERAGED = "/ExponentialMovingAverage"


class _Recipe(NamedTuple):
    """Which arrays of the checkpoint make a module's state."""

    module: nn.Module
    shapes: Shapes
    convert: Callable[..., dict[str, Tensor]]


def _numbered(scope: str, number: int) -> str:
    return f"{scope}_{number}" if number else scope


def _plain(*keys: str) -> Callable[..., dict[str, Tensor]]:
    return lambda *arrays: {key: torch.from_numpy(array) for key, array in zip(keys, arrays, strict=False)}


def _normalised(direction: Array, gain: Array, bias: Array, slack: float) -> dict[str, Tensor]:
    rows = direction.reshape(-1, len(gain)).astype(np.float64)
    norm = np.sqrt(np.add.accumulate(rows * rows)[-1])  # accumulate adds in order, which sum does not promise
    return {"weight": torch.from_numpy(rows * (gain / (norm + slack))), "bias": torch.from_numpy(bias)}


class _Layout:
    """The arrays of one published model."""

    def __init__(self, name: str) -> None:
        self.name, self.config = name, PUBLISHED[name]
        self.flow = empty_flow(self.config)
        self.suffix = "" if name == "cifar10" else _AVERAGED
        self.recipes = [*self._context(), *self._steps()]

    def shapes(self) -> Shapes:
        return {key + self.suffix: shape for recipe in self.recipes for key, shape in recipe.shapes.items()}

    def _linear(self, layer: Linear, scope: str, convolution: bool = False) -> _Recipe:
        rows, outputs = layer.weight.shape
        shape = (3, 3, rows // 9, outputs) if convolution else (rows, outputs)
        if self.name != "imagenet32":
            return _Recipe(layer, {f"{scope}/W": shape, f"{scope}/b": (outputs,)}, _plain("weight", "bias"))
        shapes: Shapes = {f"{scope}/V": shape, f"{scope}/g": (outputs,), f"{scope}/b": (outputs,)}
        return _Recipe(layer, shapes, partial(_normalised, slack=1e-10 * convolution))

    def _norm(self, norm: LayerNorm, scope: str) -> _Recipe:
        shape = (1, 1, 1) * (self.name == "cifar10") + tuple(norm.gain.shape)
        return _Recipe(norm, {f"{scope}/g": shape, f"{scope}/b": shape}, _plain("gain", "bias"))

    def _block(self, block: Block, scopes: list[str], in_context: bool) -> Iterator[_Recipe]:
        residual, first_norm, attention, second_norm = scopes
        yield self._linear(block.residual.inner, f"{residual}/c1", True)
        yield self._linear(block.residual.gate, f"{residual}/c2", in_context)
        if block.residual.side is not None:
            yield self._linear(block.residual.side, f"{residual}/a_proj")
        if block.first_norm is not None:
            yield self._norm(block.first_norm, first_norm)
        if hasattr(block, "attention"):
            yield self._linear(block.attention.inner, f"{attention}/proj1")
            yield self._linear(block.attention.gate, f"{attention}/proj2")
            yield self._norm(block.second_norm, second_norm)

    def _context(self) -> Iterator[_Recipe]:
        tower = self.flow.get_submodule("posterior.noise.context.tower")
        assert isinstance(tower, Tower)
        yield self._linear(tower.entry, "context_proc/proj", True)
        if tower.positions is not None:
            yield _Recipe(tower, {"context_proc/pos_emb_dq": tuple(tower.positions.shape)}, _plain("positions"))
        for t, block in enumerate(tower.blocks):
            assert isinstance(block, Block)
            yield from self._block(block, [f"context_proc/{kind}{t}" for kind in ("c", "dqln", "dqattn", "ln")], True)

    def _steps(self) -> Iterator[_Recipe]:
        step = 0
        for layer in [
            *self.flow.get_submodule("posterior.noise.flow").children(),
            *self.flow.get_submodule("flow").children(),
        ]:
            if isinstance(layer, Halves):
                for side, half in enumerate((layer.first, layer.second)):
                    yield self._half(half, step, side)
            elif isinstance(layer, Coupling):
                yield from self._conditioner(layer, step)
                step += 1

    @staticmethod
    def _half(layer: nn.Module, step: int, side: int) -> _Recipe:
        shape = tuple(next(layer.parameters()).shape)
        if isinstance(layer, Mixing):
            return _Recipe(layer, {f"{_numbered('Pointwise', step)}/W{side}": shape}, lambda w: factorise(w.tolist()))
        scope = f"{_numbered('Norm', step)}/norm{side}"
        return _Recipe(layer, {f"{scope}/g": shape, f"{scope}/b": shape}, _plain("scale", "shift"))

    def _conditioner(self, coupling: Coupling, step: int) -> Iterator[_Recipe]:
        tower, exit_layer = coupling.conditioner.tower, coupling.conditioner.exit
        assert isinstance(tower, Tower) and isinstance(exit_layer, Linear)
        if tower.positions is None:  # the file has embeddings for these steps too, without effect
            scope = _numbered("MixLogisticCoupling", step)
            yield _Recipe(tower, {f"{scope}/pos_emb": (64, 32, 96)}, _plain())
        else:
            scope = _numbered("MixLogisticAttnCoupling", step - 4 * (self.name == "imagenet64"))
            yield _Recipe(tower, {f"{scope}/pos_emb": tuple(tower.positions.shape)}, _plain("positions"))
        entry, leave = ("proj_in", "proj_out") if self.name == "cifar10" else ("c1", "c2")
        yield self._linear(tower.entry, f"{scope}/{entry}", True)
        yield self._linear(exit_layer, f"{scope}/{leave}", True)
        for t, block in enumerate(tower.blocks):
            assert isinstance(block, Block)
            yield from self._block(
                block, [f"{scope}/block{t}/{kind}" for kind in ("conv", "ln1", "attn", "ln2")], False
            )


def checkpoint_shapes(name: str) -> Shapes:
    """Every array that a published model's file holds."""
    return _Layout(name).shapes()


def convert_state(name: str, read: Callable[[str, tuple[int, ...]], Array]) -> dict[str, Tensor]:
    """The flow's state, from a function that gives each array of the checkpoint."""
    layout, state = _Layout(name), {}
    prefixes = {module: prefix for prefix, module in layout.flow.named_modules()}
    for module, shapes, convert in layout.recipes:
        arrays = [read(key + layout.suffix, shape) for key, shape in shapes.items()]
        try:
            converted = convert(*arrays)
        except ValueError as error:
            raise ModelError(f"array {next(iter(shapes))}: {error}") from None
        for key, tensor in converted.items():
            like = getattr(module, key)
            state[f"{prefixes[module]}.{key}"] = tensor.reshape(like.shape).to(like.dtype)
    return state


def _read_array(archive: zipfile.ZipFile, key: str, shape: tuple[int, ...]) -> Array:
    """Checks the array's header first, so that a false size takes no memory."""
    formats: Any = np.lib.format
    with archive.open(key + ".npy") as file:
        read_header = (
            formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
        )
        found, _, dtype = read_header(file)
        if found != shape or dtype.kind != "f":
            raise ModelError(f"array {key} is {dtype} {found}, and should be float32 {shape}")
        file.seek(0)
        array: Array = formats.read_array(file).astype(np.float32)
    if not np.isfinite(array).all():
        raise ModelError(f"array {key} holds a value that is not finite")
    return array


def convert_checkpoint(path: Path) -> tuple[str, bytes]:
    """Recognises a checkpoint by its arrays. Returns the model's name and its model file."""
    try:
        with zipfile.ZipFile(path) as archive:
            present = {entry.removesuffix(".npy") for entry in archive.namelist()}
            layouts = {name: checkpoint_shapes(name) for name in PUBLISHED}
            name = max(layouts, key=lambda candidate: len(present & layouts[candidate].keys()))
            if not present & layouts[name].keys():
                raise ModelError(
                    f"is none of the published Flow++ checkpoints (its first array is {min(present, default='none')})"
                )
            for key in sorted(present ^ layouts[name].keys()):
                raise ModelError(f"looks like {name}, but array {key} is {'surplus' if key in present else 'missing'}")
            state = convert_state(name, partial(_read_array, archive))
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, KeyError, NotImplementedError) as error:
        raise ModelError(f"is not a readable .npz file ({error})") from None
    return name, export_flow(name, PUBLISHED[name], state)
