"""Encoder's choice: a foreign file as a record, modelled or stored."""

from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.proof import proving
from iflowcli.archive.unpack import REPLAY_SHARE, digest_of, work_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Layout, Original, Record, Source
from iflowcli.container.wire import Bytes
from iflowcli.formats.base import Kit
from iflowcli.formats.table import Format, recognise
from iflowcli.limits import most_metadata
from iflowcli.picture import Header
from iflowcli.progress import Progress, no_progress, share_of
from iflowcli.stages import Staged

_DISSECTING_SHARE = 0.05  # of the work on a JPEG, roughly


class Archived(NamedTuple):
    """A record, its file in pieces, and why the input could not be modelled if it could not."""

    record: Record
    pieces: list[Bytes]
    flaw: str = ""

    @property
    def size(self) -> int:
        """Of the file."""
        return sum(map(len, self.pieces))


class Packed(NamedTuple):
    """A record, and the bytes of the original that it restores."""

    archived: Archived
    data: Bytes


def pack(
    data: Bytes, kind: Format, settings: Settings, progress: Progress = no_progress, name: bytes = b""
) -> Staged[Archived]:
    """The input is stored as it is where that is smaller, or the only safe way."""
    if kind.source == Source.JPEG:
        return (yield from _pack_jpeg(data, settings, progress, name))
    work = work_of(settings, share_of(progress, REPLAY_SHARE / 2))._replace(defers=True)
    return (yield from pack_taken_apart(data, kind, kind.handler.take_apart(data, work), settings, progress, name))


def pack_taken_apart(
    data: Bytes, kind: Format, kit: Kit, settings: Settings, progress: Progress, name: bytes
) -> Staged[Archived]:
    """The rest of `pack`."""
    work = work_of(settings, share_of(progress, REPLAY_SHARE / 2))
    held = len(data) + kit.picture.pixels
    yield held
    assert kind.source is not None
    with proving(data, kind, kit, work) as (kit, proved):
        yield held
        rest = 1 - REPLAY_SHARE if kit.described or kit.recipe is not None else 1
        record = None if kit.flaw else encode_picture(kit.picture, kind.source, settings, share_of(progress, rest))
        kit = proved()
    yield held
    if not record or kit.flaw:
        return store(data, kit.picture.header, settings, kit.flaw, name)
    record.envelope, record.name = kit.envelope, name
    record.original = None if kit.recipe is None else Original(kit.recipe, digest_of(data))
    return _modelled_or_stored(record, data, settings)


def _pack_jpeg(data: Bytes, settings: Settings, progress: Progress, name: bytes) -> Staged[Archived]:
    """It is always kept byte for byte, since nothing else could be made of its coefficients."""
    from iflowcli.archive.jpegs import encode_jpeg
    from iflowcli.formats.jpeg.dissect import dissect
    from iflowcli.formats.jpeg.kit import claimed_header
    from iflowcli.formats.jpeg.script import FlawError

    try:
        dissected = dissect(data, work_of(settings, share_of(progress, _DISSECTING_SHARE)))
    except FlawError as flaw:
        return store(data, claimed_header(data), settings, str(flaw), name)
    held = len(data) + sum(jpeg.geometry.width * jpeg.geometry.height for jpeg in dissected.jpegs)
    yield held
    record = encode_jpeg(dissected, settings, share_of(progress, 1 - _DISSECTING_SHARE))
    yield held
    record.envelope, record.name = dissected.envelope, name
    record.original = Original(dissected.recipe, digest_of(data))
    return _modelled_or_stored(record, data, settings)


def _modelled_or_stored(record: Record, data: Bytes, settings: Settings) -> Archived:
    modelled = Archived(record, write_record(record, settings.is_hurried))
    size = modelled.size
    is_readable = len(record.envelope) <= most_metadata(settings.max_pixels, size)
    if is_readable and size <= len(data):
        return modelled
    stored = store(data, record.header, settings, name=record.name)
    return modelled if is_readable and size <= stored.size else stored


def store(data: Bytes, header: Header, settings: Settings, flaw: str = "", name: bytes = b"") -> Archived:
    """The bytes with no model of a picture."""
    kind = recognise(data)
    record = Record(Source.STORED, header, Layout(), [], crc32(data), data, name=name)
    if len(data) <= most_metadata(settings.max_pixels, 0):  # or else the limit might refuse to unpack it
        record.stored_source = (kind and kind.source) or Source.STORED
    return Archived(record, write_record(record, settings.is_hurried), flaw)
