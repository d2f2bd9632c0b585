"""Converting gives what a viewer shows, or refuses; for new files, stored ones, and those that release 1.1 wrote."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tifffile
from commands import iflow
from golden_meaning import FOLDER
from images import noise
from meanings import GREY, PLANES, RGB, RGBA, bmp, by_pillow, cases, pam_of, pnm, tiff, turned
from PIL import Image, ImageSequence
from pngs import make_png

import iflowcli
from iflowcli.archive import convert
from iflowcli.archive.pack import pack, store
from iflowcli.archive.pages import pages_of
from iflowcli.archive.previews import png_for_viewer, small_preview
from iflowcli.archive.streams import split_images
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import format_of_file
from iflowcli.formats.tiff import write
from iflowcli.stages import finish

SETTINGS = Settings(fast=True)


@cache
def compressed(data):
    return b"".join(finish(pack(data, format_of_file(data), SETTINGS)).pieces)


def record_of(array):
    return open_record(iflowcli.encode(array, fast=True))


def converted(records, suffix):
    return b"".join(convert.convert_all(records, suffix, SETTINGS))


@pytest.mark.parametrize("writer", ["1.1", "today", "stored"])
@pytest.mark.parametrize("name", cases())
def test_pages_and_samples(name, writer):
    data, pages, samples, white = cases()[name]
    ifl = (FOLDER / f"{name}.ifl").read_bytes() if writer == "1.1" else compressed(data)
    if writer == "stored":
        ifl = b"".join(store(data, open_record(ifl).header, Settings()).pieces)
    record = open_record(ifl)
    assert (record.source == Source.STORED) == (writer == "stored")
    assert writer == "1.1" or b"".join(unpack(record, SETTINGS)) == data
    assert convert.count_pages(record, SETTINGS) == len(pages)
    files = convert.convert_each(record, ".pam", SETTINGS)
    if isinstance(cause := pages[-1], str):
        assert [next(files) for _ in pages[:-1]] == [pam_of(page, white) for page in pages[:-1]]
        with pytest.raises(iflowcli.InputError, match=cause):
            converted([record], ".tif")
    else:
        assert list(files) == [pam_of(page, white) for page in pages]
        assert converted([record], ".pam") == b"".join(pam_of(page, white) for page in pages)
    if isinstance(samples := pages[0] if samples is None else samples, str):
        with pytest.raises(iflowcli.InputError, match=samples):
            iflowcli.decode(ifl)
    else:
        np.testing.assert_array_equal(iflowcli.decode(ifl), samples, strict=True)


@pytest.mark.parametrize(("name", "frames"), [("imagej", 4), ("shaped", 4), ("metamorph", 4), ("subifd", 2)])
def test_pages_without_a_place_in_the_chain_are_modelled_now(name, frames):
    assert len(open_record((FOLDER / f"{name}.ifl").read_bytes()).frames) == 1
    assert len(open_record(compressed(cases()[name].data)).frames) == frames


def test_an_earlier_record_verifies_though_its_file_is_now_taken_apart_otherwise(tmp_path):
    iflowcli.decompress_file(FOLDER / "subifd.ifl", tiff := tmp_path / "a.tif", exact=False, verify=True)
    assert tiff.read_bytes() == cases()["subifd"].data


def test_a_directory_is_found_after_lzw_codes_of_every_width():
    samples = noise(90, 150, top=15)
    record = open_record(compressed(by_pillow(samples, "TIFF", compression="tiff_lzw", tiffinfo={274: 5, 278: 80})))
    assert record.source == Source.TIFF and converted([record], ".pam") == pam_of(turned(samples, 5))


def test_npy_gives_samples():
    for name, samples in [("imagej", PLANES), ("fourth-band", RGBA), ("turned-lzw", RGB), ("cmyk", RGBA)]:
        record = open_record((FOLDER / f"{name}.ifl").read_bytes())
        np.testing.assert_array_equal(np.load(io.BytesIO(converted([record], ".npy"))), samples, strict=True)


def test_a_thumbnail_does_not_block_a_png():
    png = iflowcli.decompress_png((FOLDER / "thumbnail-after.ifl").read_bytes())
    assert np.array_equal(Image.open(io.BytesIO(png)), RGB)


@pytest.mark.parametrize("is_big", [False, True])
def test_a_stream_becomes_one_stack(is_big, monkeypatch):
    monkeypatch.setattr(write, "_MOST_CLASSIC_BYTES", 0 if is_big else write._MOST_CLASSIC_BYTES)
    records = [record_of(PLANES[3]), open_record(compressed(cases()["imagej"].data))]
    stack = np.concatenate([PLANES[3:], PLANES])
    assert np.array_equal(np.load(io.BytesIO(converted(records, ".npy"))), stack)
    assert np.array_equal(tifffile.imread(io.BytesIO(converted(records, ".tif"))), stack)
    pages = [RGBA, GREY[:3, :5], RGB, RGBA[..., 2:]]
    image = Image.open(io.BytesIO(data := converted(map(record_of, pages), ".tif")))
    assert data.startswith(b"II+") == is_big and image.n_frames == len(pages)
    assert all(map(np.array_equal, ImageSequence.Iterator(image), pages))


def test_a_stack_that_cannot_be_is_refused():
    records = [record_of(GREY), record_of(RGB)]
    for suffix in (".npy", ".png", ".bmp"):
        with pytest.raises(iflowcli.InputError, match="f%03d"):
            next(convert.convert_all(records, suffix, SETTINGS))


def test_a_pipe_is_split_where_each_image_ends():
    frames = [Image.fromarray(GREY), Image.fromarray(RGB[:5, :7])]
    frames[0].save(padded := io.BytesIO(), "TIFF", save_all=True, append_images=frames[1:])
    run_lengths = bmp(40, 0, 0)[:54] + b"\0\1"
    run_lengths = b"BM\x38\0\0\0" + run_lengths[6:28] + b"\x08\0\1\0\0\0\2\0\0\0" + run_lengths[38:]
    files = [
        *(
            cases()[name].data
            for name in ("imagej", "subifd-deflated", "tiff-in-a-tag", "makers-note-last", "turned-lzw")
        ),
        padded.getvalue(),
        tiff(RGB) + b"unclaimed" * 1000,
        tiff(GREY, byteorder=">"),
        pnm(RGB, text=True),
        b"P1 3 2\n01 # 1 1 1\n1100\n",
        b"P2 2 1 999 7 # 8\n 999\r\n",
        run_lengths,
        pnm(GREY),
        make_png(RGB),
    ]
    assert list(map(bytes, split_images(Feed(io.BytesIO(b"".join(files)))))) == files


@pytest.mark.parametrize("number", [b"8" * 25, b"256", b"65543", b"-1"])
def test_a_number_that_does_not_fit_is_kept_and_never_shown_as_another(number):
    data = b"P2 2 2 255\n" + number + b" 1 2 3\n"
    ifl = compressed(data)
    assert b"".join(unpack(open_record(ifl), SETTINGS)) == data
    with pytest.raises(iflowcli.InputError, match="does not decode"):
        iflowcli.decode(ifl)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_byte_order_mark_is_named(encoding):
    with pytest.raises(iflowcli.InputError, match="byte-order mark"):
        compressed("\ufeffP2 1 1 255 7\n".encode(encoding))


def previews(array):
    record = record_of(array)
    large = iflowcli.decode(iflowcli.compress_png(png_for_viewer(record, SETTINGS), fast=True))
    return large >> 8 * (large.itemsize - 1), small_preview(next(pages_of(record, SETTINGS)), 99, 99).squeeze()


@pytest.mark.parametrize("offset", [0, 40000])
@pytest.mark.parametrize("samples", [GREY, RGB])
def test_previews_of_few_bits_are_stretched_and_conversions_are_not(samples, offset):
    dark = np.tile(samples, (2, 2, 1)[: samples.ndim]).astype(np.uint16) * 8 + offset
    dark[0, 0] = 65535  # a hot pixel
    for preview in previews(dark):
        assert preview.min() == 0 and np.percentile(preview, 90) > 180
    assert converted([record_of(dark)], ".pam") == pam_of(dark)


def test_other_previews_are_not_stretched():
    translucent = np.dstack([GREY, GREY // 9]).astype(np.uint16) * 257
    for samples, expected in [(GREY // 8, GREY // 8), (translucent, translucent >> 8)]:
        assert all(np.array_equal(preview, expected) for preview in previews(samples))


def test_a_thumbnail_is_the_first_page_as_shown(folder):
    iflow("view", "--thumbnail", "99", "t.png", str(FOLDER / "turned-deflate.ifl"))
    assert np.array_equal(Image.open(Path("t.png")).convert("RGB"), turned(RGB, 6))
