"""Encoder's choice: what `auto` knows of a frame. Each fact is found when a candidate first asks for it."""

from dataclasses import dataclass
from functools import cached_property

from iflowcli.codec.auto.look import Look, Verdict
from iflowcli.codec.reduction import Reduction
from iflowcli.container.record import Part
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

_ICON_PIXELS = 1 << 14
_SMALL_PIXELS = 1 << 16  # up to here, coding a whole image in several ways is cheap enough


@dataclass
class Scene:
    """A frame, and what the caller asked for."""

    samples: Samples
    reduction: Reduction
    best: bool
    animated: bool  # there is a frame before

    @property
    def area(self) -> Rect:
        """The whole frame."""
        return Rect(0, 0, self.samples.shape[1], self.samples.shape[0])

    @cached_property
    def look(self) -> Look:
        """Its flat, new and repeated pixels."""
        return Look(self.samples, self.reduction.channels(Part.COLOUR) == 3)

    @property
    def has_palette(self) -> bool:
        """Whether its levels stand for colours."""
        return self.reduction.palette(Part.ALL) is not None

    @property
    def is_icon(self) -> bool:
        """Small, with alpha."""
        return not self.animated and self.area.area <= _ICON_PIXELS and len(self.reduction.parts()) == 2

    @cached_property
    def _is_large_and_mixed(self) -> bool:
        large = self.area.area > _SMALL_PIXELS and not self.animated and not self.has_palette
        return large and self.look.verdict() != Verdict.PHOTO

    @cached_property
    def insets(self) -> tuple[Rect, ...]:
        """Photographs set into graphics."""
        return tuple(self.look.insets()) if self._is_large_and_mixed else ()

    @property
    def squares_stand_for_it(self) -> bool:
        """A few squares cannot show what repeats gain, or how a page and a photograph in it add up."""
        return self._is_large_and_mixed and not self.look.repetitive and not (self.insets and self.look.mostly_flat)
