"""The images of one input, each made into its part of the output when its turn comes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
from typing import NamedTuple

from iflowcli.archive.convert import convert, is_restored_as
from iflowcli.archive.pack import is_made_of, pack, store
from iflowcli.archive.streams import TRAILER, is_trailer, split_images, split_records
from iflowcli.archive.unpack import check_record, format_of_record, open_record, unpack
from iflowcli.archive.verify import verify_compressed, verify_restored
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.record import Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError, VerifyError
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import format_of_file
from iflowcli.progress import Progress
from iflowcli.stages import Staged

Check = Callable[[Bytes], None]


class Member(NamedTuple):
    """`check` raises unless it is given what the pieces should have been."""

    record: Record
    input_bytes: int
    pieces: Iterable[Bytes]
    check: Check
    flaw: str = ""  # why it was stored
    drops_bytes: bool = False  # the output has no way back to the original bytes, where the input had
    is_converted: bool = False


def compressing(source: Bytes | Feed, settings: Settings, progress: Progress, name: bytes) -> Iterator[Staged[Member]]:
    """The first must be an image. Whatever follows is kept, image or not."""

    def compress(number: int, data: Bytes) -> Staged[Member]:
        try:
            record, pieces, flaw = yield from pack(data, format_of_file(data), settings, progress, name)
        except InputError:
            if not number:
                raise
            record, pieces, flaw = store(data, TRAILER)
        check = partial(verify_compressed, data, settings=settings, progress=progress)
        return Member(record, len(data), pieces, check, flaw, not record.original and record.source != Source.STORED)

    return starmap(compress, enumerate(split_images(source)))


def restoring(
    source: Bytes | Feed, settings: Settings, progress: Progress, suffix: str, only_checks: bool = False
) -> Iterator[Staged[Member]]:
    """Converted, where `suffix` is given and is not the original's. Each must end before the next starts."""
    is_converted = False

    def restore(data: Bytes) -> Staged[Member]:
        nonlocal is_converted
        record = open_record(data, settings.max_pixels)
        yield len(record.envelope) + record.pixels
        is_converted = is_converted if is_trailer(record) else bool(suffix) and not is_restored_as(record, suffix)
        pieces: Iterable[Bytes] = []
        check: Check = partial(verify_restored, record, settings=settings)
        if only_checks:
            check_record(record, settings, progress)
        elif is_converted:
            pieces = [] if is_trailer(record) else [convert(record, suffix, settings, progress)]
            check = partial(_check_same, pieces)
        else:
            pieces = unpack(record, settings, progress)
        return Member(record, len(data), pieces, check, "", bool(record.original) and not settings.exact, is_converted)

    return map(restore, split_records(source))


def _check_same(pieces: Iterable[Bytes], written: Bytes) -> None:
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
        record = member.record
        self.input_bytes += member.input_bytes
        for model, pixels in () if is_trailer(record) else pixels_by_model(record).items():
            self.pixels[model] = self.pixels.get(model, 0) + pixels
        self.was_converted |= member.is_converted
        if member.flaw and (warning := f"was stored as it is, since {member.flaw}") not in self.warnings:
            self.warnings.append(warning)
        if member.drops_bytes and not self.inexact:
            tied = format_of_record(record).handler.tied_to_the_bytes(record.envelope, len(record.frames))
            self.inexact = [
                f"its {name} depends on the original bytes, which --no-exact does not keep" for name in tied
            ]
        return member
