"""Frozen: the autoregressive flow (Alg. 3) on whole levels, with a uniform prior.

Each part goes through an element-wise flow whose knots in z are a CDF at the levels. With S = 1, MST pops r from
U(0, R) for the level's width R, and z is the level's lower knot plus r; pushing z then codes it under the prior.
That is, step for step, rANS on a UBCS stack.
"""

from typing import Protocol

from torch import Tensor

from iflowcli.flows.coder import Coder
from iflowcli.flows.elementwise import Curved, Even
from iflowcli.flows.prior import pop_by_cdf, push_by_cdf


class PartModel(Protocol):
    """Walks through the parts in order, conditioning each on those before it. A part is shaped (1, elements)."""

    def next_part(self) -> tuple[Tensor, Curved] | None:
        """The next part's place, in whatever form `take` and the caller understand, and its CDF."""

    def take(self, values: Tensor) -> None:
        """Learns the values of the part just handed out."""


class Autoregressive:
    """Codes the elements of a flat tensor, in the parts that `model` names, under CDFs that end at 2^bits."""

    def __init__(self, model: PartModel, bits: int) -> None:
        self.model, self.bits = model, bits

    def encode(self, x: Tensor, coder: Coder) -> None:
        """Pushes the last part first, so that the decoder meets them in order."""
        parts = []
        while part := self.model.next_part():
            place, cdf = part
            parts.append((x[place], cdf))
            self.model.take(x[place])
        for values, cdf in reversed(parts):
            push_by_cdf(values, Even(0, cdf.first, cdf.last), cdf, self.bits, coder)

    def decode(self, x: Tensor, coder: Coder) -> None:
        """Fills x."""
        while part := self.model.next_part():
            place, cdf = part
            x[place] = values = pop_by_cdf(place, Even(0, cdf.first, cdf.last), cdf, self.bits, coder)
            self.model.take(values)
