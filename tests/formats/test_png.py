"""The promise: a PNG comes back byte for byte, and without its recipe in all but its filtering and deflating."""

import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from images import SHARED, astronaut, icon, needs_shared, noise
from PIL import Image
from pngs import KINDS, chunk, essence, image_data, insert, join, make_apng, make_png, png_of_kind, split

import iflowcli
from iflowcli.container.format import read_record
from iflowcli.container.record import Source

PLAIN = png_of_kind(2, 8)


def keeps_promise(original, modelled=True, **options):
    data = iflowcli.compress_png(original, verify=True, **options)
    assert len(data) <= len(original) + 32
    assert not modelled or read_record(data).source == Source.PNG
    assert iflowcli.decompress_png(data) == original
    assert essence(iflowcli.decompress_png(data, exact=False)) == essence(original)
    return len(data)


def with_image_data(stream, source=PLAIN):
    return join([split(source)[0][0], (b"IDAT", stream), (b"IEND", b"")])


def pillow_bytes(image, kind="PNG"):
    file = io.BytesIO()
    image.save(file, kind)
    return file.getvalue()


@pytest.mark.parametrize("model", ["auto", "photo", "graphics"])
@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(("colour_type", "depth"), KINDS)
def test_every_kind_is_modelled_and_comes_back(colour_type, depth, interlace, model):
    keeps_promise(png_of_kind(colour_type, depth, interlace=interlace), model=model)


@given(st.sampled_from(KINDS), st.integers(1, 18), st.integers(1, 18), st.booleans())
def test_small_sizes(kind, height, width, interlace):
    keeps_promise(png_of_kind(*kind, height, width, interlace=interlace), modelled=False)


SPECIAL = {
    "pHYs, and iTXt after the image data": insert(
        insert(PLAIN, b"IDAT", chunk(b"pHYs", bytes(9))), b"IEND", chunk(b"iTXt", "k\0\0\0\0\0é".encode())
    ),
    "private and repeated chunks": insert(PLAIN, b"IDAT", chunk(b"prVt", b"x") * 2 + chunk(b"NEWx", b"")),
    "bytes after IEND": PLAIN + b"trailer" + chunk(b"IDAT", b"not image data"),
    "colour under a transparent pixel": make_png(
        np.tile(np.array([[(9, 8, 7, 0), (1, 2, 3, 255)]], np.uint8), (9, 9, 1))
    ),
    "repeated and unused palette entries": make_png(
        noise(20, 20, top=3) * 2, palette=[(5, 5, 5, 0), (1, 1, 1, 9)] + [(7, 8, 9)] * 8
    ),
    "indices beyond the palette": make_png(noise(20, 20, top=9), palette=[(1, 2, 3), (4, 5, 6)]),
    "1-bit grey with tRNS": png_of_kind(0, 1, transparent=1),
    "the 16-bit value 0x1234": make_png(np.full((9, 9, 3), 0x1234, np.uint16)),
    "16x16 opaque black": make_png(np.tile(np.array([0, 0, 0, 255], np.uint8), (16, 16, 1))),
    "partial, blended frames": make_apng(
        [(icon(), 0, 0, 0), (icon(16), 5, 9, 1), (icon(8)[:1], 24, 31, 1), (icon(), 0, 0, 0)]
    ),
    "a default image outside the animation": make_apng([(icon(), 0, 0, 0), (icon(16), 1, 2, 0)], False, pieces=5),
    "a bad CRC on an ancillary chunk": insert(PLAIN, b"IDAT", chunk(b"tEXt", b"k\0v")[:-1] + b"?"),
    "no IEND": PLAIN[:-12],
    "half an IEND": PLAIN[:-5],
    "image data in single bytes": join(
        [split(PLAIN)[0][0], *((b"IDAT", bytes([b])) for b in image_data(PLAIN)), (b"IDAT", b""), (b"IEND", b"")]
    ),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_special_cases(name):
    keeps_promise(SPECIAL[name])


def test_sixteen_bit_samples_reach_the_array_whole():
    assert (iflowcli.decode(iflowcli.compress_png(SPECIAL["the 16-bit value 0x1234"])) == 0x1234).all()


def test_ancillary_chunks_are_carried_not_inflated_and_shrink_where_they_can():
    bomb = chunk(b"zTXt", b"k\0\0" + zlib.compress(bytes(60_000_000), 1))
    assert keeps_promise(insert(PLAIN, b"IDAT", bomb + chunk(b"tEXt", b"k\0" + b"words " * 9000))) < len(PLAIN) + 3000


def frame_fault(change):
    chunks = split(SPECIAL["partial, blended frames"])[0]
    at = max(index for index, (kind, _, _) in enumerate(chunks) if kind == b"fdAT")
    return join([*chunks[:at], *change(chunks[at][1]), *chunks[at + 1 :]])


STREAM = image_data(PLAIN)
FLAWED = {
    "surplus rows": with_image_data(zlib.compress(zlib.decompress(STREAM) + bytes(200))),
    "bytes after the stream": with_image_data(STREAM + b"more"),
    "a wrong Adler checksum": with_image_data(STREAM[:-1] + bytes([STREAM[-1] ^ 1])),
    "no Adler checksum": with_image_data(STREAM[:-4]),
    "a chunk amid the image data": join(
        [split(PLAIN)[0][0], (b"IDAT", STREAM[:99]), (b"tEXt", b"k\0"), (b"IDAT", STREAM[99:]), (b"IEND", b"")]
    ),
    "a frame cut short": frame_fault(lambda body: [(b"fdAT", body[:20])]),
    "a frame out of sequence": frame_fault(lambda body: [(b"fdAT", bytes(4) + body[4:])]),
    "a frame chunk with a bad CRC": SPECIAL["partial, blended frames"][:-13] + b"?" + chunk(b"IEND", b""),
}


@pytest.mark.parametrize("name", FLAWED)
def test_flaws_that_viewers_forgive_come_back_byte_for_byte(name):
    data = iflowcli.compress_png(FLAWED[name], verify=True)
    assert len(data) <= len(FLAWED[name]) + 32
    assert iflowcli.decompress_png(data) == FLAWED[name]


def test_where_no_model_wins_the_file_is_stored():
    original = make_png(noise(200, 200, 3))
    assert read_record(iflowcli.compress_png(original)).source == Source.STORED
    keeps_promise(original, modelled=False)


def with_header(*fields):
    return join([(b"IHDR", struct.pack(">IIBBBBB", *fields)), *split(PLAIN)[0][1:]])


INVALID = {
    "is empty": b"",
    "is a JPEG": pillow_bytes(Image.new("RGB", (8, 8)), "JPEG"),
    "is a WebP": pillow_bytes(Image.new("RGB", (8, 8)), "WEBP"),
    "is not a PNG": b"hello",
    "damaged PNG signature": PLAIN.replace(b"\r\n", b"\n", 1),
    "is truncated": PLAIN[:200],
    "bad CRC in its IDAT": PLAIN[:100] + bytes([PLAIN[100] ^ 1]) + PLAIN[101:],
    "no image data": join([split(PLAIN)[0][0], (b"IEND", b"")]),
    "ends before the last row": with_image_data(STREAM[:-200]),
    "damaged image data": with_image_data(b"\x78\x9c" + b"\xff" * 50),
    "not a zlib stream": with_image_data(b"\xff" * 50),
    "unknown filter": with_image_data(zlib.compress(b"\x07" + zlib.decompress(STREAM)[1:])),
    "no palette": with_header(37, 29, 8, 3, 0, 0, 0),
    "invalid size": with_header(0, 29, 8, 2, 0, 0, 0),
    "colour type 2 and bit depth 4": with_header(37, 29, 4, 2, 0, 0, 0),
    "too little image data": with_header(30000, 30000, 8, 2, 0, 0, 0),
    "over the limit": with_header(2**31 - 1, 2**31 - 1, 8, 2, 0, 0, 0),
}


@pytest.mark.parametrize("cause", INVALID)
def test_invalid_files_are_refused_with_the_cause(cause):
    with pytest.raises(iflowcli.IflowError, match=cause):
        iflowcli.compress_png(INVALID[cause])


def test_the_pixel_limit_counts_every_frame():
    with pytest.raises(iflowcli.LimitError):
        iflowcli.compress_png(SPECIAL["partial, blended frames"], max_pixels=2000)


@pytest.mark.parametrize("mode", ["RGB", "L", "P", "1", "RGBA"])
def test_large_images_come_back_about_as_small_as_pillow_writes_them(mode):
    image = Image.fromarray(astronaut()).resize((1100, 1000)).convert(mode)
    original = pillow_bytes(image)
    data = iflowcli.compress_png(original, exact=False)
    restored = iflowcli.decompress_png(data, threads=3)
    assert restored == iflowcli.decompress_png(data, threads=1)
    assert Image.open(io.BytesIO(restored)).tobytes() == image.tobytes()
    assert len(restored) <= 1.03 * len(original)


@needs_shared
def test_conformance_files():
    paths = sorted((SHARED / "data" / "conformance").rglob("*.png"))
    assert len(paths) > 170
    for path in paths:
        if path.name.startswith("x"):
            with pytest.raises(iflowcli.InputError):
                iflowcli.compress_png(path.read_bytes())
        else:
            keeps_promise(path.read_bytes(), modelled=False)
