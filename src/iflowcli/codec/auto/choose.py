"""Encoder's choice: the one rule that weighs bytes against time. Time is estimated, so no machine chooses otherwise."""

from collections.abc import Callable

from iflowcli.codec.auto.candidates import CANDIDATES, FORMER_JPEG, STRONGER, STRONGEST, Candidate, plan_with
from iflowcli.codec.auto.likeliest import likeliest
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.plan import Plan, cover
from iflowcli.codec.settings import BEST_LEVEL, DEFAULT_LEVEL
from iflowcli.container.record import Groups
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples
from iflowcli.picture import Rect
from iflowcli.pool import ordered_map

# What each compression level will wait for one byte less. The last codes the strongest model beside this choice.
_NANOSECONDS_FOR_A_BYTE = {
    1: 1_000,
    2: 1_100,
    3: 2_000,
    4: 6_000,
    5: 50_000,
    6: 110_000,
    7: 220_000,
    8: 800_000,
    9: 50_000,
}
_STRONGER_SIZE = 96  # in a hundred of what the same model takes with the small network
_SHORT_WAIT = 500_000_000  # nanoseconds
_RACED_UP_TO = 1 << 19  # pixels
_NEAR_MISS = 102  # in a hundred
_LARGE_STACK = 1 << 22  # pixels
_IN_WHOLE_CHAINS = 95  # in a hundred of a trial's estimate, since squares are too small to learn a stack's noise from
_SCREENED_FROM = 1 << 19  # pixels
# A former JPEG that takes less than this, in a hundred of an estimate, is coded no other way.
_CLEAR_LEAD, _CLEAR_LEAD_AT_BEST = 75, 55

Measure = Callable[[Samples, Plan], int]


def choose_plans(scene: Scene, measure: Measure) -> list[Plan]:
    """The plans to code in full, of which the smallest is kept, since their time is spent by then."""
    shortlist = [candidate for candidate in CANDIDATES if candidate.worth_trying(scene)]
    if shortlist[1:] and scene.is_small and scene.settings.is_one_of_many and scene.level <= DEFAULT_LEVEL:
        shortlist = [likeliest(shortlist, scene)]
    trials = _Trials(scene, measure)
    settled = [FORMER_JPEG.plan_for(scene)] if _may_be_former_jpeg(scene, measure) else []
    if settled and not scene.is_small:
        lead = _CLEAR_LEAD_AT_BEST if scene.level == BEST_LEVEL else _CLEAR_LEAD
        if 100 * measure(scene.samples, settled[0]) < lead * trials.sizes(shortlist[:1])[shortlist[0]]:
            return settled
    chosen = _worth_their_time(shortlist, scene, trials)
    if scene.level == BEST_LEVEL and STRONGEST.worth_trying(scene):
        chosen = [*(candidate for candidate in chosen if not _is_outdone(candidate, scene, trials)), STRONGEST]
    return [candidate.plan_for(scene) for candidate in chosen] + settled


def _may_be_former_jpeg(scene: Scene, measure: Measure) -> bool:
    """A retouched JPEG keeps its grid and loses its coefficients. In a large one, a few squares show that."""
    if not FORMER_JPEG.worth_trying(scene):
        return False
    if scene.area.area < _SCREENED_FROM or scene.level == BEST_LEVEL:
        return True

    def size(name: str, square: Samples) -> int:
        return measure(square, cover(Rect(0, 0, square.shape[1], square.shape[0]), Groups.COLOUR, shipped(name)))

    return any(size(FORMER_JPEG.name, square) < size("fast", square) for square in scene.large_squares())


def _worth_their_time(shortlist: list[Candidate], scene: Scene, trials: "_Trials") -> list[Candidate]:
    """The one with the least price, and any that its trial has coded in full anyway."""
    may_strengthen = DEFAULT_LEVEL < scene.level < BEST_LEVEL
    stronger = {weak: STRONGER[weak.name] for weak in shortlist if may_strengthen and weak.name in STRONGER}
    if not stronger and (len(shortlist) == 1 or trials.are_whole):
        return shortlist
    sizes = trials.sizes(shortlist)
    sizes |= {strong: sizes[weak] * _STRONGER_SIZE // 100 for weak, strong in stronger.items()}
    rate = _NANOSECONDS_FOR_A_BYTE[scene.level]
    cheapest = min(sizes, key=lambda one: sizes[one] * rate + one.pace.nanoseconds(scene, sizes[one]))
    return [*shortlist, cheapest] if trials.are_whole else [cheapest, *_close_learners(cheapest, sizes, scene)]


def _close_learners(cheapest: Candidate, sizes: dict[Candidate, int], scene: Scene) -> list[Candidate]:
    """A measurement's few values take longer to learn than a trial lasts, so a near miss may be a clear win."""
    if (
        cheapest.learns_slowly
        or not scene.is_measurement
        or scene.level < DEFAULT_LEVEL
        or scene.area.area > _RACED_UP_TO
    ):
        return []
    return [one for one in sizes if one.learns_slowly and 100 * sizes[one] <= _NEAR_MISS * sizes[cheapest]]


def _is_outdone(candidate: Candidate, scene: Scene, trials: "_Trials") -> bool:
    """Whether it is slow, and the strongest is much the same correction over a better network."""
    if trials.are_whole or not candidate.yields_to_strongest:
        return False
    return candidate.pace.nanoseconds(scene, trials.sizes([candidate])[candidate]) > _SHORT_WAIT


class _Trials:
    """What the frame would take with each candidate, from a few of its squares unless they `are_whole`."""

    def __init__(self, scene: Scene, measure: Measure) -> None:
        self._scene, self._measure, self._known = scene, measure, dict[Candidate, int]()
        self.are_whole = scene.is_small or scene.animated  # squares would not see the frame before

    def sizes(self, candidates: list[Candidate]) -> dict[Candidate, int]:
        scene, untried = self._scene, [candidate for candidate in candidates if candidate not in self._known]
        if self.are_whole:
            return {candidate: self._measure(scene.samples, candidate.plan_for(scene)) for candidate in candidates}
        samples, weight, stacking = scene.trial
        area, runtime = Rect(0, 0, samples.shape[1], samples.shape[0]), scene.settings.runtime()
        plans = [plan_with(shipped(candidate.name), scene, area) for candidate in untried]
        plans = [stacking.chained(plan) if stacking else plan for plan in plans]
        is_shared = len(plans) > 1 and runtime.threads > 1 and runtime.backend == "native"
        sizes = ordered_map(lambda plan: self._measure(samples, plan) * weight >> 8, plans, runtime.threads * is_shared)
        for candidate, size in zip(untried, sizes, strict=True):
            if stacking and scene.area.area > _LARGE_STACK and shipped(candidate.name).takes_planes:
                size = size * _IN_WHOLE_CHAINS // 100
            self._known[candidate] = size - size * candidate.unseen_saving * scene.look.repeated // (100 * 100)
        return {candidate: self._known[candidate] for candidate in candidates}
