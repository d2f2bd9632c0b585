"""Which model codes which part of a frame."""

from collections.abc import Callable
from typing import NamedTuple

from iflowcli.codec.look import Look, Verdict
from iflowcli.codec.reduction import Reduction
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Part, Rect
from iflowcli.models.base import Model
from iflowcli.models.registry import shipped
from iflowcli.native.library import Samples

_ICON_PIXELS = 1 << 14
_BUSY_PIXELS = 1 << 19
_TRIAL_PIXELS = 1 << 16  # up to here, coding a whole image both ways is cheap enough


class Job(NamedTuple):
    rect: Rect
    part: Part
    model: Model
    holes: tuple[Rect, ...] = ()  # areas that later segments cover, so that their content here is free


Plan = list[Job]


def _cover(area: Rect, part: Part, model: Model) -> Plan:
    return [Job(rect, part, model) for rect in tile(area, model.tiling)]


def _takes(model: Model, reduction: Reduction, part: Part) -> bool:
    return model.accepts(reduction.channels(part), reduction.top(part))


def plan_for_model(model: Model, area: Rect, reduction: Reduction) -> Plan:
    """The model takes what it can, and `photo` the rest."""
    if _takes(model, reduction, Part.ALL) and (model.family == "graphics" or len(reduction.parts()) == 1):
        return _cover(area, Part.ALL, model)
    chosen = {part: model if _takes(model, reduction, part) else shipped("photo") for part in reduction.parts()}
    return [job for part, coder in chosen.items() for job in _cover(area, part, coder)]


def automatic_plans(
    samples: Samples, reduction: Reduction, best: bool, animated: bool, measure: Callable[[Plan], int]
) -> list[Plan]:
    """One plan where the choice is clear; otherwise several, of which the smallest result is kept."""
    area, graphics = Rect(0, 0, samples.shape[1], samples.shape[0]), shipped("graphics")
    photo_models = [shipped(name) for name in (("photo", "best") if best else ("photo",))]
    if reduction.top(Part.ALL) > 255:
        return [_as_photo(area, reduction, model) for model in photo_models]
    if reduction.palette(Part.ALL) is not None:
        return [_cover(area, Part.ALL, graphics)]
    look = Look(samples, reduction.channels(Part.COLOUR) == 3)
    verdict, large = look.verdict(), area.area > _TRIAL_PIXELS and not animated
    insets = tuple(look.insets()) if large and verdict != Verdict.PHOTO else ()
    if animated:  # only graphics sees the frame before
        verdict = Verdict.UNSURE if verdict == Verdict.PHOTO else verdict
    elif area.area <= _ICON_PIXELS and len(reduction.parts()) == 2:
        verdict = Verdict.GRAPHICS
    elif large and verdict != Verdict.PHOTO and not look.repetitive and not (insets and look.mostly_flat):
        # A few squares cannot show what repeats gain, or how a page and a photograph in it add up.
        verdict = _by_trial(look.samples(), reduction, measure)
    plans = [] if verdict == Verdict.GRAPHICS else [_as_photo(area, reduction, model) for model in photo_models]
    if verdict != Verdict.PHOTO:
        # Halving an image costs its repeats, so it is only done where there is much work to share.
        tiling = graphics.tiling._replace(pair_from=0) if look.changing >= _BUSY_PIXELS else graphics.tiling
        base = [Job(rect, Part.ALL, graphics, insets) for rect in tile(area, tiling)]
        for model in photo_models if insets else photo_models[:1]:
            plans.append(base + [job for inset in insets for job in _as_photo(inset, reduction, model)])
    return plans


def _by_trial(squares: list[Rect], reduction: Reduction, measure: Callable[[Plan], int]) -> Verdict:
    """Codes a few squares both ways. Graphics is several times slower, so it must win by a margin."""
    photo = measure([job for square in squares for job in _as_photo(square, reduction, shipped("photo"))])
    graphics = measure([Job(square, Part.ALL, shipped("graphics")) for square in squares])
    return Verdict.GRAPHICS if 100 * graphics < 97 * photo else Verdict.PHOTO


def _as_photo(area: Rect, reduction: Reduction, model: Model) -> Plan:
    """Alpha beside colour is mostly flat, so it goes to `graphics` where it can."""
    parts = reduction.parts()
    if len(parts) == 1:
        return _cover(area, Part.ALL, model)
    alpha_model = shipped("graphics") if reduction.top(Part.ALPHA) <= 255 else model
    return _cover(area, Part.COLOUR, model) + _cover(area, Part.ALPHA, alpha_model)
