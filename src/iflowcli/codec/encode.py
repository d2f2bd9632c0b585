"""Encoder's choice: a picture to a record."""

from dataclasses import dataclass, field, replace

import numpy as np

from iflowcli.codec.auto.choose import choose_plans
from iflowcli.codec.auto.packing import packed_if_smaller
from iflowcli.codec.auto.pieces import cut_pieces
from iflowcli.codec.auto.planes import stacking_of
from iflowcli.codec.auto.recasts import choose_recast
from iflowcli.codec.auto.repeats import NO_REPEATS, Repeats, find_repeats
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.auto.wallpaper import find_wallpaper, tiled
from iflowcli.codec.canvas import Canvas
from iflowcli.codec.layout import choose_layout
from iflowcli.codec.numbers import Ruling, to_levels
from iflowcli.codec.plan import Job, Plan, cover, plan_for_model
from iflowcli.codec.recasting import to_coded
from iflowcli.codec.reduction import Reduction, reduction_of
from iflowcli.codec.rulers.choose import choose_ruling, ruling_for_plain
from iflowcli.codec.segments import reference_to, run_segments
from iflowcli.codec.settings import FAST_LEVEL, Settings
from iflowcli.container.record import COPY, Frame, Groups, Layout, Record, Segment, Source
from iflowcli.models import registry
from iflowcli.models.base import Model, Runtime, Tile
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Picture, Rect, palette_for
from iflowcli.progress import Progress, no_progress, share_of

_SEGMENT_HEAD_BYTES = 8  # roughly; it only settles near ties between plans


def encode_picture(picture: Picture, source: Source, settings: Settings, progress: Progress) -> Record:
    """A record without an envelope."""
    if not picture.header.is_plain:
        ruling: Ruling | None = choose_ruling(picture)
    else:
        ruling = ruling_for_plain(picture) if settings.automatic and not settings.is_hurried else None
    if ruling is None:
        record = _encode_plain(picture, source, settings, progress)
    else:
        numbers, levels = to_levels(picture, ruling, settings.thread_count)
        record = _encode_plain(levels._replace(is_of_numbers=True), source, settings, progress)
        record = replace(record, header=picture.header, checksum=picture.checksum(), numbers=numbers)
    return packed_if_smaller(record, picture, settings)


def _encode_plain(picture: Picture, source: Source, settings: Settings, progress: Progress) -> Record:
    recast = choose_recast(picture) if settings.automatic and settings.compression_level > FAST_LEVEL else None
    coded = picture
    if recast:
        header = recast.coded_header(picture.header)
        frame = Rect(0, 0, header.width, header.height), to_coded(picture.frames[0][1], recast, header)
        coded = picture._replace(header=header, frames=[frame], axes=picture.axes if header.planes > 1 else ())
    layout, frames = _encode_frames(coded, settings, share_of(progress, picture.pixels / coded.pixels))
    return Record(source, picture.header, layout, frames, picture.checksum(), recast=recast)


def _encode_frames(picture: Picture, settings: Settings, progress: Progress) -> tuple[Layout, list[Frame]]:
    """Repeats are left to the models where those would find them."""
    may_repeat = settings.automatic and len(picture.frames) == 1
    repeats = find_repeats(picture.frames[0][1], picture.header.planes) if may_repeat else NO_REPEATS
    if not repeats.prevail:
        whole = _PictureEncoder(picture, settings, progress)
        encoder, plans = whole.plan(0)
        if not (repeats := repeats.unseen_by(plans)).copies:
            return whole.layout, whole.in_sequence(encoder.frame_of(plans))
    return _encode_with_copies(picture, repeats, settings, progress)


def _encode_with_copies(
    picture: Picture, repeats: Repeats, settings: Settings, progress: Progress
) -> tuple[Layout, list[Frame]]:
    """Pieces, then copies, then patches. Each piece and each patch is coded as if it were a frame."""
    area, samples = picture.frames[0]
    takes_patches = samples.itemsize == 1 and picture.header.planes == 1 and settings.compression_level > FAST_LEVEL
    patches: list[tuple[Rect, Samples]] = []
    if takes_patches and repeats.prevail and (wallpaper := find_wallpaper(samples, repeats)):
        pieces, copies, patches = [wallpaper.tile], wallpaper.copies, wallpaper.patches
    else:
        pieces, copies = cut_pieces(samples, repeats), repeats.copies
    in_pieces = picture._replace(frames=pieces + patches, palette=palette_for(picture.palette, 0))
    coder = _PictureEncoder(in_pieces, settings, share_of(progress, area.area / in_pieces.pixels))
    segments: list[Segment] = []
    for encoder, plans in map(coder.plan, range(len(pieces))):
        segments += _placed(encoder.frame_of(plans))
    segments += [Segment(copy.rect, Groups.ALL, COPY, b"", offset=copy.offset) for copy in copies]
    for number, (rect, _) in enumerate(patches, len(pieces)):
        segments += _placed(coder.over(tiled(pieces[0][1], rect), number))
    return coder.layout, [Frame(area, segments)]


def _placed(piece: Frame) -> list[Segment]:
    """As segments of the frame that it lies in. One that looked at a frame before is then a patch."""
    return [
        each._replace(rect=each.rect.moved(piece.rect.corner), uses_before=False, is_patch=each.uses_before)
        for each in piece.segments
    ]


class _PictureEncoder:
    def __init__(self, picture: Picture, settings: Settings, progress: Progress) -> None:
        self.picture, self.settings, self.progress = picture, settings, progress
        self.model = model = next(iter(settings.named_models()), None)
        lists_colours = model.takes_palette if model else settings.compression_level > FAST_LEVEL
        self.layout = choose_layout(picture, lists_colours, bool(model and model.wants_plain_levels))
        self.reduction = reduction_of(picture.header, self.layout, palette_for(picture.palette, 0))
        self.canvas = Canvas(picture.header, self.reduction, len(picture.frames))

    def plan(self, number: int) -> tuple["_FrameEncoder", list[Plan]]:
        """A frame's encoder, and the plans of which the smallest is to be kept."""
        encoder = self._encoder(number)
        if not encoder.reduction.varying():
            return encoder, [[]]
        stacking = stacking_of(encoder.samples, self.picture)
        if self.model:
            plan = plan_for_model(self.model, encoder.rect.extent, encoder.reduction)
            return encoder, [stacking.chained(plan) if stacking else plan]
        animated, is_of_numbers = self.canvas.painted, self.picture.is_of_numbers
        scene = Scene(encoder.samples, encoder.reduction, self.settings, animated, stacking, is_of_numbers)
        return encoder, choose_plans(scene, encoder.measure)

    def in_sequence(self, first: Frame) -> list[Frame]:
        """All the frames. Each of the others may look at those before it."""
        frames = [first]
        for number, earlier in enumerate(self.picture.frames[:-1], 1):
            self.canvas.paint(*earlier)
            encoder, plans = self.plan(number)
            frames.append(encoder.frame_of(plans))
        return frames

    def over(self, ground: Samples, number: int) -> Frame:
        """A frame of up to 8 bits that differs little from what lies under it."""
        encoder = self._encoder(number)
        self.canvas.paint(encoder.rect, ground)
        return encoder.frame_of([cover(encoder.rect.extent, Groups.ALL, registry.shipped("graphics"))])

    def _encoder(self, number: int) -> "_FrameEncoder":
        header, palette = self.picture.header, palette_for(self.picture.palette, number)
        reduction = reduction_of(header, self.layout, palette) if number else self.reduction
        rect, samples = self.picture.frames[number]
        return _FrameEncoder(rect, samples, reduction, self.canvas, self.settings.runtime(), self.progress)


@dataclass
class _FrameEncoder:
    rect: Rect
    samples: Samples
    reduction: Reduction
    canvas: Canvas
    runtime: Runtime
    progress: Progress
    coded: dict[Job, Segment] = field(default_factory=dict)

    def measure(self, samples: Samples, plan: Plan) -> int:
        """The bytes that a plan takes, on a trial's samples or on the frame's own. Work on its own is kept."""
        encoder = self
        if samples is not self.samples:
            area = Rect(0, 0, samples.shape[1], samples.shape[0])
            encoder = _FrameEncoder(area, samples, self.reduction, self.canvas, self.runtime, no_progress)
        return sum(len(segment.payload) for segment in encoder.smallest_of([plan]))

    def frame_of(self, plans: list[Plan]) -> Frame:
        return Frame(self.rect, self.smallest_of(plans))

    def smallest_of(self, plans: list[Plan]) -> list[Segment]:
        jobs = list(dict.fromkeys(job for plan in plans for job in plan if job not in self.coded))
        progress = share_of(self.progress, self.rect.area / max(sum(job.rect.area for job in jobs), 1))
        self.progress = no_progress  # the frame counts once
        segments = run_segments(self._encode, [(job.model, job.rect, job) for job in jobs], self.runtime, progress)
        self.coded.update(zip(jobs, segments, strict=True))
        smallest = min(plans, key=lambda plan: sum(len(self.coded[job].payload) + _SEGMENT_HEAD_BYTES for job in plan))
        return [self.coded[job] for job in smallest]

    def _encode(self, model: Model, jobs: list[Job], runtime: Runtime) -> list[Segment]:
        helper = registry.fallback() if model.needs_helper else None
        tiles = [self._tile(job) for job in jobs]
        coder, assistant = reference_to(model), reference_to(helper) if helper else None
        return [
            Segment(job.rect, job.groups, coder, payload, self._looks_back(job), assistant, helped)
            for job, (payload, helped) in zip(jobs, model.encode(tiles, runtime, helper), strict=True)
        ]

    def _tile(self, job: Job) -> Tile:
        levels = self.reduction.reduce(self.samples[job.rect.slices], job.groups)
        for covered in (job.rect.overlap(covered) for covered in job.covered):
            if covered.area:
                levels = levels.copy() if np.may_share_memory(levels, self.samples) else levels
                levels[covered.slices] = levels[covered.y, covered.x].copy()
        top, palette = self.reduction.top(job.groups), self.reduction.palette(job.groups)
        return Tile(levels, top, palette, self._shown(job), job.planes, job.is_thorough)

    def _looks_back(self, job: Job) -> bool:
        return self.canvas.painted and job.model.sees_frame_before and job.groups == Groups.ALL

    def _shown(self, job: Job) -> Plane | None:
        return self.canvas.under(self.rect, job.rect) if self._looks_back(job) else None
