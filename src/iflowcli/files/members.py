"""The images of one input, each made into its part of the output when its turn comes."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

from iflowcli.archive.pack import Archived, pack, store
from iflowcli.archive.streams import (
    TRAILER_BYTES,
    is_trailer,
    split_images,
    split_records,
)
from iflowcli.archive.tar import TAR, is_header, split_archive, starts_archive
from iflowcli.archive.unpack import check_record, format_of_record, open_record, unpack
from iflowcli.archive.verify import verify_compressed, verify_restored
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.record import TRAILER, Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, LimitError
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import TAKEN, Format, format_of_file, recognise
from iflowcli.progress import Progress
from iflowcli.stages import Staged

Check = Callable[[Bytes], None]


class Member(NamedTuple):
    """`check` raises unless it is given what the pieces should have been."""

    record: Record
    input_bytes: int
    pieces: Iterable[Bytes]
    check: Check
    warning: str = ""
    drops_bytes: bool = False  # the output has no way back to the original bytes, where the input had
    is_converted: bool = False


def compressing(source: Bytes | Feed, settings: Settings, progress: Progress, name: bytes) -> Iterator[Staged[Member]]:
    """The first must be an image, unless a stream is a tar archive. Whatever follows is kept, image or not."""
    if isinstance(source, Feed) and starts_archive(source):
        return _compressing_tar(source, replace(settings, exact=True), progress)

    def compress(number: int, data: Bytes) -> Staged[Member]:
        try:
            archived = yield from pack(data, format_of_file(data), settings, progress, name)
        except InputError as error:
            if number == 0 and is_header(data):
                raise InputError(f"is {TAR.name}, which iflow takes only on standard input") from None
            if number == 0:
                raise
            warning = f"a later image was kept as plain bytes, since it {error}" if recognise(data) in TAKEN else ""
            return _member_of(data, store(data, TRAILER, settings), settings, progress)._replace(warning=warning)
        return _member_of(data, archived, settings, progress)

    return starmap(compress, enumerate(split_images(source)))


def _compressing_tar(source: Feed, settings: Settings, progress: Progress) -> Iterator[Staged[Member]]:
    """A member that no model takes goes as other bytes, which may need several records."""
    left_over = deque[Bytes]()

    def compress(data: Bytes, kind: Format | None) -> Staged[Member]:
        if kind:
            with suppress(InputError, LimitError):
                archived = yield from pack(data, kind, settings, progress)
                if archived.record.source != Source.STORED:
                    return _member_of(data, archived, settings, progress)
        left_over.extend(data[at : at + TRAILER_BYTES] for at in range(TRAILER_BYTES, len(data), TRAILER_BYTES))
        yield len(first := data[:TRAILER_BYTES])
        return _member_of(first, store(first, TRAILER, settings), settings, progress)

    for piece in split_archive(source):
        yield compress(*piece)
        while left_over:
            yield compress(left_over.popleft(), None)


def _member_of(data: Bytes, archived: Archived, settings: Settings, progress: Progress) -> Member:
    record, pieces, flaw = archived
    check = partial(verify_compressed, data, settings=settings, progress=progress)
    warning = f"was stored as it is, since {flaw}" if flaw else ""
    return Member(record, len(data), pieces, check, warning, not record.original and record.source != Source.STORED)


def restoring(
    source: Bytes | Feed, settings: Settings, progress: Progress, only_checks: bool = False
) -> Iterator[Staged[Member]]:
    """Each must end before the next starts."""

    def restore(number: int, data: Bytes) -> Staged[Member]:
        nonlocal settings
        record = open_record(data, settings.max_pixels)
        if number == 0 and is_trailer(record):
            settings = replace(settings, exact=True)  # a tar archive's headers state its members' sizes
        return (yield from restored(record, len(data), settings, progress, only_checks))

    return starmap(restore, enumerate(split_records(source)))


def restored(
    record: Record, input_bytes: int, settings: Settings, progress: Progress, only_checks: bool = False
) -> Staged[Member]:
    """A record as what it was made from."""
    yield len(record.envelope) + record.pixels
    if only_checks:
        check_record(record, settings, progress)
    pieces = [] if only_checks else unpack(record, settings, progress)
    check = partial(verify_restored, record, settings=settings)
    return Member(record, input_bytes, pieces, check, drops_bytes=bool(record.original) and not settings.exact)


def in_turn(members: Iterable[Member], is_checked: bool) -> Iterator[Bytes]:
    """Their pieces, with an empty one after each member's. With `is_checked`, none comes before its check."""
    for member in members:
        pieces = member.pieces
        if is_checked:
            pieces = [whole := b"".join(pieces)]
            member.check(whole)
        yield from filter(len, pieces)
        yield b""


def with_check(members: Iterable[Member]) -> tuple[Iterator[Bytes], Check]:
    """Their pieces, and a check of the whole output for when those have been taken."""
    checks, ends = list[Check](), [0]

    def pieces() -> Iterator[Bytes]:
        for member in members:
            checks.append(member.check)
            ends.append(ends[-1])
            for piece in member.pieces:
                ends[-1] += len(piece)
                yield piece

    def check(written: Bytes) -> None:
        for one, start, end in zip(checks, ends, [*ends[1:-1], None], strict=False):
            one(memoryview(written)[start:end])

    return pieces(), check


@dataclass
class Tally:
    """What a result tells of the members."""

    input_bytes: int = 0
    pixels: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    inexact: list[str] = field(default_factory=list)  # for when the last way to the original bytes is about to go
    was_converted: bool = False

    def add(self, member: Member) -> Member:
        """Returns it."""
        self.input_bytes += member.input_bytes
        self.was_converted |= member.is_converted
        self.warn(member.warning)
        self.count(member.record, member.drops_bytes)
        return member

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
