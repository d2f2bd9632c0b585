"""Telling whether a file's parts follow one another, and naming those that are missing or damaged."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

from iflowcli.container.parts import Link, Place
from iflowcli.container.record import Outline
from iflowcli.errors import CorruptError

_MOST_NAMED = 3


def linked(outline: Outline | None) -> tuple[Place, Link] | None:
    """Those of a part that is one of several."""
    place = outline.place if outline else None
    return (place, place.link) if place and place.link else None


def awaits_more(outline: Outline | None) -> bool:
    """Whether it is a part, and not its file's last."""
    return bool(outline and outline.place and not outline.place.is_last)


def is_of_one_file(earlier: Outline, later: Outline) -> bool:
    """Whether two parts say the same of their file."""
    if not ((one := linked(earlier)) and (other := linked(later))):
        return False
    return (earlier.source, one[0].pages, one[1].file_bytes) == (later.source, other[0].pages, other[1].file_bytes)


def lacks_parts(earlier: Outline | None, later: Outline | None) -> bool:
    """Whether any are missing between two records. None is the start or the end of the .ifl file.

    Raises CorruptError if the later cannot follow the earlier at all.
    """
    if not (earlier and (before := linked(earlier)) and awaits_more(earlier)):
        return bool(later and later.place and later.place.number)
    if later is None:
        return True
    number = before[0].number
    if not (after := linked(later)):
        raise CorruptError(f"is damaged: part {number} is followed by another file, and not by the rest of its own")
    if after[0].number <= number:
        raise CorruptError(f"is damaged: its parts are repeated or out of order; {after[0].number} follows {number}")
    is_next = after[0].number == number + 1
    is_joined = (after[1].start, after[1].before) == (before[1].end, before[1].after)
    if not is_of_one_file(earlier, later) or (is_next and not is_joined):
        raise CorruptError(f"is damaged: parts {number} and {after[0].number} were made from different files")
    return not is_next


def describe_gap(earlier: Outline | None, later: Outline | None, sound: Sequence[Outline] = ()) -> str:
    """The parts that are missing between two. Given all the file's `sound` parts, it names their pages too."""
    before, after = linked(earlier) if awaits_more(earlier) else None, linked(later)
    first, start = (before[0].number + 1, before[1].end) if before else (0, 0)
    known = after or before
    assert known
    stretch = _named("byte", [range(start, after[1].start if after else known[1].file_bytes)])
    pages = _named("page", _incomplete_pages(sound, known[0].pages)) if sound else ""
    parts = _named("part", [range(first, after[0].number)]) if after else f"all from part {first} on"
    state = "is damaged" if after else "is truncated, or damaged"
    return f"{state}: it lacks {parts}{_contents(stretch, pages)}"


@contextmanager
def naming_part(outline: Outline | None) -> Iterator[None]:
    """Adds to a CorruptError which part it is about, if that is one of several."""
    try:
        yield
    except CorruptError as error:
        if not (outline and (found := linked(outline))):
            raise
        place, link = found
        stretch, pages = _named("byte", [range(link.start, link.end)]), _named("page", [_pages_in(outline)])
        raise CorruptError(f"{error}, in part {place.number}{_contents(stretch, pages)}") from None


def _contents(stretch: str, pages: str) -> str:
    named = "; ".join(filter(None, [stretch and f"{stretch} of the original", pages]))
    return f" ({named})" if named else ""


def _named(noun: str, runs: Iterable[range]) -> str:
    """As in "pages 0 to 3, 7". Empty if they are."""
    runs = list(filter(None, runs))
    names = [f"{run[0]}" if run[0] == run[-1] else f"{run[0]} to {run[-1]}" for run in runs[:_MOST_NAMED]]
    plural = "s" if len(runs) > 1 or (runs and runs[0][0] != runs[0][-1]) else ""
    return f"{noun}{plural} {', '.join(names)}{' and more' * (len(runs) > _MOST_NAMED)}" if runs else ""


def _pages_in(outline: Outline) -> range:
    if not (outline.place and (box := outline.place.box) and box.series.pages):
        return range(0)
    first, last = (plane // box.series.bands for plane in (box.plane, box.plane + outline.header.planes - 1))
    return range(box.series.first_page + first, box.series.first_page + last + 1)


def _incomplete_pages(parts: Sequence[Outline], pages: int) -> Iterator[range]:
    at = 0
    for run in sorted(filter(None, _complete_pages(parts)), key=lambda run: run.start):
        yield range(at, run.start)
        at = max(at, run.stop)
    yield range(at, pages)


def _complete_pages(parts: Sequence[Outline]) -> Iterator[range]:
    """Runs of pages whose every plane the parts' boxes cover."""
    changes = defaultdict[tuple[int, int, int], Counter[int]](Counter)  # of a series' covered area, at each plane
    for _, header, place in parts:
        if place and (box := place.box):
            series, area = box.series, box.rect(header).area
            change = changes[series.first_page, series.bands, series.width * series.height]
            change[box.plane] += area
            change[box.plane + header.planes] -= area
    for (first_page, bands, plane_area), change in changes.items():
        covered, since = 0, min(change)
        for plane, following in pairwise(sorted(change)):
            covered += change[plane]
            if covered < plane_area:
                since = following
            else:
                yield range(first_page + -(-since // bands), first_page + following // bands)
