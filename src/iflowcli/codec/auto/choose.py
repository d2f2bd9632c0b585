"""Encoder's choice: the one rule that weighs bytes against time. Time is estimated, so no machine chooses otherwise."""

from collections.abc import Callable
from fractions import Fraction

from iflowcli.codec.auto.candidates import CANDIDATES, Candidate
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.plan import Plan

_SAVING_FOR_A_MICROSECOND = Fraction(3, 100)  # the share of the bytes that one more for each pixel must save


def choose_plans(scene: Scene, measure: Callable[[Plan], int]) -> list[Plan]:
    """The plans to code in full, of which the smallest is kept, since their time is spent by then."""
    shortlist = [candidate for candidate in CANDIDATES if candidate.worth_trying(scene)]
    if len(shortlist) > 1 and scene.squares_stand_for_it:
        shortlist = [_by_trial(shortlist, scene, measure)]
    return [plan for candidate in shortlist for plan in candidate.plans(scene)]


def _by_trial(shortlist: list[Candidate], scene: Scene, measure: Callable[[Plan], int]) -> Candidate:
    squares = scene.look.samples()
    trials = [[job for square in squares for job in candidate.sample(scene, square)] for candidate in shortlist]
    quickest = min(trial[0].model.nanoseconds for trial in trials)
    scores = [
        measure(trial) / (1 - _SAVING_FOR_A_MICROSECOND * (trial[0].model.nanoseconds - quickest) / 1000)
        for trial in trials
    ]
    return shortlist[scores.index(min(scores))]
