"""Encoder's choice: cutting a tall frame for a model that predicts its planes from each other.

Such a model looks back only within its segment. So a segment is a *chain*: the same columns of some consecutive planes.
Chains need nothing of each other, so threads share them, and a page costs only the chains that run through it.
"""

from functools import cached_property
from itertools import accumulate, pairwise
from operator import mul
from typing import cast

import numpy as np

from iflowcli.codec.plan import Job, Plan, cover
from iflowcli.codec.tiling import cuts
from iflowcli.container.record import MAX_SEGMENT_PIXELS, MAX_SEGMENT_SIDE, Groups
from iflowcli.models.base import Model, Planes
from iflowcli.native.library import Samples
from iflowcli.picture import Picture, Rect

_LEAST_SIDE = 8  # smaller planes are nearly all border, and are coded as one
_NARROWEST_CHAIN = 128  # columns; less leaves lanes idle
_LINKS = 12  # times the first lag: the planes of a chain, where there is room
_UNNAMED_LAGS = (2, 3, 4)  # channels may take turns in a stack that does not say so
# Likeness is how much more often than not two planes bend the same way, in Q10.
_LIKENESS_BITS = 10
_LEAST_LIKENESS = 16
_COMPARED_PAIRS, _COMPARED_PIXELS = 16, 1 << 13
_TRIAL_PLANES, _TRIAL_SIDE = 6, 64
_TRIAL_PIXELS_FOR_A_WINDOW, _MOST_TRIAL_WINDOWS = 1 << 20, 3


class Stacking:
    """A frame of planes of `rows` each. `axes` are the lengths along which they run, slowest first, if known."""

    def __init__(self, samples: Samples, rows: int, axes: tuple[int, ...]) -> None:
        self.samples, self.rows, self.axes = samples, rows, axes
        self.area = Rect(0, 0, samples.shape[1], samples.shape[0])
        self.count = self.area.height // rows
        self._planes = samples.reshape(self.count, rows, *samples.shape[1:])
        narrowest = min(self.area.width, 2 * _NARROWEST_CHAIN)
        self._longest_chain = min(MAX_SEGMENT_SIDE // rows, MAX_SEGMENT_PIXELS // (rows * narrowest))

    @cached_property
    def lags(self) -> tuple[int, int]:
        """How many planes back lie the two that are most like a plane, or 0 where none is worth looking at."""
        named = {1, *accumulate(reversed(self.axes), mul)}
        chain = min(self.count, self._longest_chain)
        within_reach = [
            lag for lag in {*named, *_UNNAMED_LAGS} if lag < self.count and 3 * lag <= 2 * self._longest_chain
        ]
        likeness = {lag: self._likeness(lag) for lag in within_reach}

        def merit(lag: int) -> tuple[int, int]:
            """A long lag leaves more planes without a guide, and one that no axis names must lead clearly."""
            return likeness[lag] * (chain - lag) * (3 if lag in named else 2), -lag

        ranked = sorted(within_reach, key=merit, reverse=True)
        if not ranked or likeness[ranked[0]] < _LEAST_LIKENESS:
            return 0, 0
        return ranked[0], ranked[1] if len(ranked) > 1 else 0

    def _likeness(self, lag: int) -> int:
        """Over some rows of some pairs of planes. Planes that bend in opposite ways are as good."""
        row_step = self.rows * self.area.width // _COMPARED_PIXELS + 1
        pair_step = (self.count - lag) // _COMPARED_PAIRS | 1
        rows = self._planes[:, min(row_step, self.rows) // 2 :: row_step, :, 0]
        later, earlier = (
            np.sign(np.diff(planes.astype(np.int32), 2, axis=2))
            for planes in (rows[lag::pair_step], rows[:-lag:pair_step])
        )
        agreement = later * earlier
        surplus = int(np.abs(agreement.sum(axis=(1, 2))).sum())
        return (surplus << _LIKENESS_BITS) // max(int(np.count_nonzero(agreement)), 1)

    def chained(self, plan: Plan) -> Plan:
        """A plan that covers the frame once for each group, with chains where a group's model takes planes."""
        coders = dict.fromkeys((job.groups, job.model) for job in plan if job.model.takes_planes)
        chains = [job for groups, model in coders for job in self._cover(groups, model)]
        return chains + [job for job in plan if not job.model.takes_planes]

    def _cover(self, groups: Groups, model: Model) -> Plan:
        """In chains of about the size that the model likes."""
        width, rows, liked = self.area.width, self.rows, model.tiling
        length = min(max(_LINKS * self.lags[0], liked.pixels // (rows * width)), self._longest_chain, self.count)
        if length < 2:
            return [
                job for y in range(0, self.area.height, rows) for job in cover(Rect(0, y, width, rows), groups, model)
            ]
        chains = -(-self.count // length)
        columns = max(-(-length * rows * width // liked.pixels), -(-width // liked.max_width))
        wants_pair = chains * columns == 1 and self.area.area >= liked.pair_from
        columns = min(columns + wants_pair, max(width // _NARROWEST_CHAIN, 1))
        chains += wants_pair and columns == 1 and self.count >= _LINKS * self.lags[0]
        plan = []
        for first, end in pairwise(cuts(self.count, 1, chains)):
            guide, other = (lag if lag < end - first else 0 for lag in self.lags)
            planes = Planes(end - first, (guide, other) if guide else (other, 0))
            for left, right in pairwise(cuts(width, 1, columns)):
                plan.append(
                    Job(Rect(left, first * rows, right - left, planes.number * rows), groups, model, planes=planes)
                )
        return plan

    def excerpt(self, squares: list[Rect]) -> "Stacking":
        """A small stack like this: at the places of some squares of the frame, a run of planes a first lag apart."""
        lag = self.lags[0] or 1
        count = min(_TRIAL_PLANES, -(-self.count // lag))
        rows, width = min(self.rows, _TRIAL_SIDE), min(self.area.width, _TRIAL_SIDE)
        wanted = min(self.area.area // _TRIAL_PIXELS_FOR_A_WINDOW + 1, _MOST_TRIAL_WINDOWS)
        windows = []
        for square in (squares[(2 * index + 1) * len(squares) // (2 * wanted)] for index in range(wanted)):
            plane, y = divmod(square.y, self.rows)
            first, y = min(plane, self.count - 1 - (count - 1) * lag), min(y, self.rows - rows)
            x = min(square.x, self.area.width - width)
            windows.append(self._planes[first::lag][:count, y : y + rows, x : x + width])
        return Stacking(cast(Samples, np.concatenate(np.concatenate(windows, axis=2))), rows, ())


def stacking_of(samples: Samples, picture: Picture) -> Stacking | None:
    """If the samples are several whole planes of the picture."""
    rows = picture.header.plane_height
    count, rest = divmod(len(samples), rows)
    is_stack = count > 1 and not rest and min(rows, samples.shape[1]) >= _LEAST_SIDE
    return Stacking(samples, rows, picture.axes) if is_stack else None
