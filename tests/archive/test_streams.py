"""Images and .ifl files that follow one another."""

import io
import json
import select
import subprocess
from pathlib import Path

import numpy as np
import pytest
from commands import IFLOW, iflow, names, refusal
from images import astronaut, bmp_of
from jpegs import exif, saved, with_segments
from measurement_files import one_of_each, tifffile_of
from PIL import Image
from pngs import make_png

import iflowcli
from iflowcli.archive.streams import split_images, split_records
from iflowcli.formats.feed import Feed

FRAMES = [astronaut()[top : top + 40, 190:240] for top in (80, 90, 100)]


def ppm_of(frame):
    return b"P6\n50 40\n255\n" + frame.tobytes()


@pytest.mark.parametrize("write", [make_png, ppm_of, bmp_of])
def test_each_image_is_compressed_as_it_arrives(write):
    with subprocess.Popen([*IFLOW, "compress"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        outputs = []
        for frame in FRAMES:
            process.stdin.write(write(frame))
            process.stdin.flush()
            assert select.select([process.stdout], [], [], 60)[0]
            outputs.append(next(split_records(Feed(process.stdout))))
            assert np.array_equal(iflowcli.decode(outputs[-1]), frame)
    assert process.returncode == 0
    assert iflow("decompress", data=b"".join(outputs)).stdout == b"".join(map(write, FRAMES))


@pytest.mark.parametrize("between", [b"\n", b"some text", b"P6 is no image", make_png(FRAMES[0])[:100]])
def test_what_follows_an_image_comes_back(between):
    stream = make_png(FRAMES[0]) + between + ppm_of(FRAMES[1]) + between
    packed = iflow("compress", "--verify", data=stream).stdout
    assert iflow("decompress", data=packed).stdout == stream


@pytest.mark.parametrize("other", [b"\n" * 20_000, b" \r\n" * 500 + b"some text " * 2000], ids=["white", "mixed"])
def test_what_follows_an_image_is_packed(other):
    png = make_png(FRAMES[0])
    packed = iflow("compress", data=png + other).stdout
    assert len(packed) < len(iflowcli.compress_png(png)) + 300 and iflowcli.decompress_png(packed) == png + other


@pytest.mark.parametrize("stray", [b"x", b"stray " * 330, b"stray " * 670, bytes(5000)], ids=len)
def test_a_file_is_found_behind_a_tiffs_stray_bytes(stray):
    tiff = tifffile_of(FRAMES[0]) + stray
    pictures = [make_png(FRAMES[1]), ppm_of(FRAMES[1]), bmp_of(FRAMES[1]), with_segments(saved(FRAMES[1]), exif())]
    for file in (*pictures, *one_of_each()):
        assert list(split_images(Feed(io.BytesIO(tiff + file)))) == [tiff, file]


def test_a_conversion_warns_of_a_measurement_behind_other_bytes(folder):
    Path("a.ifl").write_bytes(iflow("compress", data=make_png(FRAMES[0]) + b"text" + one_of_each()[0]).stdout)
    assert "further image" in iflowcli.decompress_file("a.ifl", "a.ppm").warnings[0]


def test_a_bad_image_late_in_a_stream_is_kept_with_a_warning():
    stream = make_png(FRAMES[0]) + make_png(FRAMES[1])[:-40]
    done = iflow("compress", data=stream)
    assert b"a later image was kept as plain bytes" in done.stderr and iflowcli.decompress_png(done.stdout) == stream


def test_a_piped_png_with_a_trailer_is_still_one_image():
    png = make_png(FRAMES[0]) + b"trailer"
    packed = iflow("compress", data=png).stdout
    assert iflowcli.decompress_png(packed) == png and np.array_equal(iflowcli.decode(packed), FRAMES[0])
    assert json.loads(iflow("info", "--json", "-", data=packed).stdout)["width"] == 50


def test_c_takes_several_inputs_and_a_joined_file_is_restored_whole(folder):
    for name, frame in zip("abc", FRAMES, strict=True):
        Path(f"{name}.png").write_bytes(make_png(frame))
    Path("all.ifl").write_bytes(iflow("compress", "-c", "c.png", "a.png", "b.png").stdout)
    assert len(iflow("info", "all.ifl").stdout.splitlines()) == 3
    assert Image.open(io.BytesIO(iflow("decompress", "-c", "--format", "ppm", "all.ifl").stdout)).size == (50, 40)
    iflow("decompress", "--rm", "all.ifl")
    assert Path("all.png").read_bytes() == b"".join(make_png(FRAMES[index]) for index in (2, 0, 1))


@pytest.mark.parametrize(
    ("damage", "cause"), [(lambda ifl: ifl[:-9], "truncated"), (lambda ifl: b"x", "after its end")]
)
def test_a_damaged_later_part_leaves_no_output_and_keeps_the_input(damage, cause, folder):
    ifl = iflowcli.encode(FRAMES[0])
    Path("a.ifl").write_bytes(ifl + damage(ifl))
    assert cause in refusal("decompress", "--rm", "a.ifl") and cause in refusal("test", "a.ifl")
    assert names(folder) == ["a.ifl"]
