"""The images of one input as members of an output in the format that was asked for."""

from collections.abc import Iterable, Iterator
from itertools import chain

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.convert import STACKED, convert, convert_all, is_restored_as
from iflowcli.archive.opening import Opened, holds_no_image, open_files, records_of
from iflowcli.archive.streams import hides_image
from iflowcli.archive.tar import TAR
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.files.members import Member, restored
from iflowcli.formats.feed import Feed
from iflowcli.formats.readable import Contents
from iflowcli.progress import Progress
from iflowcli.stages import Staged

_Sized = tuple[Opened, int]  # with its bytes in the input


def converting(
    source: Contents | Feed, settings: Settings, progress: Progress, suffix: str
) -> Iterator[Staged[Member]]:
    """An original of that suffix is restored. Each member must end before the next starts.

    Several images make one stack, where the suffix has room for that.
    """
    files = open_files(source, settings, progress)
    taken = [next(files)]
    if holds_no_image(taken[0][0]):
        raise InputError(f"holds {TAR.name}, which cannot be converted to a {suffix} file")
    if suffix in STACKED:
        taken += files
        if sum(not holds_no_image(opened) for opened, _ in taken) > 1:
            yield from _streamed(taken, settings, progress, suffix)
            return
    is_converted = False
    for opened, size in chain(taken, files):
        is_converted = is_converted if holds_no_image(opened) else not is_restored_as(opened, suffix)
        if not is_converted:
            yield from (restored(*part, settings, progress) for part in _sized_records(opened, size))
        elif isinstance(opened, Assembly):
            yield from _streamed([(opened, size)], settings, progress, suffix)
        else:
            yield _converted(opened, size, settings, progress, suffix)


def _sized_records(opened: Opened, size: int) -> Iterator[tuple[Record, int]]:
    """The first counts for the bytes of all."""
    return ((record, 0 if number else size) for number, record in enumerate(records_of(opened)))


def _converted(record: Record, size: int, settings: Settings, progress: Progress, suffix: str) -> Staged[Member]:
    yield len(record.envelope) + record.pixels
    pieces = [] if holds_no_image(record) else [convert(record, suffix, settings, progress)]
    return _member_of(record, size, pieces, settings)


def _member_of(record: Record, size: int, pieces: Iterable[Bytes], settings: Settings) -> Member:
    return Member(record, size, pieces, None, conversion_warning(record, settings))


def _streamed(files: list[_Sized], settings: Settings, progress: Progress, suffix: str) -> Iterator[Staged[Member]]:
    """The first member's pieces are the whole output, made as they are taken."""
    output = convert_all([opened for opened, _ in files], suffix, settings, progress)

    def member(record: Record, size: int, pieces: Iterable[Bytes]) -> Staged[Member]:
        yield record.pixels
        return _member_of(record, size, pieces, settings)

    records = chain.from_iterable(_sized_records(*file) for file in files)
    return (member(record, size, () if number else output) for number, (record, size) in enumerate(records))


def conversion_warning(record: Record, settings: Settings) -> str:
    """Empty unless converting leaves out what may be an image."""
    if holds_no_image(record) and hides_image(record, settings):
        return "holds bytes that look like a further image, which were left out; restoring it gives them"
    return ""
