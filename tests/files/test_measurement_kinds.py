"""Measurements in folders, pipes and tar archives: what is taken, under which name, and what comes back."""

import io
import tarfile
from pathlib import Path

import numpy as np
import pytest
from commands import names
from found_arrays import assert_same
from measurement_files import dicom_of, fits_of, gzipped, nifti_of, npy_of, one_of_each, slope, tifffile_of

import iflowcli
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.files.members import compressing
from iflowcli.formats.feed import Feed
from iflowcli.progress import no_progress
from iflowcli.stages import finish

VOLUME = slope((2, 30, 40), "i2")
DICOMS = ["1.2.840.77", "IM0001", "d.DCM"]


@pytest.fixture
def study(folder):
    files = {"a.npy": npy_of(VOLUME), "b.fit": fits_of(VOLUME), "c.nii": nifti_of(VOLUME)}
    files |= {"c.nii.gz": gzipped(files["c.nii"]), "e.gz": gzipped(files["c.nii"]), "README": b"no image" * 99}
    (study := Path("study")).mkdir()
    for name, data in (files | dict.fromkeys([*DICOMS, "f.bak"], dicom_of(VOLUME))).items():
        (study / name).write_bytes(data)
    return study


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ({"all_formats": True}, []),
        ({"include": "nifti"}, ["c.nii", "c.nii.gz"]),
        ({"include": "nii.gz,fts"}, ["b.fit", "c.nii.gz"]),
        ({"include": "all"}, [*DICOMS, "a.npy", "b.fit", "c.nii", "c.nii.gz"]),
    ],
)
def test_only_what_is_asked_for_is_taken_and_it_all_comes_back(study, options, taken):
    before = contents(study)
    results = iflowcli.compress_files(study, remove=True, fast=True, **options)
    assert {result.input.name: result.status for result in results} == dict.fromkeys(taken, "ok")
    for result in results:
        assert_same(iflowcli.decode(result.output.read_bytes()).astype("i2"), VOLUME)
    iflowcli.decompress_files(study, remove=True)
    assert contents(study) == before


def test_a_dicom_gets_its_name_back_even_where_the_original_stays(study):
    iflowcli.compress_files(study, include="dicom", output_dir="packed", fast=True)
    iflowcli.decompress_files("packed", output_dir="restored")
    assert sorted(names(Path("restored"))) == DICOMS


def test_under_a_tiffs_name_a_dicom_is_taken_only_if_it_starts_as_a_tiff(folder):
    Path("both.tif").write_bytes(dicom_of(VOLUME, preamble=tifffile_of(VOLUME)[:128]))
    Path("only.tif").write_bytes(dicom_of(VOLUME))
    both, only = iflowcli.compress_files(".", all_formats=True, fast=True)
    assert both.status == "ok" and only.status == "failed" and "--include dicom" in only.message


def test_the_suffix_of_a_measurement_asks_for_no_conversion(folder):
    Path("a.tif").write_bytes(data := tifffile_of(VOLUME[0].astype(np.uint8)))
    iflowcli.decompress_file(iflowcli.compress_file("a.tif").output, "b.dcm")
    assert Path("b.dcm").read_bytes() == data


@pytest.mark.parametrize("in_tar", [False, True])
def test_each_file_of_a_stream_is_modelled(in_tar, folder):
    files = one_of_each()
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        for number, data in enumerate(files):
            (member := tarfile.TarInfo(str(number))).size = len(data)
            tar.addfile(member, io.BytesIO(data))
    stream = archive.getvalue() if in_tar else b"".join(files)
    members = list(map(finish, compressing(Feed(io.BytesIO(stream)), Settings(fast=True), no_progress, b"")))
    places = [(member.record.source, member.record.place) for member in members]
    sources = [source for source, place in places if place and place.is_last]
    assert len(sources) == len(files) and set(sources) > {source for source in Source if source >= Source.NPY}
    Path("all.ifl").write_bytes(b"".join(piece for member in members for piece in member.pieces))
    assert iflowcli.decompress_file("all.ifl", "all").output.read_bytes() == stream
