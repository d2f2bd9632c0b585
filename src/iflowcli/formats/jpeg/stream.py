"""Encoder's choice: where one JPEG ends in a stream of them. A wrong cut costs only size."""

from contextlib import suppress

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.directories import Structure
from iflowcli.formats.feed import Feed
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.outline import NEXT_MARKER, MarkerSegment, claimed_size, find_segments
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.formats.readable import WholeFile

_MULTI_PICTURE_START = b"MPF\0"
_IMAGE_LIST_TAG = 0xB002
_IMAGE_ENTRY_BYTES, _IMAGE_SIZE, _IMAGE_OFFSET = 16, 4, 8


def _take_marker(feed: Feed) -> int | None:
    """With all that comes before it. It waits for no more than that, since the writer may be waiting too."""
    ahead = feed.peek(2)
    while not (found := NEXT_MARKER.search(ahead)):
        if len(ahead) < 2:
            feed.take(len(ahead))
            return None
        feed.take(len(ahead) - 1)  # the last byte may start a marker
        ahead = feed.peek_arrived(2)
    feed.take(found.end())
    return ahead[found.end() - 1]


def _end_of_further_images(index: bytes) -> int:
    """By a multi-picture index, counting from its start."""
    try:
        structure = Structure(WholeFile(index))
    except InputError:
        return 0
    directory = structure.directory_at(structure.first_offset)
    listed = next((entry for entry in directory.entries() if entry.tag == _IMAGE_LIST_TAG), None) if directory else None
    if not listed:
        return 0
    start = structure.number(listed.field)
    entries = range(start, min(start + listed.size, len(index)), _IMAGE_ENTRY_BYTES)
    places = ((structure.number_at(at + _IMAGE_OFFSET, 4), structure.number_at(at + _IMAGE_SIZE, 4)) for at in entries)
    return max((offset + size for offset, size in places if offset and size), default=0)


def _take_further_images(feed: Feed, end: int) -> None:
    """An editor may have dropped them and kept the index, so they count only if one ends where it says."""
    own = len(feed.taken)
    if end > own and not (feed.take(end - own) and feed.taken[-len(markers.END) :] == markers.END):
        feed.give_back(len(feed.taken) - own)


def take_one(feed: Feed) -> None:
    """To its end marker, or past the gain maps and previews that it lists. One cut short ends where the next starts."""
    feed.take(len(markers.START))
    end = 0
    while (marker := _take_marker(feed)) is not None:
        if marker == markers.SOI:
            feed.give_back(len(markers.START))
            return
        if marker == markers.EOI:
            _take_further_images(feed, end)
            return
        body_start = len(feed.taken) + 2
        feed.take(max(int.from_bytes(feed.peek(2)), 2))
        if marker == markers.APP2 and feed.taken[body_start:].startswith(_MULTI_PICTURE_START):
            index_start = body_start + len(_MULTI_PICTURE_START)
            end = end or index_start + _end_of_further_images(bytes(feed.taken[index_start:]))


def _marks_a_photograph(segment: MarkerSegment) -> bool:
    """Exif, XMP or a multi-picture index. Phones put further images of its size after one, which are no frames."""
    is_index = segment.marker == markers.APP2 and segment.body.startswith(_MULTI_PICTURE_START)
    return is_index or segment.marker == markers.APP1


def frame_size(data: Bytes) -> tuple[int, int, int] | None:
    """As `claimed_size`, of what could be a frame of Motion JPEG."""
    view = memoryview(data)
    with suppress(FlawError):
        if view[: len(markers.START)] == markers.START and not any(map(_marks_a_photograph, find_segments(view))):
            return claimed_size(view)
    return None
