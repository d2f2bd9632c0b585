"""The lengths of a record's strips as its directories state them, which saves coding each strip again to find out.

A directory is believed only where its offsets agree to the byte with where the record has it and its strips.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader
from iflowcli.formats.directories import Directory, Structure, Tag
from iflowcli.formats.rasters.envelope import Envelope
from iflowcli.formats.readable import WholeFile

_HEADER_BYTES = 16  # of a BigTIFF
_PADDINGS = (0, 1)  # before a directory, which starts at an even offset


class _Run:
    """The Readable of the file's header and of one run of its other bytes, supposed to lie at `offset`."""

    def __init__(self, header: Bytes, data: Bytes, offset: int) -> None:
        self._header, self._data, self.offset = WholeFile(header), WholeFile(data), offset

    def read(self, offset: int, size: int) -> Bytes | None:
        if offset + size <= len(self._header) or offset < self.offset:
            return self._header.read(offset, size)
        return self._data.read(offset - self.offset, size)

    def __len__(self) -> int:
        return len(self._data)


def stated_lengths(envelope: Envelope) -> list[int] | None:
    """None unless each directory lies just before or just after its own strips, as libtiff and tifffile put it."""
    gaps = [placed.gap for placed in envelope.strips]
    firsts = [number for number, gap in enumerate(gaps) if gap or not number]  # of strips with nothing between them
    other = Reader(envelope.other)
    runs = [*(other.take(gaps[first]) for first in firsts), envelope.tail]
    header = runs[0][:_HEADER_BYTES]
    pointer, start = Structure(WholeFile(header)).first_offset, len(runs[0])
    lengths: list[int] = []
    for (first, end), (before, after) in zip(pairwise([*firsts, len(gaps)]), pairwise(runs), strict=True):
        if pointer > start:
            found = _from_directory_after(header, after, pointer, start)
        elif end == len(gaps) and after:
            return None  # these bytes may be the end of the last strip, and no later offset would tell
        else:
            found = _from_directory(_Run(header, before, start - len(before)), pointer, start)
        if not found or len(found.lengths) != end - first:
            return None
        lengths += found.lengths
        pointer, start = found.directory.next_offset, start + sum(found.lengths) + len(after)
    return lengths


class _Found(NamedTuple):
    directory: Directory
    lengths: list[int]


def _from_directory(run: _Run, pointer: int, start: int) -> _Found | None:
    """None unless there is one at `pointer` whose strips follow one another from `start`."""
    if (directory := Structure(run).directory_at(pointer)) is None:
        return None
    is_tiled = len(directory.numbers(Tag.TILE_OFFSETS)) > 0
    offsets = directory.numbers(Tag.TILE_OFFSETS if is_tiled else Tag.STRIP_OFFSETS).tolist()
    lengths = directory.numbers(Tag.TILE_BYTES if is_tiled else Tag.STRIP_BYTES).tolist()
    return _Found(directory, lengths) if offsets == list(accumulate(lengths, initial=start))[:-1] else None


def _from_directory_after(header: Bytes, after: Bytes, pointer: int, start: int) -> _Found | None:
    for padding in _PADDINGS:
        run = _Run(header, after, pointer - padding)
        if (found := _from_directory(run, pointer, start)) and start + sum(found.lengths) == run.offset:
            return found
    return None
