"""README.md: a segment's palette, painting, the frame before, patches, copies and the content crc."""

import zlib
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .errors import require
from .layout import Group, Layout, Pixel
from .model_files import find_model
from .models import decode_levels
from .numbers.samples import samples_of_numbers
from .palettes import palettes_of
from .record import Copy, Frame, Record, Segment
from .shape import Array, Colour, Palette, Task


def stored_file(record: Record) -> bytes:
    """The checked contents of a record of source 2."""
    require(zlib.crc32(record.stored) == record.content_crc, "the content crc differs")
    return record.stored


def samples_of(record: Record, palettes: Sequence[Palette] | None = None) -> list[Array]:
    """Each frame's checked samples, by row, column and channel.

    An indexed picture needs a palette for each frame, with a colour for every sample. Those of a PNG or a raster are
    found here if none are given.
    """
    layout, shape = record.layout, record.coded_shape
    assert layout is not None, "this record holds no samples"
    if record.kind.indexed and palettes is None:
        palettes = palettes_of(record)

    canvas = np.zeros((shape.height, shape.width, sum(group.channels for group in layout.groups)), np.int64)
    frames = []
    for number, frame in enumerate(record.frames):
        palette = palettes[number] if record.kind.indexed and palettes else None
        frames.append(_paint(frame, layout, shape.channels, palette, canvas[frame.rect.slices], is_first=number == 0))
    if record.recast:
        frames = [record.recast.picture(frames[0], record.level_shape)]
    if record.numbers:
        frames = [samples_of_numbers(record.numbers, frames[0], record.shape, record.kind)]

    content = b"".join(samples.astype(f"<u{record.kind.sample.size}").tobytes() for samples in frames)
    require(zlib.crc32(content) == record.content_crc, "the content crc differs")
    return frames


def _paint(
    frame: Frame, layout: Layout, channels: int, palette: Palette | None, canvas: Array, is_first: bool
) -> Array:
    """The frame's samples. `canvas` is the part under the frame, and is left with the frame's levels."""
    samples = np.zeros((frame.rect.height, frame.rect.width, channels), np.int64)
    levels = np.zeros_like(canvas)
    shown = levels if is_first else canvas
    for segment in frame.segments:
        if isinstance(segment, Copy):
            _copy(segment, samples)
            _copy(segment, levels)
            continue
        if segment.helper is not None:
            find_model(segment.helper)  # it is passed over, but an unknown one is still refused
        rect = segment.rect
        before = shown[rect.slices] if segment.sees_before else None
        colours = _segment_palette(segment, layout, palette)
        task = Task(segment.payload, rect.width, rect.height, segment.channels, segment.top, colours, before)
        planes = iter(decode_levels(segment.model, task).transpose(2, 0, 1))
        for group in segment.groups:
            first = 0 if group is layout.colour else layout.colour.channels
            for c, targets in enumerate(group.targets):
                plane = np.minimum(next(planes), group.top)
                levels[rect.slices][..., first + c] = plane
                samples[rect.slices][..., targets] = np.array(group.samples)[plane]
    for group in layout.groups:
        if group.top == 0:
            for targets in group.targets:
                samples[..., targets] = group.samples[0]
    canvas[:] = levels
    return samples


def _copy(copy: Copy, frame: Array) -> None:
    rect = copy.rect
    for y in range(rect.y, rect.y + rect.height):
        for x in range(rect.x, rect.x + rect.width):
            frame[y, x] = frame[y + copy.dy, x + copy.dx]


def _segment_palette(segment: Segment, layout: Layout, palette: Palette | None) -> Palette | None:
    if segment.channels != 1:
        return None
    group: Group = segment.groups[0]
    if layout.has_colour_list:
        return tuple(_as_colour(entry) for entry in group.samples)
    if palette is not None:
        colours = tuple(palette[sample] for (sample,) in group.samples)
        all_grey = all(red == green == blue for red, green, blue, _ in colours)
        if not (all_grey and all(darker[0] < lighter[0] for darker, lighter in pairwise(colours))):
            return colours
    if group.top <= 15:
        return tuple(_as_colour((255 * level // group.top,)) for level in range(group.top + 1))
    return None


def _as_colour(pixel: Pixel) -> Colour:
    red, green, blue = pixel[:3] if len(pixel) >= 3 else pixel[:1] * 3
    return red, green, blue, pixel[-1] if len(pixel) in (2, 4) else 255
