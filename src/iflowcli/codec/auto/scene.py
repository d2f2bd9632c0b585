"""Encoder's choice: what `auto` knows of a frame. Each fact is found when a candidate first asks for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from iflowcli.codec.auto.look import Look, Verdict
from iflowcli.codec.reduction import Reduction
from iflowcli.container.record import Part
from iflowcli.native import jpeg, survey
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

_TINY_PIXELS = 1 << 12
_ICON_PIXELS = 1 << 14
_SMALL_PIXELS = 1 << 15  # up to here a trial would cost much what coding it all does
_INSETS_FROM = 1 << 16
_USEFUL_COLOUR_BITS = 36  # Q9, for each pixel


@dataclass
class Scene:
    """A frame, and what the caller asked for."""

    samples: Samples
    reduction: Reduction
    best: bool
    fast: bool
    animated: bool  # there is a frame before

    @property
    def area(self) -> Rect:
        """The whole frame."""
        return Rect(0, 0, self.samples.shape[1], self.samples.shape[0])

    @cached_property
    def look(self) -> Look:
        """Its flat, new and repeated pixels."""
        return Look(self.samples, self.reduction.channels(Part.COLOUR) == 3)

    @cached_property
    def marks(self) -> survey.Marks:
        """What a process has left in it."""
        if self.samples.itemsize > 1:
            return survey.Marks(0, 0, False, False)
        is_grey = self.reduction.channels(Part.COLOUR) == 1 and not self.has_palette
        samples = cast(Samples, np.ascontiguousarray(self.samples[..., :1])) if is_grey else self.samples
        return survey.marks(samples, counts_colours=not self.is_tiny)

    @cached_property
    def jpeg_grid(self) -> tuple[int, int] | None:
        """The columns and rows cut off its first unit, if it has JPEG's blocks."""
        is_plain = self.samples.itemsize == 1 and self.reduction.top(Part.COLOUR) == 255 and not self.has_palette
        return jpeg.find_grid(self.samples) if is_plain and not self.is_tiny else None

    @cached_property
    def verdict(self) -> Verdict:
        """Levels that stand for colours are never a photograph's."""
        return Verdict.GRAPHICS if self.has_palette else self.look.verdict()

    @cached_property
    def has_palette(self) -> bool:
        """Whether its levels stand for colours."""
        return self.reduction.palette(Part.ALL) is not None

    @property
    def is_deep(self) -> bool:
        """Whether it has more than 256 levels."""
        return self.reduction.top(Part.ALL) > 255

    @property
    def is_tiny(self) -> bool:
        """Such files come by the million, and setting up a correction would take longer than all the rest."""
        return self.area.area <= _TINY_PIXELS

    @property
    def is_small(self) -> bool:
        """Whether it is better coded whole than sampled."""
        return self.area.area <= _SMALL_PIXELS

    @property
    def is_icon(self) -> bool:
        """Small, with alpha."""
        return not self.animated and self.area.area <= _ICON_PIXELS and len(self.reduction.parts()) == 2

    @property
    def has_marked_colours(self) -> bool:
        """Whether counting colours would pay."""
        return not self.is_tiny and (self.marks.colour_bits >= _USEFUL_COLOUR_BITS or self.marks.has_few_colours)

    @cached_property
    def insets(self) -> tuple[Rect, ...]:
        """Photographs set into graphics."""
        has_room = self.area.area > _INSETS_FROM and not self.animated and not self.has_palette
        return tuple(self.look.insets()) if has_room and self.verdict != Verdict.PHOTO else ()

    @cached_property
    def trial(self) -> tuple[Samples, int]:
        """Some squares side by side, and how many times more there is to code in the whole, in Q8."""
        squares, weight = self.look.samples()
        return cast(Samples, np.concatenate([self.samples[square.slices] for square in squares], axis=1)), weight
