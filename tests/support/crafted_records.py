"""Records with chosen faults and chosen packing, for the C library's tests and its fuzzer."""

import bz2
import tempfile
from pathlib import Path
from unittest import mock

import goldens

import iflowcli
from iflowcli.archive.streams import split_records
from iflowcli.container import format as container
from iflowcli.container.wire import prefixed, varints

PLAIN, BZIP2 = range(2)
# These are slow, and differ only in their payloads.
MODEL_AREAS = ("blocks", "corrected", "fast", "graphics", "jpeg", "lean", "photo", "sensor")
_MOST_PIXELS, _MOST_BYTES = 2500, 4096


def compressed(data, **options):
    """The .ifl file for a file of any format."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "image").write_bytes(data)
        return iflowcli.compress_file(path, Path(scratch) / "image.ifl", **options).output.read_bytes()


def written(record):
    return b"".join(container.write_record(record))


def with_payloads(data, keeps):
    """Each segment for which `keeps(frame, index)` is false gets a payload that cannot be decoded."""
    record = container.read_record(data)
    for number, frame in enumerate(record.frames):
        for index, segment in enumerate(frame.segments):
            frame.segments[index] = segment if keeps(number, index) else segment._replace(payload=b"")
    return written(record)


def repacked(data, packing, compress=bz2.compress):
    """With every packed field packed in that way."""

    def packed(content, known=b"", progress=None):
        content = bytes(content)
        return varints(4 * len(content) + packing) + (prefixed(compress(content)) if packing == BZIP2 else content)

    records = [container.read_record(piece) for piece in split_records(data)]
    with (
        mock.patch.multiple(container, packed=packed, packed_tightly=packed),
        mock.patch("iflowcli.container.layout.packed", packed),
        mock.patch("iflowcli.container.jpegs.packed", packed),
        mock.patch("iflowcli.container.series.packed", packed),
    ):
        return b"".join(map(written, records))


def small_goldens():
    """For a fuzzer to start from. Any change to a packed field gives noise, so valid files have theirs plain."""
    for path in [*goldens.valid_files(), *goldens.refused_files()]:
        if path.parent.name in MODEL_AREAS or "flow" in path.name or path.stat().st_size > _MOST_BYTES:
            continue
        data = path.read_bytes()
        if goldens.REFUSED in path.parents:
            yield data
        elif (record := container.read_record(next(split_records(data)))).pixels <= _MOST_PIXELS:
            plain = repacked(data, PLAIN) if record.version > 1 else data
            yield plain if len(plain) <= _MOST_BYTES else data
