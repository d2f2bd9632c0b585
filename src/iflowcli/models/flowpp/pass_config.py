"""Frozen: the configuration of a pass flow."""

from dataclasses import asdict, dataclass
from typing import Any

from iflowcli.errors import ModelError
from iflowcli.flows.canvas import COLOURS
from iflowcli.flows.coder import Precision
from iflowcli.flows.level_mixture import LEVEL_BITS
from iflowcli.flows.pass_flow import PassFlow
from iflowcli.models.flowpp.config import among
from iflowcli.native.flow import MAX_COMPONENTS

_MAX_WIDTH = 512
_MAX_LAYERS = 6


@dataclass(frozen=True)
class PassConfig:
    """A pass flow over patches of `side` pixels a side. `trunk` and `head` are the widths of its layers."""

    side: int
    trunk: tuple[int, ...]
    head: tuple[int, ...]
    components: int
    noise_bits: int  # a level has 2^noise_bits places

    @property
    def precision(self) -> Precision:
        """A coupling moves so few of a patch's elements that its lists need no parts."""
        return Precision(k=LEVEL_BITS + self.noise_bits, h=LEVEL_BITS, b=1)

    def build(self) -> PassFlow:
        """With fresh weights."""
        return PassFlow(self.trunk, self.head, self.components)

    def to_json(self) -> dict[str, Any]:
        """As a model file holds it."""
        return asdict(self)

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "PassConfig":
        """Checks every size, since a model file is input like any other."""
        try:
            config = PassConfig(**{**fields, "trunk": tuple(fields["trunk"]), "head": tuple(fields["head"])})
        except (KeyError, TypeError) as error:
            raise ModelError(f"the flow's configuration is malformed ({error})") from None
        if not config._within_limits():
            raise ModelError("the flow's configuration is outside the limits")
        return config

    def _within_limits(self) -> bool:
        return (
            among(self.side, (32, 64))
            and 2 <= len(self.trunk) <= _MAX_LAYERS
            and 1 <= len(self.head) <= _MAX_LAYERS
            and all(among(width, range(1, _MAX_WIDTH + 1)) for width in self.trunk + self.head)
            and self.trunk[-1] % COLOURS == 0
            and among(self.components, range(1, MAX_COMPONENTS + 1))
            and among(self.noise_bits, range(4, 13))
        )


FLOWPP = PassConfig(side=64, trunk=(256, 192, 192, 240), head=(80, 64), components=3, noise_bits=6)
