"""Encoder's choice: the ways of coding a frame that `auto` knows, quickest first."""

from collections.abc import Callable
from typing import NamedTuple

from iflowcli.codec.auto.look import Verdict
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.plan import Job, Plan, cover, takes
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Part
from iflowcli.models.base import Model
from iflowcli.models.registry import shipped
from iflowcli.picture import Rect

_BUSY_PIXELS = 1 << 19


class Candidate(NamedTuple):
    """`worth_trying` is a cheap test. `sample` codes a square for a trial, and `plans` the whole frame."""

    worth_trying: Callable[[Scene], bool]
    sample: Callable[[Scene, Rect], Plan]
    plans: Callable[[Scene], list[Plan]]


def _photo_models(scene: Scene) -> list[Model]:
    return [shipped(name) for name in (("photo", "best") if scene.best else ("photo",))]


def _as_photo(scene: Scene, area: Rect, model: Model) -> Plan:
    """Alpha beside colour is mostly flat, so it goes to `graphics` where it can."""
    if len(scene.reduction.parts()) == 1:
        return cover(area, Part.ALL, model)
    alpha_model = shipped("graphics") if takes(shipped("graphics"), scene.reduction, Part.ALPHA) else model
    return cover(area, Part.COLOUR, model) + cover(area, Part.ALPHA, alpha_model)


def _photo_may_win(scene: Scene) -> bool:
    if not takes(shipped("graphics"), scene.reduction, Part.ALL):
        return True
    if scene.has_palette or scene.is_icon:
        return False
    return scene.look.verdict() != Verdict.GRAPHICS or scene.squares_stand_for_it


def _graphics_may_win(scene: Scene) -> bool:
    if not takes(shipped("graphics"), scene.reduction, Part.ALL):
        return False
    return scene.has_palette or scene.animated or scene.is_icon or scene.look.verdict() != Verdict.PHOTO


def _graphics_plans(scene: Scene) -> list[Plan]:
    graphics, insets = shipped("graphics"), scene.insets
    # Halving an image costs its repeats, so it is only done where there is much work to share.
    busy = not scene.has_palette and scene.look.changing >= _BUSY_PIXELS
    tiling = graphics.tiling._replace(pair_from=0) if busy else graphics.tiling
    base = [Job(rect, Part.ALL, graphics, insets) for rect in tile(scene.area, tiling)]
    models = _photo_models(scene) if insets else _photo_models(scene)[:1]
    return [base + [job for inset in insets for job in _as_photo(scene, inset, model)] for model in models]


CANDIDATES = (
    Candidate(
        _photo_may_win,
        lambda scene, square: _as_photo(scene, square, shipped("photo")),
        lambda scene: [_as_photo(scene, scene.area, model) for model in _photo_models(scene)],
    ),
    Candidate(_graphics_may_win, lambda scene, square: [Job(square, Part.ALL, shipped("graphics"))], _graphics_plans),
)
