"""Encoder's choice: which model codes which part of a frame."""

from typing import NamedTuple

from iflowcli.codec.reduction import Reduction
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Part
from iflowcli.models.base import Model, Planes
from iflowcli.models.registry import fallback
from iflowcli.picture import Rect


class Job(NamedTuple):
    """A segment that is yet to be coded."""

    rect: Rect
    part: Part
    model: Model
    covered: tuple[Rect, ...] = ()  # by later segments, so that their content here is free
    planes: Planes = Planes()
    is_thorough: bool = False


Plan = list[Job]


def cover(area: Rect, part: Part, model: Model) -> Plan:
    """The area in segments of the size that the model likes."""
    return [Job(rect, part, model) for rect in tile(area, model.tiling)]


def takes(model: Model, reduction: Reduction, part: Part) -> bool:
    """Whether the model can code those channels."""
    return model.accepts(reduction.channels(part), reduction.top(part))


def plan_for_model(model: Model, area: Rect, reduction: Reduction) -> Plan:
    """The model takes what it can, and the fallback the rest."""
    if takes(model, reduction, Part.ALL) and (model.takes_alpha or len(reduction.parts()) == 1):
        return cover(area, Part.ALL, model)
    chosen = {part: model if takes(model, reduction, part) else fallback() for part in reduction.parts()}
    return [job for part, coder in chosen.items() for job in cover(area, part, coder)]
