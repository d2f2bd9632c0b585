"""The records of an .ifl file that can be read in any order. Of a part, only its first bytes are read."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple, NoReturn

from iflowcli.archive.damage import awaits_more, describe_gap, is_of_one_file, lacks_parts, linked
from iflowcli.archive.unpack import open_record
from iflowcli.container.format import MAGIC, is_sealed, read_outline, skip_record
from iflowcli.container.parts import Place
from iflowcli.container.record import Outline, Record, Source
from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.readable import Readable, blocks_of, read_within
from iflowcli.formats.table import SIGNATURE_BYTES
from iflowcli.limits import MAX_PIXELS
from iflowcli.picture import Header

_WINDOW_BYTES = 1 << 12
_FARTHEST_GUESS = 1 << 28  # how far to search for a part, in a file that may have none
_MOST_FALSE_STARTS = 256


class Listed(NamedTuple):
    """A record, and where it lies in the .ifl file. `load` reads it and checks it."""

    source: Source
    header: Header
    place: Place | None
    start: int
    end: int
    load: Callable[..., Record]  # takes open_record's `skips_long`

    @property
    def outline(self) -> Outline:
        """What its first bytes say."""
        return Outline(self.source, self.header, self.place)


class ListedFile(NamedTuple):
    """The one record of an original, or those of its parts that can be found. `flaw` names any that cannot."""

    records: list[Listed]
    flaw: str = ""


class _Span(NamedTuple):
    start: int
    end: int
    outline: Outline | None  # None where no record can be made out


def list_files(file: Readable, max_pixels: int = MAX_PIXELS) -> Iterator[ListedFile]:
    """At least one. Raises CorruptError on coming to damage that may hide a whole file, or to a part out of place."""
    parts: list[_Span] = []
    damaged_at, is_tar = None if len(file) else 0, False
    for span in _spans(file):
        if span.outline is None:
            damaged_at = span.start if damaged_at is None else damaged_at
            continue
        if not lacks_parts(parts[-1].outline if parts else None, span.outline) and damaged_at is not None:
            if not parts:
                break
            parts[-1] = parts[-1]._replace(end=span.start)  # it has gained bytes, which loading it will find
        damaged_at, is_tar = None, is_tar or (span.start == 0 and span.outline.is_trailer)
        parts.append(span)
        if not awaits_more(span.outline):
            yield _listed_file(file, parts, max_pixels)
            parts = []
    if parts:
        yield (unfinished := _listed_file(file, parts, max_pixels))
        if damaged_at is not None and any(_magic_offsets(file, damaged_at + 1, len(file))):
            raise CorruptError(unfinished.flaw)
    elif damaged_at is not None and not (is_tar and not any(map(any, blocks_of(file, damaged_at)))):
        _refuse(file, damaged_at, max_pixels)


def _listed_file(file: Readable, spans: list[_Span], max_pixels: int) -> ListedFile:
    def load(start: int, end: int, skips_long: bool = False) -> Record:
        return open_record(read_within(file, start, end - start), max_pixels, skips_long)

    outlines = [outline for _, _, outline in spans if outline]
    gaps = (describe_gap(*pair, outlines) for pair in pairwise([None, *outlines, None]) if lacks_parts(*pair))
    records = [Listed(*outline, start, end, partial(load, start, end)) for start, end, outline in spans if outline]
    return ListedFile(records, next(gaps, ""))


def _refuse(file: Readable, at: int, max_pixels: int) -> NoReturn:
    following = bytes(read_within(file, at, len(MAGIC)))
    if at and not MAGIC.startswith(following):
        raise CorruptError(describe_surplus(following, at))
    open_record(read_within(file, at, len(file) if following == MAGIC else SIGNATURE_BYTES), max_pixels)
    raise CorruptError("is damaged: its records cannot be told apart")


def describe_surplus(following: bytes, end: int) -> str:
    """For an .ifl file in which those bytes come after the last record."""
    what = "other bytes after its end"
    if following.isspace():
        what = "a newline or other white space after its end, as an editor or `echo` adds"
    elif not any(following):
        what = "zeros after its end, as a copy in whole blocks adds"
    return f"has {what}; cut it to its first {end} bytes"


def _spans(file: Readable) -> Iterator[_Span]:
    at, latest = 0, _Span(0, 0, None)
    while at < len(file):
        if not (span := _record_at(file, at)):
            # If bytes were lost from the part before, the next starts before that one says that it ends.
            unfinished = latest.outline if awaits_more(latest.outline) else None
            span = _next_part(file, latest.start if unfinished else at, unfinished)
            if not span or span.start > at:
                yield _Span(at, span.start if span else len(file), None)
            if not span:
                return
        yield span
        at, latest = span.end, span


def _record_at(file: Readable, at: int) -> _Span | None:
    with suppress(CorruptError, LimitError):
        outline = read_outline(_FileReader(file, at))
        if found := linked(outline):
            end = min(at + found[1].record_bytes, len(file))
            if found[0].is_last and not _ends_there(file, at, end):  # it is damaged, and may have gained bytes
                end = next(_magic_offsets(file, end, len(file)), len(file))
            return _Span(at, end, outline)
        skip_record(reader := _FileReader(file, at))
        if _ends_there(file, at, reader.offset):
            return _Span(at, reader.offset, outline)
    return None


def _ends_there(file: Readable, start: int, end: int) -> bool:
    """Whether a record does, by what follows it, or else by its checksum."""
    return MAGIC.startswith(read_within(file, end, len(MAGIC))) or is_sealed(read_within(file, start, end - start))


def _next_part(file: Readable, after: int, unfinished: Outline | None) -> _Span | None:
    """The first that starts later than that offset, and could go on from an unfinished part if one is given."""
    starts = _magic_offsets(file, after + 1, len(file) if unfinished else after + _FARTHEST_GUESS)
    for _, at in zip(range(_MOST_FALSE_STARTS), starts, strict=False):
        with suppress(CorruptError, LimitError):
            outline = read_outline(_FileReader(file, at))
            if linked(outline) and (not unfinished or is_of_one_file(unfinished, outline)):
                return _record_at(file, at)
    return None


def _magic_offsets(file: Readable, start: int, end: int) -> Iterator[int]:
    held = b""
    for block in blocks_of(file, start, end):
        held, at = held + block, -1
        while (at := held.find(MAGIC, at + 1)) >= 0:
            yield start + at
        passed = max(len(held) - len(MAGIC) + 1, 0)
        held, start = held[passed:], start + passed


class _FileReader(Reader):
    """Takes a record's fields from a file, a window at a time."""

    def __init__(self, file: Readable, start: int) -> None:
        super().__init__(b"")
        self._file, self._start, self._window_start = file, start, start

    @property
    def offset(self) -> int:
        """In the file."""
        return self._window_start + self._position

    @property
    def taken_bytes(self) -> int:
        return self.offset - self._start

    def take(self, count: int) -> memoryview:
        if count > self.left:
            if (start := self.offset) + count > len(self._file):
                raise Truncated
            window = read_within(self._file, start, max(count, _WINDOW_BYTES))
            self._data, self._position, self._window_start = memoryview(window), 0, start
        return super().take(count)

    def so_far(self) -> Bytes:
        return read_within(self._file, self._start, self.taken_bytes)
