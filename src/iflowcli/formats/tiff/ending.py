"""Where a TIFF ends. Nothing in it says, so that is the last byte that its directories point to."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.directories import SIGNATURE, Directory, Tag
from iflowcli.formats.feed import Arriving, Feed
from iflowcli.formats.further import FURTHER_FORMATS, find_image, past_padding, starts_image
from iflowcli.formats.readable import Readable, read_within
from iflowcli.formats.table import LONG_SIGNATURE_BYTES, SIGNATURE_BYTES, TAKEN, Format
from iflowcli.formats.tiff.images import list_directories, shown_images

_FARTHEST = 1 << 62  # so that an offset and a length add up within 64 bits
_LOOK_AHEAD_BYTES = 2 * LONG_SIGNATURE_BYTES
_MOST_SEARCHED_BYTES = 1 << 24
_PNG_SIGNATURE = re.compile(rb"\x89PNG")
_OFFSETS_AND_LENGTHS = (
    (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES),
    (Tag.TILE_OFFSETS, Tag.TILE_BYTES),
    (Tag.JPEG_OFFSET, Tag.JPEG_BYTES),
)


def end_of_file(directories: list[Directory], size: int = _FARTHEST) -> int:
    """What reaches past `size` is a false pointer, and is left out."""
    ends = [image.start + image.planes * image.plane_bytes for image in shown_images(directories) if image.planes > 1]
    for directory in directories:
        ends.append(_last_within(size, chain(_value_ends(directory), _strip_ends(directory, size))))
    ends += (_last_within(size, _value_ends(exif)) for exif in _exif_directories(directories))
    return _last_within(size, ends)


def _last_within(size: int, ends: Iterable[int]) -> int:
    return max((end for end in ends if end <= size), default=0)


def _exif_directories(directories: list[Directory]) -> Iterator[Directory]:
    """Exif data often comes last, and a maker's note in it may look like the start of another TIFF."""
    structure, bytes_read = directories[0].structure, 0
    for directory in directories:
        if exif := structure.directory_at(directory.number(Tag.EXIF_DIRECTORY)):
            bytes_read += len(exif.table)
            if bytes_read > len(structure.file):
                return
            yield exif


def _value_ends(directory: Directory) -> Iterator[int]:
    yield directory.end
    for entry in directory.entries():
        if not entry.is_inline:
            yield directory.structure.number(entry.field) + entry.size


def _strip_ends(directory: Directory, size: int) -> Iterator[int]:
    for offsets_tag, lengths_tag in _OFFSETS_AND_LENGTHS:
        offsets, lengths = directory.numbers(offsets_tag), directory.numbers(lengths_tag)
        count = 1 if offsets_tag == Tag.JPEG_OFFSET else len(offsets)
        count = min(count, len(offsets), len(lengths))
        ends = sum(numbers[:count].astype(np.uint64).clip(max=_FARTHEST) for numbers in (offsets, lengths))
        yield int(np.max(ends, initial=0, where=ends <= size))


def further_files(after_the_end: Bytes, among: tuple[Format, ...] = FURTHER_FORMATS) -> Bytes:
    """Those among the bytes after a TIFF's end, which may start with data that no known tag points to."""
    if starts_image(rest := past_padding(after_the_end), among):
        return rest
    found = SIGNATURE.search(after_the_end)
    return after_the_end[found.start() :] if found else b""


def has_further_files(file: Readable, samples_end: int) -> bool:
    """Its end takes long to find, so that is sought only if a signature comes soon after its samples."""
    after_samples = read_within(file, samples_end, _MOST_SEARCHED_BYTES)
    if not (further_files(after_samples) or _PNG_SIGNATURE.search(after_samples)):
        return False
    end = max(end_of_file(list_directories(file), len(file)), samples_end)
    return bool(further_files(read_within(file, end, _MOST_SEARCHED_BYTES)))


def take_one(feed: Feed) -> None:
    """See Handler. Writers leave padding and stray data after the end, so it takes all until the next image starts."""
    file = Arriving(feed)
    try:
        file.reach(end_of_file(list_directories(file)))
    except InputError:
        feed.take(None)
    while (start := feed.peek(SIGNATURE_BYTES)) and not starts_image(start, TAKEN):
        ahead = feed.peek(_LOOK_AHEAD_BYTES)
        # A signature may lie across the edge, so a file that starts near it is left for the next round.
        sure = len(ahead) if len(ahead) < _LOOK_AHEAD_BYTES else len(ahead) - LONG_SIGNATURE_BYTES
        found_at = find_image(ahead)
        stray = min(len(ahead) - len(further_files(ahead, TAKEN)), sure if found_at is None else found_at)
        if not stray:  # it has a long signature
            return
        feed.take(min(stray, sure))
