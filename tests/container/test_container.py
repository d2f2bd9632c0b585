import zlib

import numpy as np
import pytest
from images import astronaut, icon
from pngs import chunk, insert, make_apng, make_png

import iflowcli
from iflowcli.container.format import read_record, write_record
from iflowcli.container.record import Layout, Source
from iflowcli.container.wire import Reader, varints
from iflowcli.picture import Rect

SMALL = iflowcli.compress_png(insert(make_png(icon(12)), b"IDAT", chunk(b"tEXt", b"k\0v")))


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def rewritten(change, data=SMALL):
    record = read_record(data)
    change(record)
    return b"".join(write_record(record))


def test_overhead_on_a_32x32_image():
    data = iflowcli.compress_png(make_png(astronaut()[100:132, 200:232]), exact=False)
    assert len(data) - len(read_record(data).frames[0].segments[0].payload) <= 32


def test_every_bit_flip_is_caught():
    for bit in range(8 * len(SMALL)):
        damaged = bytearray(SMALL)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(iflowcli.CorruptError):
            iflowcli.decompress_png(damaged)


def test_every_truncation_is_called_one():
    for length in range(1, len(SMALL)):
        with pytest.raises(iflowcli.CorruptError, match="truncated"):
            iflowcli.decompress_png(SMALL[:length])


def test_appended_bytes_are_caught():
    for data in (SMALL + b"\0", SMALL + SMALL, sealed(SMALL)):
        with pytest.raises(iflowcli.CorruptError):
            iflowcli.decode(data)


@pytest.mark.parametrize("model", ["photo", "graphics"])
def test_damage_behind_a_valid_file_checksum_is_caught(model):
    data = iflowcli.encode(icon(12)[..., :3], model=model)
    for at in range(20, len(data) - 4):
        with pytest.raises(iflowcli.CorruptError):
            iflowcli.decode(sealed(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 : -4]))


def test_a_newer_version_says_to_upgrade():
    with pytest.raises(iflowcli.CorruptError, match=r"version 4.*upgrade"):
        iflowcli.decode(SMALL[:4] + b"\4" + SMALL[5:])


def test_later_sections_are_skipped_if_optional_and_refused_if_not():
    def with_section(tag):
        return sealed(SMALL[:5] + bytes([SMALL[5] | 32]) + SMALL[6:9] + bytes([1, tag, 3]) + b"new" + SMALL[9:-4])

    assert iflowcli.decompress_png(with_section(1)) == iflowcli.decompress_png(SMALL)
    with pytest.raises(iflowcli.CorruptError, match="section 4"):
        iflowcli.decompress_png(with_section(4))


@pytest.mark.parametrize(
    ("side", "error", "cause"),
    [(2**31 - 1, iflowcli.LimitError, "--max-pixels"), (30000, iflowcli.CorruptError, "do not cover")],
)
def test_a_tiny_file_that_claims_a_huge_image_is_refused(side, error, cause):
    def enlarge(record):
        record.header = record.header._replace(width=side, height=side)
        record.frames[0] = record.frames[0]._replace(rect=Rect(0, 0, side, side))

    with pytest.raises(error, match=cause):
        iflowcli.decode(rewritten(enlarge))


def test_metadata_that_claims_to_be_huge_is_refused():
    with pytest.raises(iflowcli.LimitError):
        Reader(varints(2**42 + 1, 0)).packed()


def test_a_model_from_a_later_release_says_to_upgrade():
    def rename(record):
        segments = record.frames[0].segments
        segments[0] = segments[0]._replace(model=segments[0].model._replace(id=b"\xde\xad\xbe\xef"))

    with pytest.raises(iflowcli.ModelError, match="deadbeef: upgrade"):
        iflowcli.decode(rewritten(rename))


def with_chunks(frames, chunks):
    """A tiny animation whose record asks for that many fdAT chunks in each frame."""
    data = iflowcli.compress_png(make_apng([(np.zeros((1, 1, 3), np.uint8), 0, 0, 0)] * (frames + 1)), exact=False)

    def multiply(record):
        record.envelope = b"\0" + (b"\0" + varints(0, chunks)) * frames + b"\1"

    return rewritten(multiply, data)


@pytest.mark.parametrize("options", [{}, {"max_pixels": 100}])
def test_a_tiny_file_that_asks_for_millions_of_chunks_is_refused(options):
    with pytest.raises(iflowcli.LimitError, match="3,276,800 chunks"):
        iflowcli.decompress_png(with_chunks(50, 65536), **options)
    assert iflowcli.decompress_png(with_chunks(50, 9), **options).count(b"fdAT") == 450


def test_metadata_expands_no_further_than_the_pixel_limit_allows():
    png = insert(make_png(icon(8)), b"IDAT", chunk(b"tEXt", bytes(17 << 20)))
    data = iflowcli.compress_png(png)
    assert len(data) < 1000
    with pytest.raises(iflowcli.LimitError, match="metadata"):
        iflowcli.decode(data, max_pixels=100)


def test_what_a_limit_would_refuse_to_restore_is_stored():
    png = insert(make_png(icon(8)), b"IDAT", chunk(b"tEXt", bytes(17 << 20)))
    assert iflowcli.decompress_png(iflowcli.compress_png(png, max_pixels=100), max_pixels=100) == png


def test_only_later_sources_take_version_3():
    def as_gif(record):
        record.source = Source.GIF

    later = rewritten(as_gif)
    assert (SMALL[4], later[4]) == (2, 3)
    assert (read_record(later).source, read_record(later).version) == (Source.GIF, 3)
    with pytest.raises(iflowcli.CorruptError, match="kind of file"):
        read_record(sealed(later[:4] + b"\2" + later[5:-4]))
    with pytest.raises(iflowcli.CorruptError, match=r"kind 107.*upgrade"):
        read_record(sealed(later[:6] + varints(100) + later[7:-4]))


def test_a_colour_list_must_ascend():
    def list_colours(colours):
        return rewritten(lambda record: setattr(record, "layout", Layout(colours=colours)))

    assert read_record(list_colours(bytes([9, 0, 0, 0, 1, 1, 0, 0]))).layout.colours
    for colours in (bytes([1, 1, 0, 0, 9, 0, 0, 0]), bytes(8)):
        with pytest.raises(iflowcli.CorruptError, match="layout"):
            read_record(list_colours(colours))
