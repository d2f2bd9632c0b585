"""Running segments through their models, in order and on threads."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Generic, TypeVar

from iflowcli.container.record import ModelRef
from iflowcli.models import registry
from iflowcli.models.base import Model, Runtime
from iflowcli.native.meter import Meter
from iflowcli.picture import Rect
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_INLINE_PIXELS = 1 << 16


def reference_to(model: Model) -> ModelRef:
    """How a segment names it."""
    number = registry.shipped_number(model)
    return ModelRef(bytes([number]), "") if number else ModelRef(model.id, model.name)


def run_segments(
    work: Callable[[Model, list[Item], Runtime], list[Outcome]],
    items: Sequence[tuple[Model, Rect, Item]],
    runtime: Runtime,
    progress: Progress,
) -> Iterator[Outcome]:
    """Gives each model its items, as many at once as it takes, and yields the outcomes in order."""
    bundles: list[_Bundle[Item]] = []
    for model, same in groupby(items, lambda entry: entry[0]):
        entries = list(same)
        for some in (entries[at : at + model.at_once] for at in range(0, len(entries), model.at_once)):
            bundles.append(_Bundle(model, [item for _, _, item in some], sum(rect.area for _, rect, _ in some)))

    def run(bundle: _Bundle[Item]) -> list[Outcome]:
        return work(bundle.model, bundle.items, runtime.with_meter(bundle.meter))

    def stop() -> None:
        for bundle in bundles:
            bundle.meter.stop()

    # Work of any size leaves the calling thread free, to report progress and to answer Ctrl-C at once.
    threads = runtime.threads if sum(bundle.pixels for bundle in bundles) > _INLINE_PIXELS else 0
    if any(bundle.model.uses_torch(runtime) for bundle in bundles):
        threads = 1
    results = ordered_map(run, bundles, threads, lambda: progress(sum(bundle.news() for bundle in bundles)), stop)
    for bundle, outcomes in zip(bundles, results, strict=True):
        progress(bundle.news(finished=True))
        yield from outcomes


@dataclass
class _Bundle(Generic[Item]):
    """The items that a model is given in one call."""

    model: Model
    items: list[Item]
    pixels: int
    reported: int = 0
    meter: Meter = field(default_factory=Meter)

    def news(self, finished: bool = False) -> int:
        """The pixels done since the last call. A model that has to go back counts some twice."""
        before = self.reported
        self.reported = self.pixels if finished else max(before, min(self.meter.pixels, self.pixels))
        return self.reported - before
