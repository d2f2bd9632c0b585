"""Encoder's choice: estimating a frame's size under each candidate, and which candidates are spared that."""

from collections.abc import Callable
from functools import partial

from iflowcli.codec.auto.candidates import FAST, GRAPHICS, LEAN, Candidate, plan_with
from iflowcli.codec.auto.look import WEIGHT_BITS
from iflowcli.codec.auto.scene import Scene, Trial
from iflowcli.codec.plan import Plan
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples
from iflowcli.picture import Rect
from iflowcli.pool import ordered_map

_LARGE_STACK = 1 << 22  # pixels
_IN_WHOLE_CHAINS = 95  # in a hundred of a trial's estimate, since squares are too small to learn a stack's noise from
# `lean` is the favourite where over one pixel in so many changes, and under so many patches in a hundred repeat.
_BUSY_SHARE, _FEW_REPEATS = 3, 20
_LEAN_AT_BEST, _LEAN_AT_BEST_IF_MARKED = 93, 75  # otherwise, in a hundred of what `graphics` takes

Measure = Callable[[Samples, Plan], int]
Sizes = dict[Candidate, int]


class Trials:
    """What the frame would take with each candidate, from a few of its squares unless they `are_whole`."""

    def __init__(self, scene: Scene, measure: Measure) -> None:
        self._scene, self._measure, self._known = scene, measure, Sizes()
        self.are_whole = scene.is_small or scene.animated  # squares would not see the frame before

    def size(self, candidate: Candidate) -> int:
        """In bytes."""
        return self.sizes([candidate])[candidate]

    def sizes(self, candidates: list[Candidate]) -> Sizes:
        """Their trials run side by side."""
        scene, untried = self._scene, [candidate for candidate in candidates if candidate not in self._known]
        if self.are_whole:
            return {candidate: self._measure(scene.samples, candidate.plan_for(scene)) for candidate in candidates}
        runtime = scene.settings.runtime()
        is_shared = len(untried) > 1 and runtime.threads > 1 and runtime.backend == "native"
        sizes = ordered_map(partial(self._estimate, scene.trial), untried, runtime.threads if is_shared else 0)
        self._known.update(zip(untried, sizes, strict=True))
        return {candidate: self._known[candidate] for candidate in candidates}

    def sizes_of_hopeful(self, candidates: list[Candidate]) -> Sizes:
        """Of those that could have the least price, given the trials before theirs."""
        scene, sizes = self._scene, Sizes()
        favourite, outsider = _rivals(scene)
        last = [outsider] if favourite in candidates and outsider in candidates else []
        first = [FAST] if FAST in candidates else []
        for turn in (first, [candidate for candidate in candidates if candidate not in first + last], last):
            prices = [candidate.price(scene, size) for candidate, size in sizes.items()]
            # Until the favourite has had its trial, any size may be hoped for.
            at_best = sizes.get(favourite, 0) * _outsider_at_best(outsider, scene) // 100
            sizes |= self.sizes([one for one in turn if all(one.price(scene, at_best) < price for price in prices)])
        return sizes

    def _estimate(self, trial: Trial, candidate: Candidate) -> int:
        scene, model = self._scene, shipped(candidate.name)
        samples, weight, stacking = trial
        plan = plan_with(model, scene, Rect(0, 0, samples.shape[1], samples.shape[0]))
        size = self._measure(samples, stacking.chained(plan) if stacking else plan) * weight >> WEIGHT_BITS
        if stacking and scene.area.area > _LARGE_STACK and model.takes_planes:
            size = size * _IN_WHOLE_CHAINS // 100
        return size - size * candidate.unseen_saving * scene.look.repeated // (100 * 100)


def _rivals(scene: Scene) -> tuple[Candidate, Candidate]:
    """The likelier of two models that are seldom far apart, and the other. Each is slow on what the other suits."""
    is_busy = _BUSY_SHARE * scene.look.changing > scene.area.area and scene.look.repeated < _FEW_REPEATS
    return (LEAN, GRAPHICS) if is_busy else (GRAPHICS, LEAN)


def _outsider_at_best(outsider: Candidate, scene: Scene) -> int:
    """In a hundred of the favourite's size."""
    if outsider is GRAPHICS:
        return 100
    return _LEAN_AT_BEST_IF_MARKED if scene.has_marked_colours else _LEAN_AT_BEST
