"""Running segments through their models, in order and on threads."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from iflowcli.codec.reduction import Reduction
from iflowcli.container.record import Header, Part, Rect
from iflowcli.models.base import Model, Runtime
from iflowcli.native.library import Plane, Samples
from iflowcli.pool import ordered_map

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_INLINE_PIXELS = 1 << 16


def run_in_groups(
    work: Callable[[Model, list[Item]], list[Outcome]],
    items: Sequence[tuple[Model, Rect, Item]],
    runtime: Runtime,
) -> Iterator[Outcome]:
    """Gives each model its items, as many at once as it takes, and yields the outcomes in order."""

    def run(group: Sequence[tuple[Model, Rect, Item]]) -> list[Outcome]:
        return work(group[0][0], [item for _, _, item in group])

    groups = []
    for model, same in groupby(items, lambda entry: entry[0]):
        run_of_items = list(same)
        groups += [run_of_items[at : at + model.group] for at in range(0, len(run_of_items), model.group)]
    # Work of any size leaves the calling thread free, so that it answers Ctrl-C at once.
    inline = sum(rect.area for _, rect, _ in items) <= _INLINE_PIXELS or any(m.uses_torch(runtime) for m, _, _ in items)
    for group, outcomes in zip(groups, ordered_map(run, groups, 0 if inline else runtime.threads), strict=True):
        if not group[0][0].needs_helper:
            runtime.progress(sum(rect.area for _, rect, _ in group))
        yield from outcomes


class Canvas:
    """The levels that earlier frames left at each place, which the graphics model may look at."""

    def __init__(self, header: Header, reduction: Reduction, frames: int) -> None:
        self._reduction, self._levels = reduction, None
        if frames > 1 and 0 < reduction.top(Part.ALL) <= 255:
            self._levels = np.zeros((header.height, header.width, reduction.channels(Part.ALL)), np.uint8)
        self.painted = False

    def paint(self, frame: Rect, samples: Samples) -> None:
        if self._levels is not None:
            self._levels[frame.slices] = self._reduction.reduce(samples, Part.ALL)
            self.painted = True

    def under(self, frame: Rect, rect: Rect) -> Plane:
        assert self._levels is not None
        return np.ascontiguousarray(self._levels[frame.slices][rect.slices], np.uint16)
