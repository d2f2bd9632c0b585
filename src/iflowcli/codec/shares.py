"""Which model did the work."""

from collections import defaultdict

from iflowcli.container.record import ModelRef, Part, Record, Source
from iflowcli.models import registry


def _name(model: ModelRef) -> str:
    known = None if model.name else registry.shipped_by_id(model.id)
    return model.name or (known.name if known else model.id.hex())


def pixels_by_model(record: Record) -> dict[str, int]:
    """Counts each pixel once, under the model that coded its colour; "constant" and "stored" need none."""
    if record.source == Source.STORED:
        return {"stored": record.header.width * record.header.height}
    counts = defaultdict[ModelRef | None, int](int)
    for frame in record.frames:
        segments = [segment for segment in frame.segments if segment.part != Part.ALPHA] or frame.segments
        if not segments:
            counts[None] += frame.rect.area
        uncovered = frame.rect.area
        # The segments that first cover the frame belong to one model; any after them are insets over it.
        for segment in segments:
            counts[segment.model] += segment.rect.area - segment.helped
            counts[segment.helper] += segment.helped
            uncovered -= segment.rect.area
        if segments:
            counts[segments[0].model] += uncovered
    named = defaultdict[str, int](int)
    for model, pixels in counts.items():
        named[_name(model) if model else "constant"] += pixels
    if record.recast:  # each coded pixel stands for its share of the picture's
        coded = sum(named.values())
        named.update({name: pixels * record.pixels // coded for name, pixels in named.items()})
        named[max(named, key=named.__getitem__)] += record.pixels - sum(named.values())
    return {name: pixels for name, pixels in named.items() if pixels > 0}
