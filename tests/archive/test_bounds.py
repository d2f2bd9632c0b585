"""Small files that ask for much: time and memory stay within a small multiple of the pixels and the file's size."""

import importlib
import io
import struct
import time
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from commands import iflow, refusal
from meanings import GREY, apng, pnm, tiff
from zlib_ng.zlib_ng import crc32

import iflowcli
from iflowcli.archive.convert import convert_all, count_pages
from iflowcli.archive.unpack import check_record
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.recast import Kind, Recast
from iflowcli.container.record import Frame, Layout, LevelMap, Original, Record, Source, Spacing
from iflowcli.container.wire import prefixed, varints
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.rasters.envelope import Envelope, PalettePlace, Placed, write_envelope
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.formats.table import PNM, TIFF
from iflowcli.picture import Header, Rect

MEGABYTE = 1 << 20
PIXEL = Header(1, 1, 1, 8)


@contextmanager
def cap(megabytes, seconds=10):
    """On the peak of Python's and numpy's memory, and on CPU time."""
    tracemalloc.start()
    start = time.process_time()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MEGABYTE
        assert time.process_time() - start < seconds
    finally:
        tracemalloc.stop()


def constant(header, source=Source.ARRAY, envelope=b"", recast=None, checksum=0):
    """A record of zeros, which needs no segment."""
    coded = recast.coded_header(header) if recast else header
    layout = Layout(*[LevelMap(Spacing.LINEAR, (0, 1, 0))] * 2)
    frames = [Frame(Rect(0, 0, coded.width, coded.height), [])]
    original = Original(b"", bytes(4)) if envelope else None
    return Record(source, header, layout, frames, checksum, envelope, original, recast=recast)


def zeros(header, *arguments, **options):
    return constant(
        header, *arguments, checksum=crc32(bytes(header.width * header.height * header.channels)), **options
    )


def same_strips(count):
    """An envelope of that many strips, each the first pixel."""
    row = (0, 0, 0, 1, 1, 1, 1, 8, 0, 1, 0, 0, 0, 0, 0)
    return bytes(6) + prefixed(b"P5") + varints(count) + b"".join(varints(2 * n) + bytes(count - 1) for n in row)


def test_strips_cannot_outnumber_the_samples():
    record = zeros(PIXEL, Source.PNM, same_strips(1 << 20))
    with cap(20, seconds=1):
        for read in (check_record, count_pages):
            with pytest.raises(iflowcli.CorruptError, match="more than samples"):
                read(record, Settings(max_pixels=1))


def test_a_thumbnail_takes_fewer_strips(folder):
    record = zeros(Header(1 << 17, 1, 1, 8), Source.PNM, same_strips(1 << 17))
    Path("a.ifl").write_bytes(b"".join(write_record(record)))
    assert "131,072 strips" in refusal("view", "--thumbnail", "64", "t.png", "a.ifl")


def test_strips_are_not_all_held_as_objects():
    record = zeros(Header(1 << 12, 1, 1, 8), Source.PNM, same_strips(1 << 12))
    with cap(1.6), pytest.raises(iflowcli.CorruptError, match="original's checksum"):
        check_record(record, Settings())


def test_a_text_of_slack_is_not_all_held_as_objects():
    strip = Strip(0, Rect(0, 0, 1, 1), 1 << 24, 1, 8, (0,), Coding.NUMBERS)
    envelope = write_envelope(Envelope([Placed(strip, 0, b"", bytes(9))], b"", PalettePlace(), 0, False))
    with cap(50), pytest.raises(iflowcli.CorruptError, match="original's checksum"):
        check_record(zeros(PIXEL, Source.PNM, envelope), Settings())


LONG = 1 << 23


@pytest.mark.parametrize(
    ("header", "recast"),
    [
        (Header(LONG, 1, 1, 8), Recast(Kind.ENLARGED, (LONG, 0, 1, 0))),
        (Header(1, LONG, 1, 8), Recast(Kind.ENLARGED, (1, 0, LONG, 0))),
        (Header(LONG // 4, 1, 4, 8), Recast(Kind.SPREAD, (0, 0, 1, 0, 0))),
        (Header(LONG, 1, 1, 1), None),
    ],
)
@pytest.mark.parametrize("suffix", [".npy", ".tif"])
def test_a_long_line_takes_little_more_than_its_samples(header, recast, suffix):
    record = zeros(header, recast=recast)
    with cap(2.5 * LONG / MEGABYTE):
        assert sum(map(len, convert_all([record], suffix, Settings()))) > LONG


@pytest.mark.parametrize("suffix", [".npy", ".tif", ".pam"])
def test_a_stack_is_never_in_memory_as_a_whole(suffix):
    records = [zeros(Header(1024, 1024, 1, 8))] * 40
    with cap(8):
        assert sum(map(len, convert_all(records, suffix, Settings()))) > 40 * MEGABYTE


def test_an_animations_pages_count_as_whole_canvases():
    canvas = GREY[..., None]
    data = iflowcli.compress_png(apng([(canvas, 0, 0, 0, 0), *[(canvas[:1, :1], 0, 0, 0, 0)] * 9]), fast=True)
    assert iflowcli.decode(data, max_pixels=2 * GREY.size).shape == GREY.shape
    with pytest.raises(iflowcli.LimitError):
        list(iflowcli.decode_pages(data, max_pixels=9 * GREY.size))


def record_of(kind, data):
    kit = kind.handler.take_apart(data, Work())
    return zeros(kit.picture.header, kind.source, kit.envelope)


def test_further_files_are_counted():
    record = record_of(PNM, pnm(0 * GREY) + b"P1 1 1 0\n" * 100_000)
    with cap(8), pytest.raises(iflowcli.LimitError, match="not modelled"):
        count_pages(record, Settings(max_pixels=100_000))


def test_a_claim_of_endless_planes_is_not_believed(monkeypatch):
    monkeypatch.setattr(importlib.import_module("iflowcli.formats.tiff.show"), "MAX_FRAMES", 1000)
    record = record_of(TIFF, tiff((0 * GREY, {"description": "ImageJ=1\nimages=999999999\n"})))
    with cap(8), pytest.raises(iflowcli.InputError, match=r"more than .* pages"):
        next(convert_all([record], ".tif", Settings()))


def test_directories_that_overlap_are_not_all_read():
    """Each of 5,000 SubIFDs is 4,112 entries, nearly all the same bytes."""
    start = len(tiff((0 * GREY, {"extratags": [(50000, "I", 5000, [0] * 5000)]})))
    data = tiff((0 * GREY, {"extratags": [(50000, "I", 5000, list(range(start, start + 5000)))]})) + b"\x10" * 60_000
    data = data.replace(struct.pack("<HHI", 50000, 4, 5000), struct.pack("<HHI", 330, 4, 5000))
    with cap(20), pytest.raises(iflowcli.InputError, match="overlap"):
        count_pages(record_of(TIFF, data), Settings())
    with cap(20):
        TIFF.handler.take_one(feed := Feed(io.BytesIO(data)))
    assert feed.taken == data


def test_a_pam_header_of_newlines_is_refused_at_once():
    with cap(8, seconds=1), pytest.raises(iflowcli.InputError, match="header"):
        PNM.handler.take_apart(b"P7" + b"\n" * MEGABYTE, Work())


def test_the_thumbnailer_has_a_lower_limit_of_its_own(folder):
    Path("huge.ifl").write_bytes(b"".join(write_record(constant(Header(32768, 32768, 4, 16)))))
    assert "limit of 67,108,864" in refusal("view", "--thumbnail", "64", "t.png", "huge.ifl")
    Path("a.ifl").write_bytes(iflowcli.encode(np.zeros((9, 9), np.uint8)))
    assert "limit of 80" in refusal("view", "--max-pixels", "80", "--thumbnail", "64", "t.png", "a.ifl")
    iflow("view", "--max-pixels", "81", "--thumbnail", "64", "t.png", "a.ifl")
    assert Path("t.png").exists()
