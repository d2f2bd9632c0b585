"""Putting right the checksums of a file that a fuzzer has changed, so that a reader gets past them."""

import contextlib
import re
import zlib
from unittest import mock

from raw_records import crc, sealed

from iflowcli.archive.unpack import decode_kit, open_record
from iflowcli.codec.settings import Settings
from iflowcli.container.format import MAGIC, read_outline
from iflowcli.container.parts import DamagedPlace
from iflowcli.container.record import DIGEST_BYTES, Source
from iflowcli.container.wire import Reader, varints
from iflowcli.errors import IflowError

CRC_BYTES = 4


class _AnyChecksum(int):
    """Matches whatever it is compared with, and keeps that."""

    def __ne__(self, other):
        self.found = other
        return False


def _word(number):
    return number.to_bytes(CRC_BYTES, "little")


def _with_head_crc(record):
    try:
        read_outline(reader := Reader(record))
    except DamagedPlace:
        return sealed(record[: reader.taken_bytes - CRC_BYTES]) + record[reader.taken_bytes :]
    return record


def _with_link(record, before):
    """A linked part gets the crcs that follow from `before`, and its length. Also gives its `after`."""
    place = read_outline(reader := Reader(record)).place
    if not (place and place.link):
        return record, 0
    head_end, before = reader.taken_bytes, before if place.number else 0
    after = zlib.crc32(record[: -2 * CRC_BYTES][-DIGEST_BYTES:], before)
    old_rest, rest = varints(place.link.record_bytes - head_end), varints(len(record) - head_end)
    start = record[: head_end - 3 * CRC_BYTES - len(old_rest)]
    fields = _word(before) + _word(after) + (rest if len(rest) == len(old_rest) else old_rest)
    return sealed(start + fields) + record[head_end:], after


def _with_content_crc(data, max_pixels):
    record = open_record(sealed(data[:-CRC_BYTES]), max_pixels)
    if record.source == Source.STORED:
        content_crc = crc(record.envelope)
    else:
        with mock.patch.object(record, "checksum", _AnyChecksum()) as checksum:
            decode_kit(record, Settings(threads=1, max_pixels=max_pixels))
        content_crc = _word(checksum.found)
    return data[: -2 * CRC_BYTES] + content_crc + data[-CRC_BYTES:]


def resealed(data, max_pixels):
    """Each magic is taken to start a record. Only the digests of originals stay as they are."""
    records, before = [], 0
    for record in filter(None, re.split(b"(?=%b)" % MAGIC, data)):
        with contextlib.suppress(IflowError):
            record = _with_head_crc(record)
            record, before = _with_link(record, before)
            record = _with_content_crc(record, max_pixels)
        records.append(sealed(record[:-CRC_BYTES]))
    return b"".join(records)
