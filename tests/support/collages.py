"""Records whose segments overlap, copy and look at each other at random, with the pictures that they stand for."""

import numpy as np
from raw_records import payload_of

from iflowcli.codec.segments import reference_to
from iflowcli.container.format import write_record
from iflowcli.container.record import COPY, Frame, Groups, Layout, Record, Segment, Source
from iflowcli.models import registry
from iflowcli.picture import Header, Offset, Picture, Rect

CHANNELS_OF = {Groups.ALL: slice(0, 2), Groups.COLOUR: slice(0, 1), Groups.ALPHA: slice(1, 2)}


def random_rect(random, width, height, longest=1 << 30):
    sides = [int(random.integers(1, min(side, longest) + 1)) for side in (width, height)]
    return Rect(int(random.integers(width - sides[0] + 1)), int(random.integers(height - sides[1] + 1)), *sides)


def copy_slowly(samples, rect, offset):
    for y in range(rect.y, rect.bottom):
        for x in range(rect.x, rect.right):
            samples[y, x] = samples[y + offset.dy, x + offset.dx]


def _random_offset(random, rect, area):
    """Half are short, so that the source overlaps the rectangle."""
    reach = 3 if random.integers(2) else area.width + area.height
    dx = random.integers(max(-rect.x, -reach), min(area.right - rect.right, reach) + 1)
    dy = random.integers(max(-rect.y, -reach), min(area.bottom - rect.bottom, reach) + 1)
    return Offset(int(dx), int(dy))


def _painted(random, samples, rect, groups, is_patch=False):
    """A patch is mostly what it is shown, so that a decoder that shows it anything else goes wrong."""
    place = samples[rect.slices][..., CHANNELS_OF[groups]]
    levels, before = random.integers(256, size=place.shape), place.astype(np.uint16) if is_patch else None
    if is_patch:
        levels = np.where(random.integers(4, size=(rect.height, rect.width, 1)) > 0, before, levels)
    place[...] = levels
    model = "graphics" if is_patch else "fast"
    payload = payload_of(levels, 255, model, before=before)
    return Segment(rect, groups, reference_to(registry.shipped(model)), payload, is_patch=is_patch)


def collage(seed, width=24, height=20, count=14, longest=12):
    """Grey and alpha. Returns the samples and the file."""
    random, area = np.random.default_rng(seed), Rect(0, 0, width, height)
    samples = np.zeros((height, width, 2), np.uint8)
    halves = Rect(0, 0, width // 2, height), Rect(width // 2, 0, width - width // 2, height)
    segments = [_painted(random, samples, half, Groups.ALL) for half in halves]
    while len(segments) < count:
        rect = random_rect(random, width, height, longest)
        offset = _random_offset(random, rect, area)
        if (offset.dy, offset.dx) < (0, 0) and random.integers(3):
            copy_slowly(samples, rect, offset)
            segments.append(Segment(rect, Groups.ALL, COPY, b"", offset=offset))
        else:
            groups = Groups(random.integers(5) % 3 * random.integers(2))
            segments.append(_painted(random, samples, rect, groups, is_patch=groups == Groups.ALL))
    header = Header(width, height, 2, 8)
    checksum = Picture(header, [(area, samples)]).checksum()
    return samples, b"".join(write_record(Record(Source.ARRAY, header, Layout(), [Frame(area, segments)], checksum)))
