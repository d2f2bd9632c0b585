"""The names of restored files, and converting on the way out."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from commands import iflow, names, refusal
from images import astronaut, deep, icon
from PIL import Image
from pngs import make_apng

import iflowcli

FACE = astronaut()[80:120, 190:237]


def converted(array, suffix):
    Path("a.ifl").write_bytes(iflowcli.encode(array))
    return iflowcli.decompress_file("a.ifl", f"b{suffix}", force=True, verify=True).output


def test_other_formats_keep_their_suffix_and_r_takes_them_only_when_asked(folder):
    originals = ["a.png", "a.tif", "b.BMP", "c.ppm", "d.tif.png"]
    for name in originals:
        Image.fromarray(FACE).save(name)
    before = {name: Path(name).read_bytes() for name in originals}
    assert b"3 other images" in iflow("compress", "-r", "--rm", ".").stderr
    assert names(folder) == ["a.ifl", "a.tif", "b.BMP", "c.ppm", "d.tif.ifl"]
    iflow("compress", "-r", "--rm", "--all-formats", ".")
    assert names(folder) == ["a.ifl", "a.tif.ifl", "b.BMP.ifl", "c.ppm.ifl", "d.tif.ifl"]
    iflow("decompress", "-r", "--rm", ".")
    assert {name: Path(name).read_bytes() for name in names(folder)} == before


def test_a_stored_tiff_keeps_its_name_too(folder):
    tifffile.imwrite("a.tif", FACE[..., 0].astype(np.complex64))
    assert b"stored as it is, since its samples are complex" in iflow("--rm", "a.tif").stderr
    iflow("-d", "--rm", "a.tif.ifl")
    assert names(folder) == ["a.tif"]


@pytest.mark.parametrize("suffix", [".ppm", ".tif", ".bmp", ".png", ".pnm"])
def test_pillow_reads_what_is_written(suffix, folder):
    for array in (FACE, FACE[..., 1]):
        image = Image.open(converted(array, suffix))
        assert np.array_equal(image.convert("RGB"), Image.fromarray(array).convert("RGB"))
    if suffix in (".tif", ".bmp", ".png"):
        assert np.array_equal(Image.open(converted(icon(), suffix)), icon())


def test_16_bits(folder):
    array = deep(icon())
    assert np.array_equal(np.load(converted(array, ".npy")), array)
    assert np.array_equal(tifffile.imread(converted(array, ".tif")), array)
    assert converted(array, ".pam").read_bytes().endswith(b"RGB_ALPHA\nENDHDR\n" + array.astype(">u2").tobytes())


@pytest.mark.parametrize(
    ("array", "suffix", "cause"),
    [
        (FACE, ".pgm", "colours"),
        (icon(), ".ppm", "alpha"),
        (deep(FACE), ".bmp", "8 bits"),
        (FACE[..., 0], ".pbm", "greys"),
    ],
)
def test_samples_are_never_lost(array, suffix, cause, folder):
    with pytest.raises(iflowcli.InputError, match=cause):
        converted(array, suffix)
    assert names(folder) == ["a.ifl"]


def test_nor_are_frames(folder):
    Path("a.ifl").write_bytes(iflowcli.compress_png(make_apng([(icon(), 0, 0, 0), (icon(16), 5, 9, 1)])))
    assert "frames" in refusal("decompress", "a.ifl", "-o", "b.bmp")
    assert tifffile.imread(iflowcli.decompress_file("a.ifl", "b.tif").output).shape == (2, 32, 32, 4)
    pages = np.stack([FACE, FACE[::-1]])
    tifffile.imwrite("c.tif", pages, photometric="rgb")
    iflow("c.tif")
    assert "pages" in refusal("decompress", "c.tif.ifl", "-o", "b.png")
    assert np.array_equal(np.load(io.BytesIO(iflow("-dc", "--format", "npy", "c.tif.ifl").stdout)), pages)


def test_a_maxval_is_kept_or_scaled(folder):
    Path("a.pgm").write_bytes(b"P5 3 1 1023\n\0\0\1\0\3\xff")
    iflowcli.compress_file("a.pgm")
    assert b"MAXVAL 1023" in iflowcli.decompress_file("a.pgm.ifl", "b.pam").output.read_bytes()
    png = iflowcli.decompress_png(Path("a.pgm.ifl").read_bytes())
    assert np.asarray(Image.open(io.BytesIO(png))).tolist() == [[0, 16400, 65535]]


def test_rm_keeps_the_input_of_a_conversion_but_not_of_a_restoration(folder):
    Image.fromarray(FACE).save("a.tif", compression="tiff_lzw")
    original = Path("a.tif").read_bytes()
    iflow("--rm", "a.tif")
    assert b"was kept" in iflow("-d", "--rm", "--format", "ppm", "a.tif.ifl").stderr
    assert names(folder) == ["a.ppm", "a.tif.ifl"]
    iflow("-d", "--rm", "a.tif.ifl", "-o", "b.tiff")
    assert names(folder) == ["a.ppm", "b.tiff"] and Path("b.tiff").read_bytes() == original
