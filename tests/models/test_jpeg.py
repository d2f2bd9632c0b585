"""Pictures that were once JPEGs. Our decoder is held to libjpeg's by what a difference would cost."""

import io
import os
import shutil
import subprocess

import jpeglib
import numpy as np
import pytest
from images import as_jpeg, astronaut, deep, screenshot
from PIL import Image, ImageDraw
from sizes import encoded, models_of, random_images, size_of

from iflowcli.native import jpeg

FACE = astronaut()[20:237, 130:361]


@pytest.mark.parametrize("model", ["jpeg", "blocks"])
def test_any_image_comes_back(model):
    for image in random_images(60, seed=3):
        encoded(image, model=model)


@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize("area", [np.s_[:, :], np.s_[11:, 13:], np.s_[:80, :80]])
def test_blocks_beats_the_adaptive_coder_and_is_the_default(subsampling, area):
    image = as_jpeg(FACE, quality=75, subsampling=subsampling)[0][area]
    assert encoded(image) == encoded(image, model="blocks")
    assert size_of(image) < 0.97 * size_of(image, model="jpeg")


def test_blocks_leaves_what_it_cannot_take_to_photo():
    assert models_of(FACE[:20, :20], model="blocks") == {"blocks"}
    assert models_of(deep(FACE[:20, :20]), model="blocks") == {"photo"}


@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize(("quality", "top", "left"), [(50, 0, 0), (75, 3, 5), (90, 15, 9)])
def test_it_is_smaller_than_the_jpeg(subsampling, quality, top, left):
    image, size = as_jpeg(FACE, quality=quality, subsampling=subsampling)
    assert size_of(image[top:, left:]) < size


def test_grey_and_grey_as_colour():
    image, size = as_jpeg(FACE[..., 1], quality=85)
    assert size_of(image) < size and size_of(np.dstack([image] * 3)) < size


@pytest.mark.parametrize("table", ["web_high", "web_medium"])
def test_photoshops_tables(table):
    image, size = as_jpeg(FACE, qtables=table, subsampling=0)
    assert size_of(image) < size


@pytest.mark.parametrize(("version", "flags"), [("6b", []), ("6b", ["-DO_FANCY_UPSAMPLING"]), ("9e", [])])
@pytest.mark.parametrize("subsampling", [1, 2])
def test_other_libjpegs(version, flags, subsampling, folder):
    Image.fromarray(FACE).save("a.jpg", quality=80, subsampling=subsampling)
    with jpeglib.version(version):
        image = jpeglib.read_spatial("a.jpg", flags=flags).spatial
    assert size_of(image) < os.path.getsize("a.jpg")


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_decoder_that_rounds_otherwise():
    file = io.BytesIO()
    Image.fromarray(FACE).save(file, "JPEG", quality=80, subsampling=0)
    command = ["ffmpeg", "-i", "-", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    raw = subprocess.run(command, input=file.getvalue(), capture_output=True, check=True).stdout
    image = np.frombuffer(raw, np.uint8).reshape(FACE.shape)
    assert size_of(image) < 0.7 * size_of(image, model="photo")


def test_clipped_highlights():
    image, _ = as_jpeg((FACE * 1.25).clip(max=255).astype(np.uint8), quality=80)
    assert size_of(image) < 0.5 * size_of(image, model="photo")


def test_alpha_and_a_caption_added_later():
    image, _ = as_jpeg(FACE, quality=85)
    drawn = Image.fromarray(image).convert("RGBA")
    pen = ImageDraw.Draw(drawn)
    pen.rectangle((0, 0, 300, 8), fill=(0, 0, 0, 0))
    pen.rectangle((50, 100, 150, 130), fill="white", outline="red")
    pen.text((55, 108), "Eileen Collins, 1999", fill="black")
    assert size_of(np.asarray(drawn)) < 0.55 * size_of(np.asarray(drawn), model="full")


def test_a_noisy_patch_does_not_hide_the_tables():
    image = as_jpeg(FACE, quality=85)[0].copy()
    image[100:130, 50:150] = screenshot(60, 100)[10:40]
    assert models_of(image) == {"blocks"}


def test_what_was_no_jpeg_has_no_grid():
    assert [jpeg.find_grid(image) for image in (astronaut(), screenshot(300, 400))] == [None, None]


def test_segments_on_threads():
    image, size = as_jpeg(np.tile(astronaut()[:500, :500], (1, 3, 1)), quality=80)
    assert models_of(image[5:, 3:]) == {"blocks"}
    assert encoded(image[5:, 3:], threads=1) == encoded(image[5:, 3:], threads=3)
    assert size_of(image[5:, 3:]) < size
