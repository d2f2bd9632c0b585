"""Frozen: a record back to its picture, and to its file."""

import hashlib
from collections.abc import Iterable, Iterator

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.damage import linked, naming_part
from iflowcli.codec.decode import decode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, read_outline, read_record
from iflowcli.container.record import DIGEST_BYTES, Original, Outline, Record, Source
from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError, InputError, LimitError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.png import envelope as png_envelope
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.table import (
    GZIPPED_NIFTI,
    MEASUREMENTS,
    Format,
    describe_foreign,
    format_of_file,
    format_of_source,
    recognise,
)
from iflowcli.limits import MAX_PIXELS
from iflowcli.progress import Progress, no_progress, share_of

REPLAY_SHARE = 0.2  # of the work on a file, roughly


def work_of(settings: Settings, progress: Progress = no_progress, hurried: bool = False) -> Work:
    """What a format needs to know of the settings."""
    return Work(settings.max_pixels, settings.thread_count, settings.exact, hurried, progress)


def digest_of(data: Bytes) -> bytes:
    """SHA-256, since a CRC over chunks that end in their own CRCs is blind to some changes."""
    return hashlib.sha256(data).digest()[:DIGEST_BYTES]


def open_record(data: Bytes, max_pixels: int = MAX_PIXELS, skips_long: bool = False) -> Record:
    """`read_record`, with a message that names what else the file is, and with the envelope in today's form."""
    if not data or not MAGIC.startswith(data[: len(MAGIC)]):
        raise CorruptError(describe_foreign(data, "an .ifl file"))
    try:
        record = read_record(data, max_pixels, skips_long)
    except CorruptError:
        with naming_part(outline_of(data)):
            raise
    if record.version == 1 and record.source == Source.PNG:
        record.envelope = png_envelope.write_envelope(
            png_envelope.read_envelope(record.envelope, len(record.frames), 1)
        )
    return record


def outline_of(data: Bytes) -> Outline | None:
    """None if the record's first bytes are invalid."""
    try:
        return read_outline(Reader(data))
    except (CorruptError, LimitError):
        return None


def format_of_record(record: Record) -> Format:
    """What it is restored as."""
    return (record.source == Source.STORED and recognise(record.envelope)) or format_of_source(record.source)


def stored_file(record: Record) -> Bytes:
    """The file that a stored record holds, checked."""
    if crc32(record.envelope) != record.checksum:
        raise CorruptError("is damaged: the stored file does not match its checksum")
    return record.envelope


def take_apart_file(file: Bytes, work: Work) -> Kit:
    """Raises InputError unless that gives its samples."""
    if (kind := format_of_file(file)).is_raster and kind != GZIPPED_NIFTI:
        kind.finder.find(WholeFile(file), work)  # which knows best why samples are out of reach
    if kind in MEASUREMENTS:
        raise InputError(f"holds {kind.name} whose samples are not in its record, and cannot be read")
    kit = kind.handler.take_apart(file, work)
    if not kit.picture.frames:
        raise InputError(f"holds a file whose samples iflow cannot read, since {kit.flaw}")
    return kit


def decode_kit(record: Record, settings: Settings, progress: Progress = no_progress) -> Kit:
    """A record of any source as a picture and an envelope."""
    work = work_of(settings)._replace(exact=False)
    if record.source == Source.STORED:
        return take_apart_file(stored_file(record), work)
    if record.source == Source.JPEG:
        from iflowcli.archive.jpegs import render_jpeg

        return Kit(render_jpeg(record, settings, progress), bytes(record.envelope))
    handler = format_of_source(record.source).handler
    with naming_part(record.outline):
        palette = handler.read_envelope(record.header, len(record.frames), record.envelope, work)
        return Kit(decode_picture(record, palette, settings, progress), bytes(record.envelope))


def unpack(
    record: Record, settings: Settings, progress: Progress = no_progress, hurried: bool = False
) -> Iterable[Bytes]:
    """The file in pieces. Its samples are decoded and checked before the first piece is made.

    Where the original bytes are restored, they are checked when the last has been taken.
    """
    if record.source == Source.STORED:
        return [stored_file(record)]
    if record.source == Source.ARRAY and record.place:
        raise InputError("holds an array among other files, which only a conversion gives; -o f%03d.npy keeps them all")
    if record.source == Source.JPEG:  # which has no other form than its original bytes
        from iflowcli.archive.jpegs import restore_jpeg

        assert record.original
        return list(_checked(restore_jpeg(record, settings, progress), record.original.digest))
    if record.place and record.original:
        return _unpack_part(record, settings, progress)
    handler, work = (
        format_of_source(record.source).handler,
        work_of(settings, share_of(progress, REPLAY_SHARE), hurried),
    )
    kit = decode_kit(record, settings, share_of(progress, 1 - REPLAY_SHARE))
    if not (settings.exact and record.original):
        return handler.put_together(kit, work)
    return _checked(handler.put_together(kit._replace(recipe=record.original.recipe), work), record.original.digest)


def progress_in(part: Outline) -> int:
    """What a part counts as: its pixels, or if it has only other bytes, those."""
    pixels, found = part.header.width * part.header.height, linked(part)
    return found[1].size if found and pixels == 1 else pixels


def _unpack_part(record: Record, settings: Settings, progress: Progress) -> Iterator[Bytes]:
    """It has no other form than its original bytes."""
    assert record.place and record.original
    handler, link = format_of_source(record.source).handler, record.place.link
    kit = decode_kit(record, settings, progress if record.pixels > 1 else no_progress)
    progress(0 if record.pixels > 1 else progress_in(record.outline))

    def pieces(original: Original) -> Iterator[Bytes]:
        size, work = 0, work_of(settings, share_of(progress, 0))
        with naming_part(record.outline):
            for piece in _checked(handler.put_together(kit._replace(recipe=original.recipe), work), original.digest):
                size += len(piece)
                yield piece
            if link and size != link.size:
                raise CorruptError("is damaged: what it restores is not as long as its link says")

    return pieces(record.original)


def _checked(pieces: Iterable[Bytes], expected: bytes) -> Iterator[Bytes]:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    if not digest.digest().startswith(expected):
        raise CorruptError("is damaged: the restored file does not match the original's checksum")


def check_record(record: Record, settings: Settings, progress: Progress = no_progress) -> None:
    """Does all that restoring does and that can fail, and keeps nothing."""
    if record.original or record.source == Source.STORED:
        for _ in unpack(record, settings, progress):
            pass
    else:
        decode_kit(record, settings, progress)
