"""Encoder's choice: a model for a small frame without a trial, which would take as long as coding it."""

from iflowcli.codec.auto.candidates import Candidate
from iflowcli.codec.auto.look import Verdict
from iflowcli.codec.auto.scene import Scene


def likeliest(shortlist: list[Candidate], scene: Scene) -> Candidate:
    """The slow ones win by little, and so only where the frame's look speaks for them."""
    look = scene.look
    if look.repetitive:
        order = "lean", "full"
    elif scene.verdict == Verdict.GRAPHICS:
        order = "graphics", "full" if look.is_plain else "sensor"
    elif scene.verdict == Verdict.UNSURE and not scene.is_measurement:
        order = "lean", "photo"
    else:
        order = "sensor", "photo"
    return next((candidate for name in order for candidate in shortlist if candidate.name == name), shortlist[0])
