"""Frozen: a record to a picture, or to a window on one of its frames."""

from functools import reduce
from typing import cast

import numpy as np

from iflowcli.codec.canvas import Canvas
from iflowcli.codec.needs import Needs, needs_of, waves
from iflowcli.codec.numbers import from_levels, level_window
from iflowcli.codec.recast_windows import coded_window, from_coded_window
from iflowcli.codec.recasting import from_coded
from iflowcli.codec.reduction import reduction_of
from iflowcli.codec.segments import run_in_groups
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Frame, ModelRef, Part, Record, Segment
from iflowcli.errors import CorruptError
from iflowcli.limits import check_pixels
from iflowcli.models import registry
from iflowcli.models.base import Coded, Model, Runtime, Tile
from iflowcli.native.copy import copy_earlier
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Palettes, Picture, Rect, blank_samples, palette_for
from iflowcli.progress import Progress, share_of

_MOST_COVERS = 4  # colour and alpha, each with insets over a background


def decode_picture(record: Record, palette: Palettes, settings: Settings, progress: Progress) -> Picture:
    """Checks the segments before it takes memory, and the samples' checksum after."""
    header = record.header
    whole = Rect(0, 0, header.width, header.height)
    progress = share_of(progress, record.pixels / sum(frame.rect.area for frame in record.frames))
    decoder, frames = _Decoder(record, palette, settings), []
    for number in range(len(record.frames)):
        decoder.check(number)
    for number, frame in enumerate(record.frames):
        needs = Needs(frame.segments, frame.rect.extent)
        samples = decoder.paint(number, needs, share_of(progress, frame.rect.area / max(_work_in(needs), 1)))
        decoder.canvas.paint(frame.rect, samples)
        frames.append((frame.rect, samples))
    if record.recast:
        frames[0] = whole, from_coded(frames[0][1], record.recast, record.level_header)
    if record.numbers:
        frames[0] = whole, from_levels(frames[0][1], record.numbers, header, whole, settings.thread_count)
    picture = Picture(header, frames, palette)
    if picture.checksum() != record.checksum:
        raise CorruptError("is damaged: the decoded samples do not match their checksum")
    return picture


def decode_window(
    record: Record, palette: Palettes, number: int, window: Rect, settings: Settings, progress: Progress
) -> Samples:
    """Part of a frame, measured from its corner, from only the segments that it depends on.

    The samples' checksum covers all that a record holds, so it is checked only if the window is that.
    """
    if window.area == record.pixels:
        return decode_picture(record, palette, settings, progress).frames[0][1]
    if not record.numbers:
        return _plain_window(record, palette, number, window, settings, progress)
    wanted = level_window(record.numbers, record.header, window)
    levels = _plain_window(record, palette, number, wanted, settings, share_of(progress, window.area / wanted.area))
    return from_levels(levels, record.numbers, record.header, window, settings.thread_count)


def _plain_window(
    record: Record, palette: Palettes, number: int, window: Rect, settings: Settings, progress: Progress
) -> Samples:
    """Of the level picture, if the record has one."""
    decoder = _Decoder(record, palette, settings)
    wanted = coded_window(record.recast, record.level_header, window) if record.recast else window
    *earlier, last = steps = _steps_to(record.frames, number, wanted)
    progress = share_of(progress, window.area / max(sum(_work_in(needs) for _, _, needs in steps), 1))
    for step, _, _ in steps:
        decoder.check(step)
    for step, area, needs in earlier:
        samples = decoder.paint(step, needs, progress)[needs.held.overlap(area).slices]
        decoder.canvas.paint(area.moved(record.frames[step].rect.corner), samples)
    samples = decoder.paint(number, last[2], progress)[last[2].held.overlap(wanted).slices]
    if record.recast:
        samples = from_coded_window(_contiguous(samples), record.recast, record.level_header, window)
    return _contiguous(samples)


def _contiguous(samples: Samples) -> Samples:
    return cast(Samples, np.ascontiguousarray(samples))


def _work_in(needs: Needs) -> int:
    """In pixels. A copy takes next to no time."""
    return sum(segment.rect.area for segment in needs.segments if not segment.is_copy)


def _steps_to(frames: list[Frame], number: int, window: Rect) -> list[tuple[int, Rect, Needs]]:
    """The frames to decode for a window, earliest first: each one's number, its part, and what that needs."""
    steps = [(number, window, needs_of(frames[number], window))]
    seen = _seen_before(frames[number], steps[0][2])
    for earlier in reversed(range(number)):
        if not seen:
            break
        frame, wanted = frames[earlier], reduce(Rect.around, seen)
        seen = [] if frame.rect.contains(wanted) else [wanted]
        if frame.rect.meets(wanted):
            area = frame.rect.overlap(wanted)
            steps.append((earlier, area, needs_of(frame, area)))
            seen += _seen_before(frame, steps[-1][2])
    return steps[::-1]


def _seen_before(frame: Frame, needs: Needs) -> list[Rect]:
    """Where on the picture the segments look at the frames before."""
    return [segment.rect.moved(frame.rect.corner) for segment in needs.segments if segment.uses_before]


class _Decoder:
    def __init__(self, record: Record, palette: Palettes, settings: Settings) -> None:
        check_pixels(record.pixels, settings.max_pixels)
        self.header, self.frames, self.runtime = record.coded_header, record.frames, settings.runtime()
        self.layout, self.palette = record.layout, palette
        self.reduction = reduction_of(self.header, record.layout, palette_for(palette, 0))
        self.canvas = Canvas(self.header, self.reduction, len(record.frames))
        self.offered = settings.named_models()
        self.models: dict[ModelRef, Model] = {}

    def model_of(self, reference: ModelRef) -> Model:
        if reference not in self.models:
            self.models[reference] = registry.by_id(*reference, self.offered)
        return self.models[reference]

    def check(self, number: int) -> None:
        """Refuses segments that could not be the frame's, before memory is taken for it."""
        frame = self.frames[number]
        covered = sum(segment.rect.area for segment in frame.segments)
        if not frame.rect.area * bool(self.reduction.parts()) <= covered <= _MOST_COVERS * frame.rect.area:
            raise CorruptError("is damaged: its segments do not cover the image")
        for segment in frame.segments:
            channels, top = self.reduction.channels(segment.part), self.reduction.top(segment.part)
            if not channels or not (segment.is_copy or self.model_of(segment.model).accepts(channels, top)):
                raise CorruptError("is damaged: a segment's model does not fit its channels")

    def paint(self, number: int, needs: Needs, progress: Progress) -> Samples:
        """The samples of the rectangle that is held. They are right within the window that the needs were found for."""
        if number:
            self.reduction = reduction_of(self.header, self.layout, palette_for(self.palette, number))
        held, samples = needs.held, blank_samples(needs.held, self.header)

        def decode_group(model: Model, segments: list[Segment], runtime: Runtime) -> list[Plane]:
            if len({segment.helper for segment in segments}) > 1:
                raise CorruptError("is damaged: a model's segments name different helpers")
            tiles = [self._blank_tile(segment, self._shown(number, segment, held, samples)) for segment in segments]
            helper = segments[0].helper and self.model_of(segments[0].helper)
            model.decode([Coded(segment.payload, segment.helped) for segment in segments], tiles, runtime, helper)
            return [tile.samples for tile in tiles]

        for wave in waves(needs.segments):
            if wave[0].is_copy:
                _paint_copy(wave[0], held, samples)
                continue
            items = [(self.model_of(segment.model), segment.rect, segment) for segment in wave]
            for segment, levels in zip(wave, run_in_groups(decode_group, items, self.runtime, progress), strict=True):
                inside = levels[segment.rect.overlap(held).slices]
                self.reduction.restore(inside, segment.part, samples[held.overlap(segment.rect).slices])
        self.reduction.fill_constants(samples)
        return samples

    def _blank_tile(self, segment: Segment, before: Plane | None) -> Tile:
        rect, part = segment.rect, segment.part
        levels = np.zeros((rect.height, rect.width, self.reduction.channels(part)), np.uint16)
        return Tile(levels, self.reduction.top(part), self.reduction.palette(part), before)

    def _shown(self, number: int, segment: Segment, held: Rect, samples: Samples) -> Plane | None:
        """The levels that a segment's model is given to look at."""
        if segment.reference is not None:
            source = held.overlap(segment.rect.moved(segment.reference))
            return self.reduction.reduce(samples[source.slices], segment.part)
        if not segment.uses_before:
            return None
        if not (self.canvas.painted and segment.part == Part.ALL):
            raise CorruptError("is damaged: a segment looks at a frame that is not there")
        return self.canvas.under(self.frames[number].rect, segment.rect)


def _paint_copy(copy: Segment, held: Rect, samples: Samples) -> None:
    """As far as both a pixel and its source are held."""
    assert copy.reference is not None
    target = copy.rect.common(held).common(held.moved(copy.reference.backwards))
    if target.area:
        copy_earlier(samples, held.overlap(target), copy.reference)
