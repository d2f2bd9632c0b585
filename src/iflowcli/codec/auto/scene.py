"""Encoder's choice: what `auto` knows of a frame. A costly fact is found when a candidate first asks for it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from iflowcli.codec.auto.look import Look, Verdict
from iflowcli.codec.auto.planes import Stacking
from iflowcli.codec.reduction import Reduction
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Groups
from iflowcli.native import jpeg, survey
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

_TINY_PIXELS = 1 << 12  # such files come by the million, and setting up a correction would outlast all the rest
_ICON_PIXELS = 1 << 14
_SMALL_PIXELS = 1 << 15  # up to here a trial would cost much what coding it all does
_INSETS_FROM = 1 << 16
_LARGE_SQUARE = 128
_USEFUL_COLOUR_BITS = 36  # Q9, for each pixel


class Trial(NamedTuple):
    """Some squares side by side. In a stack, each runs through a few planes."""

    samples: Samples
    weight: int  # how many times more there is to code in the whole, with WEIGHT_BITS of fraction
    stacking: Stacking | None


class Scene:
    """A frame, and what the caller asked for. It is `animated` if there is a frame before."""

    def __init__(
        self,
        samples: Samples,
        reduction: Reduction,
        settings: Settings,
        animated: bool,
        stacking: Stacking | None = None,
        is_of_numbers: bool = False,
    ) -> None:
        self.samples, self.reduction, self.animated = samples, reduction, animated
        self.settings, self.level, self.stacking = settings, settings.compression_level, stacking
        self.area = Rect(0, 0, samples.shape[1], samples.shape[0])
        pixels = self.area.area
        self.is_tiny, self.is_small = pixels <= _TINY_PIXELS, pixels <= _SMALL_PIXELS
        self.is_icon = not animated and pixels <= _ICON_PIXELS and len(reduction.varying()) == 2  # small, with alpha
        self.is_deep = reduction.top(Groups.ALL) > 255
        self.has_palette = reduction.palette(Groups.ALL) is not None  # its levels stand for colours
        self.is_grey_stack = stacking is not None and reduction.channels(Groups.COLOUR) == 1
        is_widened_photo = reduction.channels(Groups.COLOUR) == 3 and not self.is_deep
        self.is_measurement = (samples.itemsize > 1 and not is_widened_photo) or is_of_numbers or self.is_grey_stack

    @cached_property
    def look(self) -> Look:
        """Its flat, new and repeated pixels."""
        return Look(self.samples, self.reduction.channels(Groups.COLOUR) == 3)

    @cached_property
    def marks(self) -> survey.Marks:
        """What a process has left in it."""
        if self.samples.itemsize > 1:
            return survey.Marks(0, 0, False, False)
        is_grey = self.reduction.channels(Groups.COLOUR) == 1 and not self.has_palette
        samples = cast(Samples, np.ascontiguousarray(self.samples[..., :1])) if is_grey else self.samples
        return survey.marks(samples, counts_colours=not self.is_tiny)

    @cached_property
    def jpeg_grid(self) -> tuple[int, int] | None:
        """The columns and rows cut off its first unit, if it has JPEG's blocks."""
        is_plain = self.samples.itemsize == 1 and self.reduction.top(Groups.COLOUR) == 255 and not self.has_palette
        return jpeg.find_grid(self.samples) if is_plain and not self.is_tiny else None

    def large_squares(self) -> Iterator[Samples]:
        """Where the trial's are, and large enough to find a JPEG's quantisation steps in."""
        last_x, last_y = (max(length - _LARGE_SQUARE, 0) for length in (self.area.width, self.area.height))
        for square in self.look.squares()[0]:
            yield self.samples[Rect(min(square.x, last_x), min(square.y, last_y), _LARGE_SQUARE, _LARGE_SQUARE).slices]

    @property
    def verdict(self) -> Verdict:
        """Levels that stand for colours are never a photograph's."""
        return Verdict.GRAPHICS if self.has_palette else self.look.verdict

    @property
    def has_marked_colours(self) -> bool:
        """Whether counting colours would pay."""
        return not self.is_tiny and (self.marks.colour_bits >= _USEFUL_COLOUR_BITS or self.marks.has_few_colours)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether two samples are far likelier to be equal than to be one level apart."""
        counts = np.bincount(self.reduction.reduce(self.samples, Groups.ALL).ravel())
        counts[counts.argmax()] = 0  # it may be a hole, or saturation
        return 2 * int(counts.dot(counts - 1)) > 3 * int(counts[1:].dot(counts[:-1]))

    @cached_property
    def is_planar(self) -> bool:
        """Whether three samples in four change from N exactly as W did from NW."""
        twists = np.diff(np.diff(self.samples, axis=0), axis=1)
        return 4 * int(np.count_nonzero(twists)) <= twists.size

    @cached_property
    def insets(self) -> tuple[Rect, ...]:
        """Photographs set into graphics."""
        has_room = self.area.area > _INSETS_FROM and not self.animated and not self.has_palette
        return tuple(self.look.insets()) if has_room and self.verdict != Verdict.PHOTO else ()

    @cached_property
    def trial(self) -> Trial:
        """A little of the frame, to try models on."""
        squares, weight = self.look.squares()
        if self.stacking is None:
            side_by_side = np.concatenate([self.samples[square.slices] for square in squares], axis=1)
            return Trial(cast(Samples, side_by_side), weight, None)
        excerpt = self.stacking.excerpt(squares)
        return Trial(excerpt.samples, weight * sum(square.area for square in squares) // excerpt.area.area, excerpt)
