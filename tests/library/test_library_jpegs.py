"""Records of JPEG files."""

import numpy as np
import pytest
from crafted_records import compressed, written
from images import astronaut, noise
from jpegs import as_pillow_shows, exif, saved, with_segments
from libiflow import Reader, Refusal, constant
from two_readers import AGREE, compare

from iflowcli.container.format import read_record
from iflowcli.models import registry

PICTURE = astronaut()[100:190, 200:245]


@pytest.fixture
def small_bands(monkeypatch):
    monkeypatch.setattr(registry.shipped("blocks"), "segment_blocks", 20)


@pytest.mark.parametrize(("mode", "subsampling"), [("L", 0), ("RGB", 0), ("RGB", 1), ("RGB", 2)])
def test_any_rows_are_libjpegs(mode, subsampling, small_bands):
    jpeg = saved(PICTURE, mode, subsampling=subsampling)
    reader, expected = Reader(compressed(jpeg)), np.atleast_3d(as_pillow_shows(jpeg))
    bands = reader.segments()
    assert reader.get("SOURCE") == constant("SOURCE_JPEG") and len(bands) > 1
    for band in bands:
        top, height = band["top"], band["height"]
        assert band["model"] == "blocks" and (band["has_colour"], band["has_alpha"]) == (1, 0)
        assert np.array_equal(reader.decode(area=(3, top, 20, height)), expected[top : top + height, 3:23])
    reader.run_jobs_with(lambda jobs: [job() for job in reversed(jobs)])
    assert np.array_equal(reader.decode(), expected) and reader.get("IS_VERIFIED") == 1


def test_a_page_is_turned_upright():
    data = compressed(with_segments(saved(PICTURE), exif(6)))
    assert compare(data) == AGREE
    assert np.array_equal(Reader(data).decode(0, "SHOWN"), np.rot90(Reader(data).decode(), -1))


@pytest.mark.parametrize(("mode", "is_given"), [("RGB", True), ("CMYK", False)])
def test_a_profile_in_several_parts_comes_back_unless_it_is_for_inks(mode, is_given):
    profile = noise(140_000, top=3).tobytes()
    data = compressed(saved(PICTURE, mode, icc_profile=profile))
    assert compare(data) == AGREE
    assert Reader(data).bytes_of("ICC_PROFILE") == (profile if is_given else b"")


def test_a_wrong_checksum_is_found_by_a_whole_decode(small_bands):
    record = read_record(compressed(saved(PICTURE)))
    record.checksum ^= 1
    reader = Reader(written(record))
    reader.decode(area=(0, 0, 8, 8))
    with pytest.raises(Refusal, match="coefficients do not match their checksum"):
        reader.decode()
