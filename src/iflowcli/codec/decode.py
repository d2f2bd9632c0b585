"""Frozen: a record to a picture, or to a window on one of its frames."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, cast

import numpy as np

from iflowcli.codec.canvas import Canvas
from iflowcli.codec.needs import Needs, needs_of, waves
from iflowcli.codec.numbers import from_levels, level_window
from iflowcli.codec.recast_windows import coded_window, from_coded_window
from iflowcli.codec.recasting import from_coded
from iflowcli.codec.reduction import reduction_of
from iflowcli.codec.segments import run_segments
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Frame, Groups, ModelRef, Record, Segment
from iflowcli.errors import CorruptError
from iflowcli.limits import check_pixels
from iflowcli.models import registry
from iflowcli.models.base import Coded, Model, Runtime, Tile
from iflowcli.native.copy import copy_earlier
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Palettes, Picture, Rect, blank_samples, palette_for
from iflowcli.progress import Progress, share_of

_MOST_COVERS = 4  # colour and alpha, each with insets over a background
_HIGHEST_SHOWN = 255  # of the levels that a model may look at


def decode_picture(record: Record, palette: Palettes, settings: Settings, progress: Progress) -> Picture:
    """Checks the segments before it takes memory, and the samples' checksum after."""
    header, rects = record.header, (frame.rect for frame in record.frames)
    whole = Rect(0, 0, header.width, header.height)
    frames = list(zip(rects, decode_frames(record, palette, settings, progress), strict=True))
    if record.recast:
        frames[0] = whole, from_coded(frames[0][1], record.recast, record.level_header)
    if record.numbers:
        frames[0] = whole, from_levels(frames[0][1], record.numbers, header, whole, settings.thread_count)
    picture = Picture(header, frames, palette)
    check_checksum(record, picture.checksum())
    return picture


def decode_frames(record: Record, palette: Palettes, settings: Settings, progress: Progress) -> Iterator[Samples]:
    """Those of the coded picture, one at a time, with no checksum to vouch for them."""
    progress = share_of(progress, record.pixels / sum(frame.rect.area for frame in record.frames))
    decoder = _Decoder(record, palette, settings)
    for number in range(len(record.frames)):
        decoder.check(number)
    for number, frame in enumerate(record.frames):
        needs = Needs(frame.segments, frame.rect.extent)
        samples = decoder.paint(number, needs, share_of(progress, frame.rect.area / max(_work_in(needs), 1)))
        decoder.canvas.paint(frame.rect, samples)
        yield samples


def check_checksum(record: Record, checksum: int) -> None:
    """Takes that of all the samples that were decoded from it."""
    if checksum != record.checksum:
        raise CorruptError("is damaged: the decoded samples do not match their checksum")


def decode_window(
    record: Record, palette: Palettes, number: int, window: Rect, settings: Settings, progress: Progress
) -> Samples:
    """A rectangle of a frame, measured from its corner, from only the segments that it depends on.

    The samples' checksum covers all that a record holds, so it is checked only if the window takes all the decoding.
    """
    of_levels = level_window(record.numbers, record.header, window) if record.numbers else window
    of_coded = coded_window(record.recast, record.level_header, of_levels) if record.recast else of_levels
    steps = _steps_to(record.frames, number, of_coded)
    work = sum(_work_in(step.needs) for step in steps)
    if window.area == record.pixels or 0 < work == _area_of(record.frames):
        picture = decode_picture(record, palette, settings, share_of(progress, window.area / record.pixels))
        samples = picture.frames[number][1]
        return samples if window.area == record.pixels else samples[window.slices].copy()
    decoder, progress = _Decoder(record, palette, settings), share_of(progress, window.area / max(work, 1))
    for step in steps:
        decoder.check(step.number)
    for step in steps:
        samples = decoder.paint(step.number, step.needs, progress)[step.needs.held.overlap(step.area).slices]
        if step.number < number:
            decoder.canvas.paint(step.area.moved(record.frames[step.number].rect.corner), samples)
    if record.recast:
        samples = from_coded_window(_contiguous(samples), record.recast, record.level_header, of_levels)
    if record.numbers:
        return from_levels(_contiguous(samples), record.numbers, record.header, window, settings.thread_count)
    return _contiguous(samples)


def _area_of(frames: list[Frame]) -> int:
    """Of all their segments."""
    return sum(segment.rect.area for frame in frames for segment in frame.segments)


def _contiguous(samples: Samples) -> Samples:
    return cast(Samples, np.ascontiguousarray(samples))


def _work_in(needs: Needs) -> int:
    """In pixels. A copy takes next to no time."""
    return sum(segment.rect.area for segment in needs.segments if not segment.is_copy)


class _Step(NamedTuple):
    """A frame, the area of it that is wanted, and what that needs."""

    number: int
    area: Rect
    needs: Needs


def _steps_to(frames: list[Frame], number: int, window: Rect) -> list[_Step]:
    """The frames to decode for a window, earliest first."""
    steps = [_Step(number, window, needs_of(frames[number], window))]
    seen = _seen_before(frames[number], steps[0].needs)
    for earlier in reversed(range(number)):
        if not seen:
            break
        frame, wanted = frames[earlier], reduce(Rect.around, seen)
        seen = [] if frame.rect.contains(wanted) else [wanted]
        if frame.rect.meets(wanted):
            area = frame.rect.overlap(wanted)
            steps.append(_Step(earlier, area, needs_of(frame, area)))
            seen += _seen_before(frame, steps[-1].needs)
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
        if not frame.rect.area * bool(self.reduction.varying()) <= covered <= _MOST_COVERS * frame.rect.area:
            raise CorruptError("is damaged: its segments do not cover the image")
        for segment in frame.segments:
            channels, top = self.reduction.channels(segment.groups), self.reduction.top(segment.groups)
            if not channels or not (segment.is_copy or self.model_of(segment.model).accepts(channels, top)):
                raise CorruptError("is damaged: a segment's model does not fit its channels")

    def paint(self, number: int, needs: Needs, progress: Progress) -> Samples:
        """The samples of the rectangle that is held. They are right within the window that the needs were found for."""
        if number:
            self.reduction = reduction_of(self.header, self.layout, palette_for(self.palette, number))
        held, samples = needs.held, blank_samples(needs.held, self.header)

        def decode_some(model: Model, segments: list[Segment], runtime: Runtime) -> list[Plane]:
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
            for segment, levels in zip(wave, run_segments(decode_some, items, self.runtime, progress), strict=True):
                inside = levels[segment.rect.overlap(held).slices]
                self.reduction.restore(inside, segment.groups, samples[held.overlap(segment.rect).slices])
        self.reduction.fill_constants(samples)
        return samples

    def _blank_tile(self, segment: Segment, before: Plane | None) -> Tile:
        rect, groups = segment.rect, segment.groups
        levels = np.zeros((rect.height, rect.width, self.reduction.channels(groups)), np.uint16)
        return Tile(levels, self.reduction.top(groups), self.reduction.palette(groups), before)

    def _shown(self, number: int, segment: Segment, held: Rect, samples: Samples) -> Plane | None:
        """The levels that a segment's model is given to look at."""
        if not (segment.uses_before or segment.is_patch):
            return None
        is_there = self.reduction.top(Groups.ALL) <= _HIGHEST_SHOWN if segment.is_patch else self.canvas.painted
        if not (is_there and segment.groups == Groups.ALL):
            raise CorruptError("is damaged: a segment looks at a frame that is not there")
        if segment.is_patch:
            return self.reduction.reduce(samples[held.overlap(segment.rect).slices], Groups.ALL)
        return self.canvas.under(self.frames[number].rect, segment.rect)


def _paint_copy(copy: Segment, held: Rect, samples: Samples) -> None:
    """As far as both a pixel and its source are held."""
    assert copy.offset is not None
    target = copy.rect.common(held).common(held.moved(copy.offset.backwards))
    if target.area:
        copy_earlier(samples, held.overlap(target), copy.offset)
