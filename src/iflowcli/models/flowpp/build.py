"""Frozen: builds the flow that a configuration describes."""

from iflowcli.flows.bitsback import BitsBack, Posterior
from iflowcli.flows.coupling import Affine, Coupling, LogisticMixture, Transform
from iflowcli.flows.dequantise import ConditionalNoise, Levels, Rounding, UniformDequantiser, VariationalDequantiser
from iflowcli.flows.elementwise import InputLogit, Sigmoid
from iflowcli.flows.layer import Chain, Layer
from iflowcli.flows.mixing import Mixing, factorise
from iflowcli.flows.networks import (
    ContextNetwork,
    InterpolatingConditioner,
    Linear,
    Tower,
    TowerConditioner,
)
from iflowcli.flows.prior import Prior
from iflowcli.flows.reshape import COLUMNS, FactorOut, Fold, Halves, Swap, Unfold
from iflowcli.flows.scale import Scale
from iflowcli.models.flowpp.config import Config, Stage

Shape = tuple[int, int, int]
_BLOCK = ((0, 0), (0, 1), (1, 0), (1, 1))
_DIAGONAL_FIRST = ((0, 0), (1, 1), (0, 1), (1, 0))
_LUMA_AND_CHROMA = [[0.35, 0.6, -0.35], [0.4, 0.0, 0.7], [0.3, -0.6, -0.35]]


def build_flow(config: Config) -> BitsBack:
    """With fresh weights."""
    levels = Levels(config.level_bits, 128 if config.level_bits else 0)
    prior = Prior(config.prior)
    shape = (config.side, config.side, 3)
    layers: list[Layer] = [] if config.level_bits else [InputLogit()]
    if config.stages and config.stages[0].kind == "level":
        layers.append(_colour_transform())
    for stage in config.stages:
        height, width, channels = shape
        if stage.kind == "squeeze":
            layers.append(Fold(*_BLOCK))
            shape = (height // 2, width // 2, channels * 4)
        elif stage.kind == "level":
            shape = (height // 2, width // 2, channels)
            layers += _level(config, stage, shape, prior)
        else:
            layers += _alternation(config, stage, shape)
    if config.level_bits:
        layers.append(Scale(*shape, initial=2.0))
    return BitsBack(_posterior(config, levels), Rounding(levels, 3), Chain(layers), prior, shape)


def _colour_transform() -> Mixing:
    mixing = Mixing(3)
    if not mixing.factors.is_meta:
        mixing.load_state_dict(factorise(_LUMA_AND_CHROMA))
    return mixing


def _posterior(config: Config, levels: Levels) -> Posterior:
    if config.dequantiser is None or config.context is None:
        return UniformDequantiser(levels)
    steps = _alternation(config, config.dequantiser, (config.side, config.side, 3), config.context.width)
    context = ContextNetwork(config.side, config.context, companded=config.level_bits > 0)
    return VariationalDequantiser(levels, ConditionalNoise(Chain([*steps, Sigmoid()]), 3, context))


def _transform(config: Config) -> Transform:
    if config.components:
        return LogisticMixture(config.components, config.log_scale_floor)
    return Affine(keep_volume=True)


def _alternation(config: Config, stage: Stage, shape: Shape, context_width: int = 0) -> list[Layer]:
    assert stage.tower is not None
    height, width, channels = shape
    by_column = stage.kind == "column"
    grid, half = ((height, width // 2), channels) if by_column else ((height, width), channels // 2)
    layers: list[Layer] = []
    for _ in range(stage.steps):
        if config.components:
            layers.append(Halves(Scale(*grid, half), Scale(*grid, half)))
            layers += [Halves(Mixing(half), Mixing(half))] if config.mixing else []
        elif config.mixing:
            layers.append(Mixing(2 * half, keep_volume=True))
        transform = _transform(config)
        tower = Tower(Linear(half, stage.tower.width, 9), grid, stage.tower, context_width)
        conditioner = TowerConditioner(tower, half * transform.parameters, config.exit_elu, config.exit_taps)
        layers += [Coupling(half, conditioner, transform), Swap()]
    return [Fold(*COLUMNS), *layers, Unfold(*COLUMNS)] if by_column else layers


def _level(config: Config, stage: Stage, shape: Shape, prior: Prior) -> list[Layer]:
    assert stage.tower is not None
    layers: list[Layer] = [Fold(*_DIAGONAL_FIRST)]
    kept = 12
    for moved in (2, 1) * 3 if stage.steps == 6 else (3,) * 3:
        kept -= moved
        conditioner = InterpolatingConditioner(kept, moved, config.components, shape[:2], stage.tower)
        layers += [Coupling(moved, conditioner, _transform(config)), FactorOut(moved, prior)]
    return layers
