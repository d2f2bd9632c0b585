"""The images of one input, each made into its part of the output when its turn comes."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, repeat
from typing import NamedTuple

from iflowcli.archive.damage import awaits_more
from iflowcli.archive.pack import Packed, pack, store
from iflowcli.archive.streams import (
    TRAILER_BYTES,
    is_trailer,
    split_images,
    split_records,
)
from iflowcli.archive.tar import TAR, is_header, split_archive, starts_archive
from iflowcli.archive.unpack import check_record, format_of_record, open_record, outline_of, unpack
from iflowcli.archive.verify import check_of_restored, verify_compressed, verify_order, verify_part
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.record import TRAILER, Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, LimitError
from iflowcli.files.reading_back import Expected
from iflowcli.formats.feed import Feed
from iflowcli.formats.readable import Contents, as_readable, in_memory, read_within, start_of_contents
from iflowcli.formats.table import LONG_SIGNATURE_BYTES, TAKEN, Format, format_of_file, recognise
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress
from iflowcli.stages import Staged, at_once, led_by

Check = Callable[[Bytes], None]


class Member(NamedTuple):
    """`check` raises unless it is given what the pieces should have been. A conversion has none."""

    record: Record
    input_bytes: int
    pieces: Iterable[Bytes]
    check: Check | None
    warning: str = ""
    drops_bytes: bool = False  # the output has no way back to the original bytes, where the input had
    original: Bytes = b""  # the bytes that were compressed

    @property
    def is_converted(self) -> bool:
        """Whether its pieces are of another format than the record's original."""
        return self.check is None


def compressing(
    source: Contents | Feed, settings: Settings, progress: Progress, name: bytes
) -> Iterator[Staged[Member]]:
    """The first must be an image, unless a stream is a tar archive. Whatever follows is kept, image or not.

    Each must end before the next starts.
    """
    later: Iterator[Member] = iter(())

    def first_of(work: Staged[Iterator[Member]]) -> Staged[Member]:
        nonlocal later
        later = yield from work
        return next(later)

    if isinstance(source, Feed) and starts_archive(source):
        exactly = replace(settings, exact=True)
        works = (_compress_in_tar(*piece, exactly, progress) for piece in split_archive(source))
    else:
        images = enumerate(split_images(source))
        works = (_compress_image(data, n == 0, settings, progress, b"" if n else name) for n, data in images)
    for work in works:
        yield first_of(work)
        yield from map(at_once, later)


def _compress_image(
    data: Contents, is_first: bool, settings: Settings, progress: Progress, name: bytes
) -> Staged[Iterator[Member]]:
    start = start_of_contents(data, LONG_SIGNATURE_BYTES)
    try:
        records = yield from _pack(data, format_of_file(start), settings, progress, name)
    except InputError as error:
        if is_first and is_header(start):
            raise InputError(f"is {TAR.name}, which iflow takes only on standard input") from None
        if is_first:
            raise
        warning = f"a later image was kept as plain bytes, since it {error}" if recognise(start) in TAKEN else ""
        return (member._replace(warning=warning) for member in _other_bytes(data, settings, progress))
    return map(partial(_member_of, settings=settings, progress=progress), records)


def _compress_in_tar(
    data: Contents, kind: Format | None, settings: Settings, progress: Progress
) -> Staged[Iterator[Member]]:
    """A member that no model takes goes as other bytes."""
    if kind:
        with suppress(InputError, LimitError):
            records = yield from _pack(data, kind, settings, progress)
            if (first := next(records)).archived.record.source != Source.STORED:
                return map(partial(_member_of, settings=settings, progress=progress), led_by(first, records))
    yield len(data)
    return _other_bytes(data, settings, progress)


def _pack(
    contents: Contents, kind: Format, settings: Settings, progress: Progress, name: bytes = b""
) -> Staged[Iterator[Packed]]:
    if kind.is_raster:
        from iflowcli.archive.pack_parts import pack_raster  # only now, since start-up time counts

        return (yield from pack_raster(contents, kind, settings, progress, name))
    archived = yield from pack(data := in_memory(contents), kind, settings, progress, name)
    return iter([Packed(archived, data)])


def _other_bytes(data: Contents, settings: Settings, progress: Progress) -> Iterator[Member]:
    for at in range(0, max(len(data), 1), TRAILER_BYTES):
        piece = read_within(as_readable(data), at, TRAILER_BYTES)
        yield _member_of(Packed(store(piece, TRAILER, settings), piece), settings, progress)


def _member_of(packed: Packed, settings: Settings, progress: Progress) -> Member:
    (record, pieces, flaw), data = packed
    if record.place:
        check = partial(verify_part, hashlib.sha256(data).digest(), settings=settings, progress=progress)
    else:
        check = partial(verify_compressed, data, settings=settings, progress=progress)
    stored = "some of its samples were stored as they are" if record.place else "was stored as it is"
    drops_bytes = not record.original and record.source != Source.STORED
    return Member(record, len(data), pieces, check, flaw and f"{stored}, since {flaw}", drops_bytes, original=data)


def restoring(
    source: Contents | Feed, settings: Settings, progress: Progress, only_checks: bool = False
) -> Iterator[Staged[Member]]:
    """Each must end before the next starts."""
    for number, (record, size) in enumerate(_opened_records(source, settings)):
        if number == 0 and is_trailer(record):
            settings = replace(settings, exact=True)  # a tar archive's headers state its members' sizes
        yield restored(record, size, settings, progress, only_checks)


def _opened_records(source: Contents | Feed, settings: Settings) -> Iterator[tuple[Record, int]]:
    """Each with its size. Parts that have only other bytes have no segments for threads, so they open side by side."""

    def opened_if_small(data: Bytes) -> tuple[Record | None, Bytes]:
        with suppress(LimitError):  # the least limit, since many are held at once
            return open_record(data, max_pixels=1), data
        return None, data

    def opened_early(run: Iterator[Bytes], have_only_bytes: bool) -> Iterator[tuple[Record | None, Bytes]]:
        return ordered_map(opened_if_small, run, settings.thread_count) if have_only_bytes else zip(repeat(None), run)

    for have_only_bytes, run in groupby(split_records(source), _is_inner_part_of_bytes):
        for record, data in opened_early(run, have_only_bytes):
            yield record or open_record(data, settings.max_pixels), len(data)


def _is_inner_part_of_bytes(data: Bytes) -> bool:
    """A file's last part is not, since what follows it on a pipe must not be waited for."""
    outline = outline_of(data)
    return bool(outline and awaits_more(outline) and outline.header.width * outline.header.height == 1)


def restored(
    record: Record, input_bytes: int, settings: Settings, progress: Progress, only_checks: bool = False
) -> Staged[Member]:
    """A record as what it was made from."""
    yield len(record.envelope) + record.pixels
    if only_checks:
        check_record(record, settings, progress)
    pieces = [] if only_checks else unpack(record, settings, progress)
    drops_bytes = bool(record.original) and not (settings.exact or record.place)
    return Member(record, input_bytes, pieces, check_of_restored(record, settings), drops_bytes=drops_bytes)


def in_turn(members: Iterable[Member], is_checked: bool) -> Iterator[Bytes]:
    """Their pieces, with an empty one after each member's. With `is_checked`, none comes before its check."""
    for member in members:
        pieces = member.pieces
        if is_checked and member.check:
            pieces = [whole := b"".join(pieces)]
            member.check(whole)
        yield from filter(len, pieces)
        yield b""


def with_check(members: Iterable[Member], is_compressed: bool) -> tuple[Iterator[Bytes], Callable[[Contents], None]]:
    """Their pieces, and a check of the whole output for when those have been taken."""
    checks, ends, writes_parts = list[Check | Expected](), [0], False

    def pieces() -> Iterator[Bytes]:
        nonlocal writes_parts
        for member in members:
            writes_parts |= is_compressed and bool(member.record.place)
            checks.append(own := member.check or Expected())
            ends.append(ends[-1])
            for piece in own.noting(member.pieces) if isinstance(own, Expected) else member.pieces:
                ends[-1] += len(piece)
                yield piece

    def check(written: Contents) -> None:
        file = as_readable(written)
        for own, start, end in zip(checks, ends, [*ends[1:-1], len(file)], strict=False):
            if isinstance(own, Expected):
                own.check(written, start, end)
            else:
                own(read_within(file, start, end - start))
        if writes_parts:
            verify_order(file)

    return pieces(), check


@dataclass
class Tally:
    """What a result tells of the members."""

    input_bytes: int = 0
    pixels: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    inexact: list[str] = field(default_factory=list)  # for when the last way to the original bytes is about to go
    was_converted: bool = False
    digest: "hashlib._Hash | None" = None  # if it is wanted, the SHA-256 of what was taken

    def add(self, member: Member) -> Member:
        """Returns it without its original, which need not be held while the next is made."""
        self.input_bytes += member.input_bytes
        self.take(member.original)
        self.was_converted |= member.is_converted
        self.warn(member.warning)
        self.count(member.record, member.drops_bytes)
        return member._replace(original=b"")

    def take(self, original: Bytes) -> None:
        """The next bytes of a file that is being compressed."""
        if self.digest:
            self.digest.update(original)

    def warn(self, warning: str) -> None:
        """Each only once, and not an empty one."""
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def count(self, record: Record, drops_bytes: bool) -> None:
        """Its pixels, and what it holds that cannot outlive the original bytes."""
        for model, pixels in () if is_trailer(record) else pixels_by_model(record).items():
            self.pixels[model] = self.pixels.get(model, 0) + pixels
        if drops_bytes and not self.inexact:
            tied = format_of_record(record).handler.tied_to_the_bytes(record.envelope, len(record.frames))
            self.inexact = [
                f"its {name} depends on the original bytes, which --no-exact does not keep" for name in tied
            ]
