"""Frozen: a record to a picture."""

import numpy as np

from iflowcli.codec.canvas import Canvas
from iflowcli.codec.recasting import from_coded
from iflowcli.codec.reduction import reduction_of
from iflowcli.codec.segments import run_in_groups
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Frame, ModelRef, Part, Record, Segment
from iflowcli.errors import CorruptError
from iflowcli.limits import check_pixels
from iflowcli.models import registry
from iflowcli.models.base import Coded, Model, Runtime, Tile
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Palettes, Picture, Rect, blank_samples, palette_for
from iflowcli.progress import Progress, share_of

_MOST_COVERS = 4  # colour and alpha, each with insets over a background


def decode_picture(record: Record, palette: Palettes, settings: Settings, progress: Progress) -> Picture:
    """Checks the segments before it takes memory, and the samples' checksum after."""
    header = record.header
    check_pixels(record.pixels, settings.max_pixels)
    decoder = _Decoder(
        record, palette, settings, share_of(progress, record.pixels / sum(f.rect.area for f in record.frames))
    )
    for frame in record.frames:
        decoder.check(frame)
    picture = Picture(
        header, [(frame.rect, decoder.decode(number, frame)) for number, frame in enumerate(record.frames)], palette
    )
    if record.recast:
        picture.frames[0] = (
            Rect(0, 0, header.width, header.height),
            from_coded(picture.frames[0][1], record.recast, header),
        )
    if picture.checksum() != record.checksum:
        raise CorruptError("is damaged: the decoded samples do not match their checksum")
    return picture


class _Decoder:
    def __init__(self, record: Record, palette: Palettes, settings: Settings, progress: Progress) -> None:
        self.header, self.settings, self.progress = record.coded_header, settings, progress
        self.layout, self.palette = record.layout, palette
        self.reduction = reduction_of(self.header, record.layout, palette_for(palette, 0))
        self.canvas = Canvas(self.header, self.reduction, len(record.frames))
        self.offered = settings.named_models()
        self.models: dict[ModelRef, Model] = {}

    def model_of(self, reference: ModelRef) -> Model:
        if reference not in self.models:
            self.models[reference] = registry.by_id(*reference, self.offered)
        return self.models[reference]

    def check(self, frame: Frame) -> None:
        """Refuses segments that could not be the frame's, before memory is taken for it."""
        covered = sum(segment.rect.area for segment in frame.segments)
        if not frame.rect.area * bool(self.reduction.parts()) <= covered <= _MOST_COVERS * frame.rect.area:
            raise CorruptError("is damaged: its segments do not cover the image")
        for segment in frame.segments:
            channels, top = self.reduction.channels(segment.part), self.reduction.top(segment.part)
            if not channels or not self.model_of(segment.model).accepts(channels, top):
                raise CorruptError("is damaged: a segment's model does not fit its channels")

    def decode(self, number: int, frame: Frame) -> Samples:
        if number:
            self.reduction = reduction_of(self.header, self.layout, palette_for(self.palette, number))
        covered = sum(segment.rect.area for segment in frame.segments)
        progress = share_of(self.progress, frame.rect.area / max(covered, 1))

        def decode_group(model: Model, segments: list[Segment], runtime: Runtime) -> list[Plane]:
            if len({segment.helper for segment in segments}) > 1:
                raise CorruptError("is damaged: a model's segments name different helpers")
            helper, tiles = segments[0].helper, [self._blank_tile(frame, segment) for segment in segments]
            model.decode(
                [Coded(s.payload, s.helped) for s in segments], tiles, runtime, helper and self.model_of(helper)
            )
            return [tile.samples for tile in tiles]

        samples = blank_samples(frame.rect, self.header)
        items = [(self.model_of(segment.model), segment.rect, segment) for segment in frame.segments]
        decoded = run_in_groups(decode_group, items, self.settings.runtime(), progress)
        for segment, levels in zip(frame.segments, decoded, strict=True):
            self.reduction.restore(levels, segment.part, samples[segment.rect.slices])
        self.reduction.fill_constants(samples)
        self.canvas.paint(frame.rect, samples)
        return samples

    def _blank_tile(self, frame: Frame, segment: Segment) -> Tile:
        rect, part = segment.rect, segment.part
        if segment.uses_before and not (self.canvas.painted and part == Part.ALL):
            raise CorruptError("is damaged: a segment looks at a frame that is not there")
        levels = np.zeros((rect.height, rect.width, self.reduction.channels(part)), np.uint16)
        before = self.canvas.under(frame.rect, rect) if segment.uses_before else None
        return Tile(levels, self.reduction.top(part), self.reduction.palette(part), before)
