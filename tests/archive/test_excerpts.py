"""One page or one rectangle, without the rest."""

import io
from functools import cache

import numpy as np
import pytest
from collages import random_rect
from commands import iflow, names, refusal
from crafted_records import compressed, with_payloads, written
from gifs import Picture, make_gif
from goldens import GOLDEN
from images import astronaut, deep, icon, noise
from jpegs import exif, saved, with_segments
from PIL import Image
from pngs import make_apng, make_png

import iflowcli
import iflowcli.pillow
from iflowcli.archive.excerpts import Excerpt, write_excerpt
from iflowcli.archive.opening import open_files
from iflowcli.codec import bands
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record
from iflowcli.formats.rasters import cutting
from iflowcli.picture import Rect
from iflowcli.progress import no_progress

FACE = astronaut()[80:128, 190:230]
PAGES = [FACE, FACE[::-1], FACE[:, ::-1]]


def tiff_of(pages):
    first, *others = map(Image.fromarray, pages)
    first.save(file := io.BytesIO(), "TIFF", save_all=True, append_images=others)
    return file.getvalue()


@cache
def animation():
    frames = [icon(16).copy() for _ in range(5)]
    for number, frame in enumerate(frames):
        frame[number, :9] = 200
    return compressed(make_apng([(frame, 0, 0, 1) for frame in frames]), model="graphics")


@cache
def gif():
    pictures = [Picture(noise(6, 7, top=3, seed=number), x=number, y=1) for number in range(3)]
    return compressed(make_gif(10, 8, noise(4, 3), pictures))


def jpeg_in_bands(monkeypatch, orientation=1):
    monkeypatch.setattr(bands, "_rows_in_a_band", lambda *_: 1)
    return compressed(with_segments(saved(FACE, subsampling=2), exif(orientation)))


def excerpt(data, page, crop, suffix):
    files = (opened for opened, _ in open_files(data, Settings()))
    return b"".join(write_excerpt(files, Excerpt(page, crop), suffix, Settings(), no_progress))


def assert_crops_match(data):
    random = np.random.default_rng(0)
    for number, page in enumerate(iflowcli.decode_pages(data)):
        assert np.array_equal(iflowcli.decode(data, page=number), page)
        for _ in range(3):
            rect = random_rect(random, page.shape[1], page.shape[0])
            part = iflowcli.decode(data, page=number, crop=rect)
            assert part.dtype == page.dtype and np.array_equal(part, page[rect.slices])


@pytest.mark.parametrize(
    "name", ["animation", "recast-enlarged", "recast-unwrapped", "recast-packed", "stored", "type3-depth2", "constant"]
)
def test_earlier_files_give_their_pages_and_rectangles(name):
    assert_crops_match((GOLDEN / f"{name}.ifl").read_bytes())


def test_every_kind_gives_its_pages_and_rectangles(monkeypatch):
    stream = compressed(make_png(FACE)) + compressed(tiff_of(PAGES), model="fast") + gif()
    for data in (animation(), stream, jpeg_in_bands(monkeypatch), compressed(tiff_of(PAGES), model="graphics")):
        assert_crops_match(data)


@pytest.mark.parametrize("shape", [(2, 3, 9, 7), (3, 9, 7, 3), (9, 7, 6), (2, 9, 7, 1)])
def test_an_array_keeps_its_other_axes(shape):
    array = noise(*shape).astype(np.float32) / 3
    data, last = iflowcli.encode(array), shape[-1] != 7
    expected = array[..., 2:6, 1:4, :] if last else array[..., 2:6, 1:4]
    assert np.array_equal(iflowcli.decode(data, crop="3x4+1+2"), expected)
    assert np.array_equal(np.load(io.BytesIO(excerpt(data, None, Rect(1, 2, 3, 4), ""))), expected)
    assert_crops_match(data)


def test_all_pages_make_one_array():
    grey = np.stack(PAGES)[..., 1]
    for pages, data in (
        (np.stack(PAGES), iflowcli.encode(FACE) + compressed(tiff_of(PAGES[1:]))),
        (grey, compressed(tiff_of(grey))),
    ):
        assert np.array_equal(iflowcli.decode(data, page="all"), pages)
        assert np.array_equal(iflowcli.decode(data, page="all", crop="3x4+1+2"), pages[:, 2:6, 1:4])
    with pytest.raises(iflowcli.InputError, match="several sizes"):
        iflowcli.decode(iflowcli.encode(FACE) + gif(), page="all")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_pictures_rectangle_is_measured_upright(orientation, monkeypatch):
    data = jpeg_in_bands(monkeypatch, orientation)
    whole = np.asarray(Image.open(io.BytesIO(iflowcli.decompress_png(data))))
    part = np.asarray(Image.open(io.BytesIO(excerpt(data, None, Rect(3, 5, 30, 11), ".png"))))
    assert np.array_equal(part, whole[5:16, 3:33])


def test_a_page_needs_no_other_frame_and_an_animation_no_later_one():
    tiff = with_payloads(compressed(tiff_of(PAGES), model="fast"), lambda frame, _: frame == 1)
    assert np.array_equal(iflowcli.decode(tiff, page=1), PAGES[1])
    with Image.open(io.BytesIO(tiff)) as image:
        image.seek(1)
        assert np.array_equal(image, PAGES[1])
    with pytest.raises(iflowcli.CorruptError):
        iflowcli.decode(tiff, page=2)
    early = with_payloads(animation(), lambda frame, _: frame <= 3)
    assert np.array_equal(iflowcli.decode(early, page=3), list(iflowcli.decode_pages(animation()))[3])


def test_a_rectangle_needs_only_its_segments_and_bands(monkeypatch):
    picture = np.tile(FACE, (1, 220, 1))[:8, :8400]
    data = iflowcli.encode(picture, model="graphics")
    left = with_payloads(data, lambda _, index: index == 0)
    assert left != data and np.array_equal(iflowcli.decode(left, crop=(5, 1, 20, 6)), picture[1:7, 5:25])
    jpeg = jpeg_in_bands(monkeypatch)
    middle = with_payloads(jpeg, lambda _, index: index == 1)
    assert np.array_equal(iflowcli.decode(middle, crop="40x14+0+17"), iflowcli.decode(jpeg)[17:31])


def test_a_stream_is_not_read_past_the_page_nor_a_stack_outside_its_part(monkeypatch):
    assert np.array_equal(iflowcli.decode(iflowcli.encode(FACE) * 2 + b"\x89IFL cut", page=1), FACE)
    monkeypatch.setattr(cutting, "BUDGET", cutting.Budget(sample_bytes=4096, other_bytes=2048))
    pages = [deep(page[..., 0]) for page in PAGES]
    data = bytearray(compressed(tiff_of(pages)))
    data[len(data) // 2] ^= 1
    assert np.array_equal(iflowcli.decode(data, page=2, crop="9x9+3+30"), pages[2][30:39, 3:12])
    with pytest.raises(iflowcli.CorruptError):
        iflowcli.decode(data, page=1)


def test_the_samples_checksum_counts_once_all_were_decoded():
    for data, asked in ((iflowcli.encode(FACE), {"crop": "2x2+0+0"}), (animation(), {"page": 4})):
        record = read_record(data)
        record.checksum ^= 1
        with pytest.raises(iflowcli.CorruptError, match="do not match"):
            iflowcli.decode(written(record), **asked)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"page": 1}, "its only page is 0"),
        ({"page": -1}, "from 0 up"),
        ({"page": True}, "from 0 up"),
        ({"crop": "41x1+0+0"}, "page of 40x48"),
        ({"crop": (0, 48, 1, 1)}, "reaches outside"),
        ({"crop": "0x1+0+0"}, "one pixel"),
        ({"crop": "4x4"}, "WIDTHxHEIGHT"),
        ({"crop": (0, -1, 1, 1)}, "whole numbers"),
    ],
)
def test_what_is_not_there_is_refused(asked, cause):
    with pytest.raises(iflowcli.InputError, match=cause):
        iflowcli.decode(iflowcli.encode(FACE, fast=True), **asked)


def test_the_command_names_an_excerpt_and_keeps_its_input(folder):
    (folder / "scan.tif.ifl").write_bytes(data := compressed(tiff_of(PAGES), model="fast"))
    done = iflow("decompress", "scan.tif.ifl", "--page", "2", "--crop", "8x4+1+2", "--rm", "--verify")
    assert b"was kept" in done.stderr and names(folder) == ["scan.p2.8x4+1+2.tif", "scan.tif.ifl"]
    assert np.array_equal(Image.open("scan.p2.8x4+1+2.tif"), PAGES[2][2:6, 1:9])
    assert "numbered 0 to 2" in refusal("decompress", "scan.tif.ifl", "--page", "3", "-o", "none.png")
    assert "a FITS" in refusal("decompress", "scan.tif.ifl", "--page", "0", "-o", "none.fits")
    iflow("decompress", "--crop", "8x4+1+2", "-o", "f%d.png", data=data)
    assert np.array_equal(Image.open("f2.png"), PAGES[1][2:6, 1:9]) and len(names(folder)) == 5
