"""Encoder's choice: which model codes which part of a frame."""

from typing import NamedTuple

import numpy as np

from iflowcli.codec.reduction import Reduction
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Part
from iflowcli.models.base import Model
from iflowcli.models.registry import fallback
from iflowcli.picture import Offset, Rect


class Job(NamedTuple):
    """A segment that is yet to be coded."""

    rect: Rect
    part: Part
    model: Model
    covered: tuple[Rect, ...] = ()  # by later segments, so that their content here is free
    reference: Offset | None = None  # to an area of the first frame that the jobs before it finish


Plan = list[Job]


def cover(area: Rect, part: Part, model: Model) -> Plan:
    """The area in segments of the size that the model likes."""
    return [Job(rect, part, model) for rect in tile(area, model.tiling)]


def references_hold(plan: Plan, area: Rect, reduction: Reduction) -> bool:
    """Whether the decoder will show each job the picture's own levels, with zeros in the job's own place."""
    if all(job.reference is None for job in plan):
        return True
    blank, stand_in, final = range(3)
    states = {part: np.full((area.height, area.width), blank, np.uint8) for part in reduction.parts()}
    for job in plan:
        for state in (state for part, state in states.items() if job.part in (part, Part.ALL)):
            source = job.rect.moved(job.reference) if job.reference else None
            if source and not (job.model.sees_reference and (state[job.rect.common(source).slices] == blank).all()):
                return False
            state[job.rect.slices] = final
            if source and not (area.contains(source) and (state[source.slices] == final).all()):
                return False
            for covered in job.covered:
                state[job.rect.common(covered).slices] = stand_in
    return True


def takes(model: Model, reduction: Reduction, part: Part) -> bool:
    """Whether the model can code those channels."""
    return model.accepts(reduction.channels(part), reduction.top(part))


def plan_for_model(model: Model, area: Rect, reduction: Reduction) -> Plan:
    """The model takes what it can, and the fallback the rest."""
    if takes(model, reduction, Part.ALL) and (model.takes_alpha or len(reduction.parts()) == 1):
        return cover(area, Part.ALL, model)
    chosen = {part: model if takes(model, reduction, part) else fallback() for part in reduction.parts()}
    return [job for part, coder in chosen.items() for job in cover(area, part, coder)]
