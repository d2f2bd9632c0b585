"""The images of one input, each made into its part of the output when its turn comes."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, starmap
from typing import NamedTuple

from iflowcli.archive.convert import STACKED, convert, convert_all, is_restored_as
from iflowcli.archive.pack import Archived, pack, store
from iflowcli.archive.proof import is_made_of
from iflowcli.archive.streams import (
    TRAILER_BYTES,
    hides_image,
    is_trailer,
    split_images,
    split_records,
    starts_with_trailer,
)
from iflowcli.archive.tar import TAR, is_header, split_archive, starts_archive
from iflowcli.archive.unpack import check_record, format_of_record, open_record, unpack
from iflowcli.archive.verify import verify_compressed, verify_restored
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.record import TRAILER, Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, LimitError, VerifyError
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
    source: Bytes | Feed, settings: Settings, progress: Progress, suffix: str, only_checks: bool = False
) -> Iterator[Staged[Member]]:
    """Converted, where `suffix` is given and is not the original's. Each must end before the next starts.

    Several images make one stack, where the suffix has room for that.
    """
    is_converted = False

    def restore(number: int, data: Bytes) -> Staged[Member]:
        nonlocal is_converted, settings
        record = open_record(data, settings.max_pixels)
        yield len(record.envelope) + record.pixels
        if number == 0 and is_trailer(record):
            if suffix:
                raise InputError(f"holds {TAR.name}, which cannot be converted to a {suffix} file")
            settings = replace(settings, exact=True)  # its headers state its members' sizes
        is_converted = is_converted if is_trailer(record) else bool(suffix) and not is_restored_as(record, suffix)
        pieces: Iterable[Bytes] = []
        check: Check = partial(verify_restored, record, settings=settings)
        if only_checks:
            check_record(record, settings, progress)
        elif is_converted:
            pieces = [] if is_trailer(record) else [convert(record, suffix, settings, progress)]
            check = partial(check_same, pieces)
        else:
            pieces = unpack(record, settings, progress)
        warning = conversion_warning(record, settings) if is_converted else ""
        drops_bytes = bool(record.original) and not settings.exact
        return Member(record, len(data), pieces, check, warning, drops_bytes, is_converted)

    records = split_records(source)
    if suffix in STACKED:
        first_two = _up_to_second_image(records)
        records = chain(first_two, records)
        if not any(map(starts_with_trailer, (first_two[0], first_two[-1]))) and len(first_two) > 1:
            return _stacking(list(records), settings, progress, suffix)
    return starmap(restore, enumerate(records))


def _up_to_second_image(records: Iterator[Bytes]) -> list[Bytes]:
    """Or all, if there is none."""
    taken = [next(records)]
    for data in records:
        taken.append(data)
        if not starts_with_trailer(data):
            break
    return taken


def _stacking(files: list[Bytes], settings: Settings, progress: Progress, suffix: str) -> Iterator[Staged[Member]]:
    """The first member's pieces are the whole stack, which is too large to keep for its check."""
    records, digest = [open_record(data, settings.max_pixels) for data in files], hashlib.sha256()

    def stack() -> Iterator[Bytes]:
        for piece in convert_all(records, suffix, settings, progress):
            digest.update(piece)
            yield piece

    def check(written: Bytes) -> None:
        check_same([digest.digest()], hashlib.sha256(written).digest())

    def member(number: int) -> Staged[Member]:
        yield records[number].pixels
        pieces, its_check = ((), partial(check_same, ())) if number else (stack(), check)
        warning = conversion_warning(records[number], settings)
        return Member(records[number], len(files[number]), pieces, its_check, warning, is_converted=True)

    return map(member, range(len(files)))


def conversion_warning(record: Record, settings: Settings) -> str:
    """Empty unless converting leaves out what may be an image."""
    if is_trailer(record) and hides_image(record, settings):
        return "holds bytes that look like a further image, which were left out; restoring it gives them"
    return ""


def check_same(pieces: Iterable[Bytes], written: Bytes) -> None:
    """The check of a conversion."""
    if not is_made_of(written, pieces):
        raise VerifyError("failed verification: the converted file does not read back, so nothing was written")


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
