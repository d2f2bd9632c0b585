"""Measurements in the commands and libraries that were made for pictures."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from commands import iflow, names, refusal
from measurement_files import dicom_of, gzipped, nifti_of, npy_of, slope, tifffile_of
from PIL import Image

import iflowcli
import iflowcli.pillow
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.errors import InputError
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import TIFF

VOLUME = slope((2, 30, 40), "i2")


def compressed(name, data):
    Path(name).write_bytes(data)
    return iflowcli.compress_file(name, fast=True).output


@pytest.mark.parametrize("following", [nifti_of(VOLUME), gzipped(nifti_of(VOLUME)), dicom_of(VOLUME)], ids=len)
def test_a_tiff_on_a_pipe_ends_at_a_long_signature(following):
    tiff = tifffile_of(VOLUME)
    TIFF.handler.take_one(feed := Feed(io.BytesIO(tiff + following)))
    assert feed.cut() == tiff


def test_a_stored_measurement_says_why_it_has_no_samples(folder):
    path = compressed("a.npy", npy_of(VOLUME.astype(np.complex64)))
    for page in (None, 0):
        with pytest.raises(InputError, match="complex64"):
            iflowcli.decode(path.read_bytes(), page=page)
    assert b"a .npy file kept as bytes" in iflow("info", path).stdout


def test_packed_samples_count_as_stored():
    noise = np.random.default_rng(0).integers(0, 1 << 32, (8, 50), np.uint32)
    record = read_record(iflowcli.encode(np.tile(noise, (1, 7)).reshape(-1)[:2797]))
    assert pixels_by_model(record) == {"stored": 2797}


def test_a_piece_of_a_tiff_never_lacks_bands(folder):
    bands = slope((30, 40, 6), "u2")
    path = compressed("a.tif", tifffile_of(bands, photometric="minisblack", planarconfig="contig"))
    assert "6 bands" in refusal("decompress", path, "--crop", "4x3+1+2")
    iflow("decompress", path, "--crop", "4x3+1+2", "-o", "b.npy")
    assert np.array_equal(np.load("b.npy"), bands[2:5, 1:5])


def test_a_hyperstack_in_colour_keeps_its_shape(folder):
    stack = slope((2, 3, 30, 40, 3), "u1")
    path = compressed("a.tif", tifffile_of(stack, imagej=True))
    assert json.loads(iflow("info", "--json", path).stdout)["shape"] == list(stack.shape)
    assert np.array_equal(iflowcli.decode(path.read_bytes(), page="all"), stack)


def test_an_array_shows_the_same_in_either_order(folder):
    picture = slope((30, 40), "u1")
    with Image.open(compressed("a.npy", npy_of(np.asfortranarray(picture)))) as image:
        assert np.array_equal(image, picture)


def test_conversions_lose_a_whole_suffix_and_no_more(folder):
    paths = compressed("a.nii.gz", gzipped(nifti_of(VOLUME))), compressed("1.2.3", dicom_of(VOLUME))
    iflow("decompress", *paths, "--format", "npy")
    iflow("decompress", *paths, "--page", "1")
    assert {"a.npy", "a.p1.npy", "1.2.3.npy", "1.2.3.p1.npy"} < set(names(folder))


def test_a_name_of_another_format_is_pointed_out(folder):
    path = compressed("a.nii", nifti_of(VOLUME))
    assert "holds a NIfTI despite its name" in iflowcli.decompress_file(path, "b.nii.gz").warnings[0]
    assert not iflowcli.decompress_file(path, "b.nii").warnings
    assert "does not write" in refusal("decompress", path, "--page", "0", "-o", "c.nii.gz")


def test_pillow_refuses_floating_colours():
    with pytest.raises(OSError, match="3 channels of float32"):
        Image.open(io.BytesIO(iflowcli.encode(slope((30, 40, 3), "f4"))))


@pytest.mark.parametrize("sample_type", ["i4", "f4"])
def test_pillow_saves_what_it_opened_unclipped(sample_type):
    pages = VOLUME.astype(sample_type) - VOLUME.max()
    with Image.open(io.BytesIO(iflowcli.encode(pages))) as image:
        image.save(one := io.BytesIO(), "IFL")
        image.save(every := io.BytesIO(), "IFL", save_all=True)
    assert np.array_equal(iflowcli.decode(one.getvalue()), pages[0])
    assert np.array_equal(iflowcli.decode(every.getvalue(), page="all"), pages)
