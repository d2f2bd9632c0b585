"""Encoder's choice: the one rule that weighs bytes against time. Time is estimated, so no machine chooses otherwise."""

from iflowcli.codec.auto.candidates import CANDIDATES, FAST, FORMER_JPEG, STRONGER, STRONGEST, Candidate
from iflowcli.codec.auto.likeliest import likeliest
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.auto.trials import Measure, Sizes, Trials
from iflowcli.codec.plan import Plan, cover
from iflowcli.codec.settings import BEST_LEVEL, DEFAULT_LEVEL
from iflowcli.container.record import Groups
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples
from iflowcli.picture import Rect

_STRONGER_SIZE = 96  # in a hundred of what the same model takes with the small network
_SHORT_WAIT = 500_000_000  # nanoseconds
_RACED_UP_TO = 1 << 19  # pixels
_NEAR_MISS = 102  # in a hundred
_SCREENED_FROM = 1 << 19  # pixels
# A former JPEG that takes less than this, in a hundred of an estimate, is coded no other way.
_CLEAR_LEAD, _CLEAR_LEAD_AT_BEST = 75, 55


def choose_plans(scene: Scene, measure: Measure) -> list[Plan]:
    """The plans to code in full, of which the smallest is kept, since their time is spent by then."""
    shortlist = [candidate for candidate in CANDIDATES if candidate.worth_trying(scene)]
    if shortlist[1:] and scene.is_small and scene.settings.is_one_of_many and scene.level <= DEFAULT_LEVEL:
        shortlist = [likeliest(shortlist, scene)]
    trials = Trials(scene, measure)
    settled = [FORMER_JPEG.plan_for(scene)] if _may_be_former_jpeg(scene, measure) else []
    if settled and not scene.is_small:
        lead = _CLEAR_LEAD_AT_BEST if scene.level == BEST_LEVEL else _CLEAR_LEAD
        if 100 * measure(scene.samples, settled[0]) < lead * trials.size(shortlist[0]):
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

    def size(candidate: Candidate, square: Samples) -> int:
        area = Rect(0, 0, square.shape[1], square.shape[0])
        return measure(square, cover(area, Groups.COLOUR, shipped(candidate.name)))

    return any(size(FORMER_JPEG, square) < size(FAST, square) for square in scene.large_squares())


def _worth_their_time(shortlist: list[Candidate], scene: Scene, trials: Trials) -> list[Candidate]:
    """The one with the least price, and any that its trial has coded in full anyway."""
    may_strengthen = DEFAULT_LEVEL < scene.level < BEST_LEVEL
    stronger = {weak: STRONGER[weak] for weak in shortlist if may_strengthen and weak in STRONGER}
    if not stronger and (len(shortlist) == 1 or trials.are_whole):
        return shortlist
    sizes = trials.sizes(shortlist) if stronger else trials.sizes_of_hopeful(shortlist)
    sizes |= {strong: sizes[weak] * _STRONGER_SIZE // 100 for weak, strong in stronger.items()}
    cheapest = min(sizes, key=lambda one: one.price(scene, sizes[one]))
    return [*shortlist, cheapest] if trials.are_whole else [cheapest, *_close_learners(cheapest, sizes, scene)]


def _close_learners(cheapest: Candidate, sizes: Sizes, scene: Scene) -> list[Candidate]:
    """A measurement's few values take longer to learn than a trial lasts, so a near miss may be a clear win."""
    may_race = scene.is_measurement and scene.level >= DEFAULT_LEVEL and scene.area.area <= _RACED_UP_TO
    if cheapest.learns_slowly or not may_race:
        return []
    return [one for one in sizes if one.learns_slowly and 100 * sizes[one] <= _NEAR_MISS * sizes[cheapest]]


def _is_outdone(candidate: Candidate, scene: Scene, trials: Trials) -> bool:
    """Whether it is slow, and the strongest is much the same correction over a better network."""
    if trials.are_whole or not candidate.yields_to_strongest:
        return False
    return candidate.pace.nanoseconds(scene, trials.size(candidate)) > _SHORT_WAIT
