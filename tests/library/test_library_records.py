"""Streams of records, and what a record tells besides its pixels."""

import bz2
import io
import random
import struct
import tarfile
import zlib

import deflates
import numpy as np
import pytest
from commands import iflow
from crafted_records import BZIP2, compressed, repacked
from goldens import GOLDEN
from images import astronaut, noise
from libiflow import Reader, Refusal, constant, ffi, library
from make_golden import STREAM
from meanings import by_pillow, with_chunk
from PIL import Image
from pngs import make_png
from two_readers import AGREE, BOTH_REFUSE, compare

import iflowcli

PICTURE = astronaut()[100:132, 200:240]
PROFILE = b"a colour profile, " * 40 + bytes(range(256))


def golden(name):
    return (GOLDEN / f"{name}.ifl").read_bytes()


def test_the_release_is_the_packages():
    assert ffi.string(library().iflow_version()).decode() == iflowcli.__version__


def test_each_image_of_a_stream_is_reached():
    reader, offsets = Reader(data := golden("stream/joined")), []
    for _ in STREAM:
        offsets.append(reader.get("RECORD_OFFSET"))
        alone = Reader(data[offsets[-1] :][: reader.get("RECORD_BYTES")])
        assert np.array_equal(reader.decode(), alone.decode())
        name, has_next = reader.bytes_of("NAME"), reader.next_record()
    assert offsets == sorted(set(offsets)) and name == STREAM[-1].encode()
    assert not has_next and reader.get("FRAMES") == -1


def test_the_images_in_an_archive_are_reached():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in (("a.png", make_png(PICTURE)), ("note", b"text"), ("b.png", make_png(PICTURE[::-1]))):
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    reader = Reader(iflow(data=file.getvalue()).stdout + bytes(100))
    assert np.array_equal(reader.decode(), PICTURE)
    assert reader.next_record() and np.array_equal(reader.decode(), PICTURE[::-1])
    assert not reader.next_record()


@pytest.mark.parametrize(
    ("after", "cause"), [(b"\n", "other bytes"), (bytes(9), "other bytes"), (b"\x89IF", "truncated")]
)
def test_bytes_after_a_record_fail_only_the_next(after, cause):
    reader = Reader(golden("array") + after)
    reader.decode()
    with pytest.raises(Refusal, match=cause):
        reader.next_record()


def test_every_cut_and_every_changed_byte_is_refused():
    data = golden("rasters/palette.bmp")
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :]):
            with pytest.raises(Refusal) as refusal:
                Reader(damaged)
            assert refusal.value.result in ("NOT_IFL", "DAMAGED", "UNSUPPORTED")


def test_a_stored_file_comes_back():
    reader = Reader(golden("stored"))
    assert (reader.get("SOURCE"), reader.get("FRAMES")) == (constant("SOURCE_STORED"), 0)
    assert reader.bytes_of("STORED_FILE") == (GOLDEN / "stored.png").read_bytes()
    assert reader.get("IS_VERIFIED") == 1 and Reader(golden("array")).bytes_of("STORED_FILE") == b""


def test_indices_come_with_their_palette():
    reader = Reader(golden("type3-depth4"))
    assert reader.picture(0, "SAMPLES", "IS_INDEXED", "SAMPLE_BITS", "SAMPLE_BYTES") == (1, 4, 1)
    palette = np.frombuffer(reader.bytes_of("PALETTE"), np.uint8).reshape(256, 4)
    assert np.array_equal(palette[reader.decode()[..., 0]], reader.decode(0, "RGBA8"))
    assert Reader(golden("array")).bytes_of("PALETTE") == b""


def timing(reader):
    delays = [reader.picture(page, "RGBA8", "MICROSECONDS")[0] for page in range(reader.get("PAGES"))]
    return reader.get("IS_ANIMATION"), reader.get("PLAYS"), delays


@pytest.mark.parametrize(("kind", "loop", "plays"), [("PNG", 3, 3), ("PNG", 0, 0), ("GIF", 3, 4), ("GIF", 0, 0)])
def test_an_animation_has_its_timing(kind, loop, plays):
    later = [Image.fromarray(PICTURE[::-1]), Image.fromarray(PICTURE[:, ::-1])]
    data = by_pillow(PICTURE, kind, save_all=True, append_images=later, duration=[40, 250, 1500], loop=loop)
    assert timing(Reader(compressed(data, model="fast"))) == (1, plays, [40_000, 250_000, 1_500_000])


def test_pages_have_no_timing():
    assert timing(Reader(golden("rasters/pages.tif")))[:2] == (0, 1)


def bmp_with_profile():
    rows = PICTURE[::-1, :, ::-1].tobytes()
    head = struct.pack("<IiiHH40x4s52xII4x", 124, *PICTURE.shape[1::-1], 1, 24, b"DEBM", 124 + len(rows), len(PROFILE))
    return struct.pack("<2sI4xI", b"BM", 0, 138) + head + rows + PROFILE


@pytest.mark.parametrize(
    "make",
    [
        lambda: by_pillow(PICTURE, "PNG", icc_profile=PROFILE),
        lambda: by_pillow(PICTURE, "TIFF", icc_profile=PROFILE),
        lambda: by_pillow(PICTURE, "TIFF", icc_profile=PROFILE, compression="tiff_adobe_deflate"),
        bmp_with_profile,
    ],
)
def test_the_colour_profile_comes_back(make):
    assert Reader(compressed(make(), model="fast")).bytes_of("ICC_PROFILE") == PROFILE


def profile_in(stream):
    png = with_chunk(make_png(PICTURE), b"iCCP", b"name\0\0" + stream)
    return Reader(iflowcli.compress_png(png, model="fast")).bytes_of("ICC_PROFILE")


def test_any_deflate_stream_is_inflated():
    rng = random.Random(0)
    for size in (1, 50, 700, 700, 5000, 40000):
        plain = deflates.random_plain(rng, size)
        assert profile_in(b"\x78\x01" + deflates.random_stream(rng, plain) + zlib.adler32(plain).to_bytes(4)) == plain


def test_a_damaged_profile_is_none():
    stream = zlib.compress(PROFILE)
    assert [profile_in(damaged) for damaged in (b"", stream[:-1], stream[:-1] + b"?", b"?" + stream[1:])] == [b""] * 4


def with_profile_in_bzip2(profile, compress):
    return repacked(compressed(by_pillow(PICTURE, "TIFF", icc_profile=profile), model="fast"), BZIP2, compress)


def test_bzip2_of_several_blocks_and_of_runs_is_decoded():
    runs = b"".join(bytes([length % 256]) * length for length in range(600))
    profile = runs + noise(150_000, top=9).tobytes()
    assert Reader(with_profile_in_bzip2(profile, lambda data: bz2.compress(data, 1))).bytes_of("ICC_PROFILE") == profile


def test_damaged_bzip2_is_treated_as_python_treats_it():
    data, rng, verdicts = (
        compressed(by_pillow(PICTURE[:8], "PNG", icc_profile=PROFILE), model="fast"),
        random.Random(0),
        [],
    )

    def damage(content):
        stream = bytearray(bz2.compress(content))
        stream[rng.randrange(len(stream))] ^= 1 << rng.randrange(8)
        return bytes(stream)

    for compress in (
        *[damage] * 200,
        lambda d: bz2.compress(d) + b"\0",
        lambda d: bz2.compress(d + b"?"),
        bz2.compress,
    ):
        verdicts.append(compare(repacked(data, BZIP2, compress)))
    assert verdicts[-3:] == [BOTH_REFUSE, BOTH_REFUSE, AGREE]
