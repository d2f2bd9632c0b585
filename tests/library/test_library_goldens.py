"""The golden files hold the C library and the Python reader together."""

import io
import subprocess
import zlib

import goldens
import meanings
import numpy as np
import pytest
import tifffile
from commands import iflow
from crafted_records import compressed
from libiflow import ROOT, Reader, Refusal, make
from PIL import Image
from two_readers import AGREE, BOTH_REFUSE, LACKS_MODEL, LACKS_PAGE, compare

from iflowcli.archive.streams import split_records
from iflowcli.container.format import read_record

# Release 1.1 kept some of these files' pages as bytes, or they have further files after them.
PAGES_AS_BYTES = {
    *("imagej", "imagej-cut-short", "metamorph", "shaped", "subifd", "subifd-deflated", "subifd-of-floats"),
    *("unlike-pages", "second-cut-short", "tiffs-and-a-png", "two-sizes", "two-texts", "two-tiffs"),
}


def expected_verdict(path):
    if "flow" in goldens.name_of(path):
        return LACKS_MODEL
    if path.stem.endswith("kept-as-bytes"):
        return LACKS_PAGE
    return LACKS_PAGE if path.parent.name == "meaning" and path.stem in PAGES_AS_BYTES else AGREE


@pytest.mark.parametrize("path", goldens.valid_files(), ids=goldens.name_of)
def test_a_valid_file_gives_pythons_frames_and_pages(path):
    assert compare(path.read_bytes()) == expected_verdict(path)


@pytest.mark.parametrize("name", ["imagej", "metamorph", "shaped", "subifd", "subifd-deflated"])
def test_todays_records_have_those_pages_as_frames(name):
    assert compare(compressed(meanings.cases()[name].data, model="fast")) == AGREE


@pytest.mark.parametrize("compression", ["packbits", "tiff_adobe_deflate"])
def test_directories_are_found_beyond_strips_of_unstated_length(compression):
    """libtiff puts each directory after its strips, and tifffile before them."""
    pages = [Image.fromarray(meanings.RGB[::direction]) for direction in (-1, 1)]
    options = {"compression": compression, "save_all": True, "append_images": pages, "tiffinfo": {278: 5, 274: 3}}
    before = meanings.tiff(*[(meanings.RGB, {"compression": "zlib", "rowsperstrip": 5})] * 3)
    for data in (meanings.by_pillow(meanings.RGB, "TIFF", **options), before):
        assert compare(record := compressed(data, model="fast")) == AGREE and Reader(record).get("PAGES") == 3


def test_a_strip_with_unused_bytes_hides_the_directories_after_it():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for strip in (zlib.compress(meanings.RGB.tobytes()) + bytes(unused) for unused in (2, 0)):
            writer.write(iter([strip]), shape=meanings.RGB.shape, dtype="u1", compression="zlib", metadata=None)
    record = compressed(file.getvalue(), model="fast")
    assert compare(record) == LACKS_PAGE
    with pytest.raises(Refusal, match="only the iflow command can find"):
        Reader(record).decode(1, "RGBA8")


@pytest.mark.parametrize("path", goldens.refused_files(), ids=goldens.name_of)
def test_a_file_that_must_be_refused_is_unless_only_restoring_it_fails(path):
    """Then Python shows its picture too."""
    data = path.read_bytes()
    assert compare(data) in (BOTH_REFUSE, LACKS_MODEL) or read_record(next(split_records(data))).original


@pytest.mark.parametrize(
    ("name", "result", "cause"),
    [
        ("refused/truncated", "DAMAGED", "is truncated"),
        ("refused/checksum", "DAMAGED", "its checksum does not match"),
        ("refused/samples", "DAMAGED", "samples do not match their checksum"),
        ("refused/version", "UNSUPPORTED", "format version 255.*upgrade libiflow"),
        ("flowpp32", "UNSUPPORTED", "the deep flow flowpp32"),
        ("flowpp-ivpf", "UNSUPPORTED", "the model ivpf with id 7a21d6d4"),
        ("stored", "STORED", "holds a file as it was"),
    ],
)
def test_a_refusal_names_its_cause(name, result, cause):
    with pytest.raises(Refusal, match=cause) as refusal:
        Reader((goldens.GOLDEN / f"{name}.ifl").read_bytes()).decode(0, "RGBA8")
    assert refusal.value.result == result


@pytest.mark.parametrize("name", ["type0-depth2", "type3-depth4", "type4-depth16", "type2-depth8", "rasters/text.pgm"])
def test_rgba_is_the_page_at_full_range(name):
    reader = Reader((goldens.GOLDEN / f"{name}.ifl").read_bytes())
    page, (white,) = reader.decode(0, "SHOWN").astype(float), reader.picture(0, "SHOWN", "WHITE")
    colours = page[..., :3] if page.shape[2] > 2 else page[..., [0, 0, 0]]
    alpha = page[..., -1] if page.shape[2] % 2 == 0 else np.full(page.shape[:2], white)
    for form, full in (("RGBA8", 255), ("RGBA16", 65535)):
        assert np.array_equal(reader.decode(0, form), np.floor(np.dstack([colours, alpha]) * full / white + 0.5))


def test_the_example_writes_what_the_command_does():
    make("build/ifl2pam")
    names = ("type6-depth16", "type3-depth2", "animation", "rasters/pages.tif", "branches/meaning/orientations")
    paths = [goldens.GOLDEN / f"{name}.ifl" for name in (*names, "stream/joined", "branches/meaning/key-shallow")]
    ours = subprocess.run([ROOT / "build" / "ifl2pam", *paths], capture_output=True, check=True).stdout
    assert ours == iflow("decompress", "-c", "--format", "pam", *paths).stdout
    assert ours.endswith(meanings.pam_of(*meanings.cases()["key-shallow"].pages, 3))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("refused/samples", "is damaged: the decoded samples do not match their checksum"),
        ("branches/numbers/halves", "has signed, floating or wider samples, which a PAM cannot hold"),
    ],
)
def test_the_example_names_a_file_that_it_refuses(name, cause):
    make("build/ifl2pam")
    path = goldens.GOLDEN / f"{name}.ifl"
    done = subprocess.run([ROOT / "build" / "ifl2pam", path], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == f"ifl2pam: {path}: {cause}\n"
