"""Encoder's choice: which model codes which area of a frame."""

from typing import NamedTuple

from iflowcli.codec.reduction import Reduction
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Groups
from iflowcli.models.base import Model, Planes
from iflowcli.models.registry import fallback
from iflowcli.picture import Rect


class Job(NamedTuple):
    """A segment that is yet to be coded."""

    rect: Rect
    groups: Groups
    model: Model
    covered: tuple[Rect, ...] = ()  # by later segments, so that their content here is free
    planes: Planes = Planes()
    is_thorough: bool = False


Plan = list[Job]


def cover(area: Rect, groups: Groups, model: Model) -> Plan:
    """The area in segments of the size that the model likes."""
    return [Job(rect, groups, model) for rect in tile(area, model.tiling)]


def takes(model: Model, reduction: Reduction, groups: Groups) -> bool:
    """Whether the model can code those channels."""
    return model.accepts(reduction.channels(groups), reduction.top(groups))


def plan_for_model(model: Model, area: Rect, reduction: Reduction) -> Plan:
    """The model takes what it can, and the fallback the rest."""
    if takes(model, reduction, Groups.ALL) and (model.takes_alpha or len(reduction.varying()) == 1):
        return cover(area, Groups.ALL, model)
    chosen = {groups: model if takes(model, reduction, groups) else fallback() for groups in reduction.varying()}
    return [job for groups, coder in chosen.items() for job in cover(area, groups, coder)]
