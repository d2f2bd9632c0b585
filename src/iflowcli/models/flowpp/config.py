"""Frozen: the configuration of a deep flow that is a chain of layers, and the named architectures."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from iflowcli.errors import ModelError
from iflowcli.flows.coder import Precision
from iflowcli.flows.networks import HEADS, TowerShape
from iflowcli.native.flow import MAX_COMPONENTS


def among(value: object, allowed: range | tuple[int, ...]) -> bool:
    """Whether a field of a model file is one of these integers."""
    return type(value) is int and value in allowed


@dataclass(frozen=True)
class Stage:
    """Couplings at one resolution.

    "column" and "channel" alternate between two halves. "squeeze" turns 2x2 blocks into channels.
    "level" halves the resolution: it codes three of each block's four pixels given the rest, in one coupling a
    pixel (3 steps) or in two (6 steps), and sends them to the prior.
    """

    kind: str
    steps: int = 0
    tower: TowerShape | None = None


@dataclass(frozen=True)
class Config:
    """A flow over patches of `side` pixels a side."""

    side: int
    stages: tuple[Stage, ...]
    components: int  # 0 stands for volume-preserving affine couplings
    precision: Precision
    level_bits: int = 0  # one sample level is 2^-level_bits wide; 0 selects the published logit input
    dequantiser: Stage | None = None  # None is uniform noise
    context: TowerShape | None = None
    mixing: bool = False
    exit_elu: bool = True
    exit_taps: int = 9
    log_scale_floor: int | None = -7
    prior: str = "normal"

    def to_json(self) -> dict[str, Any]:
        """As a model file holds it."""
        return asdict(self)

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "Config":
        """Checks every size, since a model file is input like any other."""

        def tower(shape: dict[str, Any] | None) -> TowerShape | None:
            return None if shape is None else TowerShape(**shape)

        def stage(item: dict[str, Any]) -> Stage:
            return Stage(item["kind"], item["steps"], tower(item["tower"]))

        try:
            parts = {
                "stages": tuple(map(stage, fields["stages"])),
                "precision": Precision(**fields["precision"]),
                "dequantiser": fields["dequantiser"] and stage(fields["dequantiser"]),
                "context": tower(fields["context"]),
            }
            config = Config(**{**fields, **parts})
            sound = config._within_limits()
        except (KeyError, TypeError, AttributeError) as error:
            raise ModelError(f"the flow's configuration is malformed ({error})") from None
        if not sound:
            raise ModelError("the flow's configuration is outside the limits")
        return config

    def _stages_fit(self) -> bool:
        """Whether each stage can split the tensor that reaches it."""
        side, channels = self.side, 3
        for stage in self.stages:
            splits = channels > 3 if stage.kind == "channel" else side > 1
            if not splits or (stage.kind == "level" and (channels > 3 or not self.components)):
                return False
            side >>= stage.kind in ("squeeze", "level")
            channels *= 4 if stage.kind == "squeeze" else 1
        return channels <= 192

    def _within_limits(self) -> bool:
        stages = [*self.stages, *([self.dequantiser] if self.dequantiser else [])]
        towers = [stage.tower for stage in stages if stage.kind != "squeeze"]
        towers += [self.context] if self.dequantiser else []
        return (
            among(self.side, (8, 16, 32, 64))
            and self._stages_fit()
            and among(self.components, range(MAX_COMPONENTS + 1))
            and among(self.level_bits, range(min(9, self.precision.k - 5)))
            and (self.dequantiser is not None or self.precision.k - self.level_bits < 32)  # the noise is one symbol
            and among(self.exit_taps, (1, 9))
            and self.log_scale_floor in (None, -7)
            and self.prior in ("normal", "logistic")
            and (self.dequantiser is None or self.dequantiser.kind == "column")
            and len(stages) <= 16
            and all(stage.kind in ("column", "channel", "squeeze", "level") for stage in stages)
            and all(among(stage.steps, (3, 6) if stage.kind == "level" else range(17)) for stage in stages)
            and all(
                tower is not None
                and among(tower.width, range(HEADS, 193, HEADS))
                and among(tower.blocks, range(25))
                and among(tower.gate_taps, (1, 9))
                for tower in towers
            )
        )


def _stages(tower: TowerShape, *plan: tuple[str, int]) -> tuple[Stage, ...]:
    return tuple(Stage(kind, steps, tower if steps else None) for kind, steps in plan)


_SQUEEZE = ("squeeze", 0)

PUBLISHED = {
    "imagenet32": Config(
        side=32,
        stages=_stages(
            TowerShape(128, 20, True), ("column", 4), ("column", 3), _SQUEEZE, ("channel", 3), ("column", 3)
        ),
        components=32,
        precision=Precision(),
        dequantiser=Stage("column", 8, TowerShape(128, 8, True)),
        context=TowerShape(32, 8, True, gate_taps=9),
    ),
    "imagenet64": Config(
        side=64,
        stages=_stages(
            TowerShape(96, 16, True), _SQUEEZE, ("column", 4), *[_SQUEEZE, ("channel", 2), ("column", 2)] * 2
        ),
        components=4,
        precision=Precision(),
        dequantiser=Stage("column", 4, TowerShape(96, 5)),
        context=TowerShape(32, 5, gate_taps=9),
    ),
    "cifar10": Config(
        side=32,
        stages=_stages(TowerShape(96, 10, True), ("column", 4), _SQUEEZE, ("channel", 2), ("column", 3)),
        components=32,
        precision=Precision(),
        dequantiser=Stage("column", 4, TowerShape(96, 2, True)),
        context=TowerShape(32, 3, norm=False, gate_taps=9),
        mixing=True,
        exit_elu=False,
        log_scale_floor=None,
    ),
}

_FINE, _COARSE = Stage("level", 6, TowerShape(32, 2)), Stage("level", 3, TowerShape(32, 1))
_SMALL = Config(
    side=32,
    stages=(_FINE, _FINE, Stage("level", 3, TowerShape(32, 1, True)), _COARSE, _COARSE),
    components=3,
    precision=Precision(k=22, h=12),
    level_bits=6,
    dequantiser=Stage("column", 2, TowerShape(16, 1)),
    context=TowerShape(16, 0),
    exit_taps=1,
    prior="logistic",
)

TRAINABLE = {
    "flowpp32": _SMALL,
    "flowpp64": replace(_SMALL, side=64),
    "ivpf": Config(
        side=32,
        stages=_stages(TowerShape(48, 1), _SQUEEZE, ("channel", 6), _SQUEEZE, ("channel", 4)),
        components=0,
        precision=Precision(k=14, h=6),
        level_bits=6,
        mixing=True,
    ),
}
