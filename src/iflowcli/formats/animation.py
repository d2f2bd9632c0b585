"""Compositing an animation's frames into pages. docs/format/showing.md is the specification."""

from enum import IntEnum
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from iflowcli.formats.pages import Page, Pixels, by_runs, glimpsed
from iflowcli.native.library import Samples
from iflowcli.picture import UPRIGHT, Look, Rect


class Disposal(IntEnum):
    """What becomes of a step's rectangle before the next step."""

    KEEP = 0
    CLEAR = 1
    RESTORE = 2


class Step(NamedTuple):
    """A frame and how it is drawn. All frames of an animation show the same colour channels and white."""

    rect: Rect
    frame: Page
    blends: bool
    disposal: Disposal


def animation_pages(width: int, height: int, steps: list[Step], orientation: int = UPRIGHT) -> list[Page]:
    """A page for each step. They are quickest to load in order."""
    player = _Player(width, height, steps)
    glimpser = _Player(width, height, [step._replace(frame=glimpsed(step.frame)) for step in steps])

    def load_window(number: int, window: Rect) -> Samples:
        """The frames after it are not decoded."""
        return cast(Samples, np.ascontiguousarray(glimpser.canvas_at(number)[window.slices]))

    look = Look(orientation=orientation)
    return [
        Page(
            width,
            height,
            player.channels,
            player.white,
            partial(player.canvas_at, number),
            look,
            load_window=partial(load_window, number),
        )
        for number in range(len(steps))
    ]


def _has_alpha(channels: int) -> bool:
    return channels % 2 == 0


def _bares_canvas(whole: Rect, steps: list[Step]) -> bool:
    disposals = [step.disposal for step in steps[:-1]]
    return steps[0].rect != whole or disposals[:1] == [Disposal.RESTORE] or Disposal.CLEAR in disposals


class _Player:
    """Keeps the canvas of the last step that was asked for."""

    def __init__(self, width: int, height: int, steps: list[Step]) -> None:
        self._steps, self._whole = steps, Rect(0, 0, width, height)
        self.white = steps[0].frame.shown_white
        self.channels = max(step.frame.shown_shape[2] for step in steps)
        if not _has_alpha(self.channels) and _bares_canvas(self._whole, steps):
            self.channels += 1
        self._canvas: Samples = np.zeros(0, np.uint8)
        self._saved: Samples | int = 0  # what the last step's disposal leaves in its rectangle
        self._drawn = 0

    def canvas_at(self, number: int) -> Samples:
        if not 0 < self._drawn <= number + 1:
            shape = (self._whole.height, self._whole.width, self.channels)
            self._canvas = np.zeros(shape, np.uint16) if self.white > 255 else np.zeros(shape, np.uint8)
            self._drawn = 0
        while self._drawn <= number:
            self._draw_next()
        return self._canvas.copy()

    def _draw_next(self) -> None:
        step = self._steps[self._drawn]
        frame = step.frame.shown()
        if self._drawn and (last := self._steps[self._drawn - 1]).disposal != Disposal.KEEP:
            self._canvas[last.rect.slices] = self._saved
        under = self._canvas[step.rect.slices]
        self._saved = under.copy() if step.disposal == Disposal.RESTORE else 0
        if not _has_alpha(channels := frame.shape[2]):
            under[..., :channels] = frame
            under[..., channels:] = self.white
        elif step.blends:
            under[...] = by_runs(partial(_over, white=self.white), frame, under)
        else:
            under[...] = frame
        self._drawn += 1


def _over(upper: Pixels, lower: Pixels, white: int) -> Pixels:
    upper_alpha = upper[:, -1:].astype(np.int64)
    upper_weight = upper_alpha * white
    lower_weight = lower[:, -1:] * (white - upper_alpha)
    weight = upper_weight + lower_weight
    mixed = (upper * upper_weight + lower * lower_weight + weight // 2) // weight.clip(min=1)
    mixed[:, -1:] = (weight + white // 2) // white
    return np.where(upper_alpha > 0, mixed, lower).astype(upper.dtype)
