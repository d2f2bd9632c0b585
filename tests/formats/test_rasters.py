"""PNM, BMP and TIFF: the same bytes come back, and the samples are the ones that other readers see."""

import io
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from images import astronaut, bmp_of, deep, noise, screenshot
from PIL import Image

import iflowcli
from iflowcli.codec.settings import Settings
from iflowcli.files.members import compressing, in_turn, restoring
from iflowcli.formats.base import Work
from iflowcli.formats.table import format_of_file
from iflowcli.progress import no_progress
from iflowcli.stages import finish

FACE = astronaut()[80:147, 190:275]
RGBA = np.dstack([FACE, FACE[::-1, :, 0]])


def packed(data, **settings):
    """The .ifl file and why it was stored, once it is known to give the bytes back."""
    members = list(map(finish, compressing(data, Settings(**settings), no_progress, b"")))
    ifl = b"".join(in_turn(members, False))
    assert b"".join(in_turn(map(finish, restoring(ifl, Settings(**settings), no_progress)), True)) == data
    return ifl, members[-1].warning


def assert_holds(data, samples):
    ifl, flaw = packed(data, fast=True)
    assert not flaw and np.array_equal(np.atleast_3d(iflowcli.decode(ifl)), np.atleast_3d(samples))


def saved(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def tiff_of(samples, **options):
    tifffile.imwrite(file := io.BytesIO(), samples, **options)
    return file.getvalue()


def run(command):
    tools = [part.split()[0] for part in command.split("|")]
    if not all(map(shutil.which, tools)) and not (os.environ.get("CI") and "ffmpeg" not in tools):
        pytest.skip(f"needs {tools}")
    return subprocess.run(command, shell=True, check=True, capture_output=True).stdout


@pytest.mark.parametrize("kind", ["PPM", "BMP", "TIFF"])
@pytest.mark.parametrize("exact", [True, False])
def test_a_plain_file_costs_what_its_array_does(kind, exact):
    ifl, _ = packed(saved(Image.fromarray(FACE), kind), exact=exact)
    assert len(ifl) <= len(iflowcli.encode(FACE)) + 200


@given(st.integers(1, 19), st.integers(1, 9), st.integers(1, 4), st.sampled_from([1, 15, 255, 256, 1023, 65535]))
def test_any_pam(width, height, channels, white):
    samples = noise(height, width, channels, top=white)
    head = f"P7\n# a note\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}\nENDHDR\n".encode()
    assert_holds(head + samples.astype("u1" if white < 256 else ">u2").tobytes() + b"\n", samples)


@pytest.mark.parametrize("head", [b"P5 2 1 255 ", b"P5\r\n2\t1\r\n255\n", b"P5#a\n2#b 7\n 1\n#c\n255#d\n"])
def test_pnm_headers_as_people_space_them(head):
    assert_holds(head + b"\n#", [[10, 35]])


@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from([3, 4]), st.sampled_from([1, -1]), st.integers(0, 255))
def test_any_bmp(width, height, channels, direction, padding):
    samples = noise(height + 1, width, channels)
    assert_holds(bmp_of(samples, direction, padding), samples)


def test_a_bmps_unused_byte_is_not_alpha():
    assert_holds(bmp_of(np.dstack([FACE, np.zeros_like(FACE[..., 0])])), FACE)


@given(st.data())
def test_any_tiff(data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    channels, compression, planar = one_of(1, 2, 3, 4), one_of(None, "zlib"), one_of("contig", "separate")
    samples = noise(one_of(1, 16, 37), one_of(2, 16, 35), channels, top=one_of(255, 65535))
    options = {
        "compression": compression,
        "predictor": compression and one_of(True, False),
        **one_of({"tile": (16, 32)}, {"rowsperstrip": 5}, {}),
    }
    options |= {
        "byteorder": one_of("<", ">"),
        "bigtiff": one_of(True, False),
        "photometric": "rgb" if channels > 2 else "minisblack",
    }
    stored = samples[..., 0] if channels == 1 else samples.transpose(2, 0, 1) if planar == "separate" else samples
    assert_holds(tiff_of(stored, planarconfig=planar if channels > 1 else None, **options), samples)


@pytest.mark.parametrize("compression", [None, "packbits", "tiff_lzw", "tiff_adobe_deflate"])
@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
def test_pillows_tiffs(mode, compression):
    image = Image.fromarray(np.vstack([screenshot(90, 512), astronaut()[:150]])).convert(mode)
    data = saved(image, "TIFF", compression=compression)
    assert_holds(data, np.asarray(image.convert("RGB") if mode == "P" else image))


@pytest.mark.parametrize("compression", ["packbits", "tiff_lzw", "tiff_adobe_deflate"])
def test_libtiffs_compression_costs_little(compression):
    page = screenshot(300, 400)
    assert len(packed(saved(Image.fromarray(page), "TIFF", compression=compression))[0]) < 1.05 * len(
        iflowcli.encode(page)
    )


WRITERS = [
    *(f"convert a.png {options}:-" for options in ("ppm", "pam", "bmp", "bmp2", "bmp3", "-compress none ppm")),
    *(f"convert a.png -compress {name} tiff:-" for name in ("none", "rle", "lzw", "zip")),
    "convert a.png -interlace plane -define tiff:tile-geometry=32x32 -define tiff:endian=msb -compress lzw tiff:-",
    "convert a.png tiff64:-",
    "pngtopnm a.png | ppmtobmp",
    "pngtopnm a.png | pnmtotiff -lzw -predictor 2 -truecolor",
    "pngtopnm a.png | pnmtoplainpnm",
    *(f"ffmpeg -i a.png -f image2pipe -c:v {name} -" for name in ("ppm", "pam", "bmp", "tiff")),
]


@pytest.mark.parametrize("command", WRITERS)
def test_real_writers(command, folder):
    Image.fromarray(FACE).save("a.png")
    assert_holds(run(command), FACE)


@pytest.mark.parametrize("options", ["-c lzw:2 -B", "-c zip:2 -t -w 32 -l 48", "-c packbits -r 7", "-8 -c lzw -t"])
def test_real_writers_at_16_bits(options, folder):
    tifffile.imwrite("a.tif", deep(RGBA), photometric="rgb")
    run(f"tiffcp {options} a.tif b.tif")
    assert_holds(Path("b.tif").read_bytes(), deep(RGBA))


@pytest.mark.parametrize(
    "command", ["-colors 13 bmp3", "-colors 200 -compress none bmp3", "-colors 13 tiff", "-colors 2 bmp2"]
)
def test_real_writers_palettes(command, folder):
    Image.fromarray(FACE).save("a.png")
    data = run(f"convert a.png -type palette {command}:-")
    colours = np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))
    if "tiff" in command:  # Pillow cuts a colour map to 8 bits, and a 16-bit ImageMagick uses them all
        page = tifffile.TiffFile(io.BytesIO(data)).pages[0]
        indices = np.asarray(Image.open(io.BytesIO(data)))  # tifffile needs imagecodecs for those of 4 bits
        colours = page.colormap.T[indices] if (page.colormap % 257).any() else colours
    assert_holds(data, colours)


def test_pages_are_frames_and_the_largest_is_first():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for page in (FACE[:9, :9], FACE, FACE[::-1], FACE[:20, :20, 0]):
            writer.write(page)
    assert_holds(file.getvalue(), FACE)
    assert len(format_of_file(file.getvalue()).handler.take_apart(file.getvalue(), Work()).picture.frames) == 3


def test_a_large_plain_strip_goes_in_bands():
    samples = np.tile(FACE, (22, 13, 1))
    assert_holds(bmp_of(samples), samples)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tiff_of(FACE[..., 0].astype(np.complex64)), "complex"),
        (saved(Image.fromarray(FACE), "TIFF", compression="jpeg"), "JPEG compression"),
        (bmp_of(FACE)[:28] + b"\x40" + bmp_of(FACE)[29:], "64 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_variant_that_is_not_modelled_is_stored_with_a_reason(data, cause):
    ifl, flaw = packed(data)
    assert cause in flaw and len(ifl) <= len(data) + 32
    with pytest.raises(iflowcli.InputError, match=cause):
        iflowcli.decode(ifl)


@pytest.mark.parametrize("kind", ["PPM", "BMP", "TIFF"])
def test_truncation_and_the_pixel_limit(kind):
    data = saved(Image.fromarray(FACE), kind)
    with pytest.raises(iflowcli.InputError, match="truncated"):
        packed(data[:-500])
    with pytest.raises(iflowcli.LimitError):
        packed(data, max_pixels=1000)
