"""Encoder's choice: a model for a small frame without a trial, which would take as long as coding it."""

from iflowcli.codec.auto.candidates import FULL, GRAPHICS, LEAN, PHOTO, SENSOR, Candidate
from iflowcli.codec.auto.look import Verdict
from iflowcli.codec.auto.scene import Scene


def likeliest(shortlist: list[Candidate], scene: Scene) -> Candidate:
    """The slow ones win by little, and so only where the frame's look speaks for them."""
    look = scene.look
    if look.repetitive:
        order = LEAN, FULL
    elif scene.verdict == Verdict.GRAPHICS:
        order = GRAPHICS, FULL if look.is_plain else SENSOR
    elif scene.verdict == Verdict.UNSURE and not scene.is_measurement:
        order = LEAN, PHOTO
    else:
        order = SENSOR, PHOTO
    return next((candidate for candidate in order if candidate in shortlist), shortlist[0])
