"""Which segments a window depends on, and which of them can run at once. Neither changes a sample."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from iflowcli.container.record import Frame, Groups, Segment
from iflowcli.picture import Offset, Rect

# Each segment is compared with at most so many rectangles, which keeps the time linear.
_MOST_WANTED = 32
_LONGEST_WAVE = 64


class Needs(NamedTuple):
    """The segments to paint, in their order, and the area of the frame to hold meanwhile."""

    segments: list[Segment]
    held: Rect


def needs_of(frame: Frame, window: Rect) -> Needs:
    """Goes back from the last segment, and follows each copy and patch that leads into the window."""
    if window.area == frame.rect.area:
        return Needs(frame.segments, window)
    wanted, held, segments = [window], window, []
    for segment in reversed(frame.segments):
        met = [rect.common(segment.rect) for rect in wanted if rect.meets(segment.rect)]
        if not met:
            continue
        segments.append(segment)
        if segment.groups == Groups.ALL:
            wanted = [rect for rect in wanted if not segment.rect.contains(rect)]
        sources = [_origin(segment.rect, segment.offset, rect) for rect in met] if segment.offset else []
        sources += [segment.rect] if segment.is_patch else []
        wanted += sources
        held = reduce(Rect.around, sources, held)
        if len(wanted) > _MOST_WANTED:
            wanted[_MOST_WANTED - 1 :] = [reduce(Rect.around, wanted[_MOST_WANTED - 1 :])]
    return Needs(segments[::-1], held)


def _origin(copy: Rect, offset: Offset, piece: Rect) -> Rect:
    """Holds the pixels outside a copy that a piece of it comes from, perhaps by many steps."""
    corners = [(x, y) for x in (piece.x, piece.right - 1) for y in (piece.y, piece.bottom - 1)]
    steps = [_steps_out(copy, offset, x, y) for x, y in corners]
    nearest, farthest = (
        piece.moved(Offset(count * offset.dx, count * offset.dy)) for count in (min(steps), max(steps))
    )
    return nearest.around(farthest).common(copy.moved(offset))


def _steps_out(rect: Rect, offset: Offset, x: int, y: int) -> int:
    """How often a pixel must move by the offset to leave the rectangle."""
    room_across = rect.right - 1 - x if offset.dx > 0 else x - rect.x
    ways = (room_across, offset.dx), (y - rect.y, offset.dy)
    return min(room // abs(step) + 1 for room, step in ways if step)


def waves(segments: list[Segment]) -> Iterator[list[Segment]]:
    """Runs of segments in which none looks at what one before it paints. A copy is a wave of its own."""
    wave: list[Segment] = []
    for segment in segments:
        if wave and _must_wait(segment, wave):
            yield wave
            wave = []
        wave.append(segment)
    if wave:
        yield wave


def _must_wait(segment: Segment, wave: list[Segment]) -> bool:
    if segment.is_copy or wave[-1].is_copy:
        return True
    return segment.is_patch and (len(wave) >= _LONGEST_WAVE or any(segment.rect.meets(each.rect) for each in wave))
