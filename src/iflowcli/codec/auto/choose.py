"""Encoder's choice: the one rule that weighs bytes against time. Time is estimated, so no machine chooses otherwise."""

from collections.abc import Callable

from iflowcli.codec.auto.candidates import CANDIDATES, FORMER_JPEG, STRONGEST, Candidate, plan_with
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.plan import Plan
from iflowcli.container.record import Part
from iflowcli.models.base import Model
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

_NANOSECONDS_FOR_A_BYTE = 100_000  # so a second must save 10 kB
_FELT_WAIT = 1_000_000_000  # time beyond this counts double
_SLOW_PIXEL = 2500  # nanoseconds
_SHORT_WAIT = 500_000_000
# A former JPEG that takes less than this, in a hundred of an estimate, is coded no other way.
_CLEAR_LEAD, _CLEAR_LEAD_AT_BEST = 75, 55

Measure = Callable[[Samples, Plan], int]


def choose_plans(scene: Scene, measure: Measure) -> list[Plan]:
    """The plans to code in full, of which the smallest is kept, since their time is spent by then."""
    shortlist = [candidate for candidate in CANDIDATES if candidate.worth_trying(scene)]
    settled = [FORMER_JPEG.plan(shipped(FORMER_JPEG.name), scene)] if FORMER_JPEG.worth_trying(scene) else []
    if settled and not scene.is_small:
        lead = _CLEAR_LEAD_AT_BEST if scene.best else _CLEAR_LEAD
        if 100 * measure(scene.samples, settled[0]) < lead * _estimate(shortlist[0], scene, measure):
            return settled
    if len(shortlist) > 1 and not scene.is_small and not scene.animated:
        shortlist = [min(shortlist, key=lambda candidate: _price(candidate, scene, measure))]
    if scene.best and STRONGEST.worth_trying(scene):
        # A slow choice is left out, since the strongest is the same correction over a better network.
        patience = max(_SLOW_PIXEL * scene.area.area, _SHORT_WAIT)
        shortlist = [c for c in shortlist if c.name != "full" or _nanoseconds(shipped(c.name), scene) <= patience]
        shortlist.append(STRONGEST)
    return [candidate.plan(shipped(candidate.name), scene) for candidate in shortlist] + settled


def _nanoseconds(model: Model, scene: Scene) -> int:
    busy = min(scene.look.changing, scene.area.area) * (100 - scene.marks.ramps * model.finds_repeats) // 100
    each = model.nanoseconds * (2 + scene.reduction.channels(Part.COLOUR)) // 5
    return busy * each + (scene.area.area - busy) * min(model.flat_nanoseconds, each)


def _estimate(candidate: Candidate, scene: Scene, measure: Measure) -> int:
    samples, weight = scene.trial
    area = Rect(0, 0, samples.shape[1], samples.shape[0])
    return measure(samples, plan_with(shipped(candidate.name), scene, area)) * weight >> 8


def _price(candidate: Candidate, scene: Scene, measure: Measure) -> int:
    wait = _nanoseconds(shipped(candidate.name), scene)
    return _estimate(candidate, scene, measure) * _NANOSECONDS_FOR_A_BYTE + wait + max(wait - _FELT_WAIT, 0)
