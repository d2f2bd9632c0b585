"""Which model did the work."""

from collections import defaultdict

from iflowcli.container.numbers import Form
from iflowcli.container.record import COPY, Groups, ModelRef, Record, Segment, Source
from iflowcli.models import registry


def _name(model: ModelRef) -> str:
    known = None if model.name else registry.shipped_by_id(model.id)
    return model.name or (known.name if known else model.id.hex())


def _share_out(segments: list[Segment], area: int) -> dict[ModelRef | None, int]:
    """What is covered twice is taken off the first model, whose segments insets and copies lie over."""
    counts = defaultdict[ModelRef | None, int](int)
    for segment in segments:
        counts[segment.model] += segment.rect.area - segment.helped
        counts[segment.helper] += segment.helped
        if segment.is_patch:
            counts[COPY] = max(counts[COPY] - segment.rect.area, 0)
    surplus = sum(counts.values()) - area
    for model, pixels in counts.items():
        counts[model] -= min(surplus, pixels)
        surplus -= min(surplus, pixels)
    return counts


def pixels_by_model(record: Record) -> dict[str, int]:
    """Counts each pixel once, under the model that coded its colour; "constant", "copy" and "stored" need none."""
    if record.source == Source.STORED or (record.numbers and record.numbers.form == Form.PACKED):
        return {"stored": record.header.width * record.header.height}
    counts = defaultdict[ModelRef | None, int](int)
    for frame in record.frames:
        segments = [segment for segment in frame.segments if segment.groups != Groups.ALPHA] or frame.segments
        if not segments:
            counts[None] += frame.rect.area
        for model, pixels in _share_out(segments, frame.rect.area).items():
            counts[model] += pixels
    named = defaultdict[str, int](int)
    for model, pixels in counts.items():
        named[_name(model) if model else "constant"] += pixels
    if record.recast:  # each coded pixel stands for its share of the picture's
        coded = sum(named.values())
        named.update({name: pixels * record.pixels // coded for name, pixels in named.items()})
        named[max(named, key=named.__getitem__)] += record.pixels - sum(named.values())
    return {name: pixels for name, pixels in named.items() if pixels > 0}
