"""Tar archives on a pipe: their images are modelled, and all else is packed."""

import io
import os
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
from commands import IFLOW, iflow, names, refusal
from hypothesis import given
from hypothesis import strategies as st
from images import astronaut, bmp_of
from pngs import make_png

import iflowcli
from iflowcli.archive import tar
from iflowcli.archive.streams import is_trailer, split_records
from iflowcli.codec.settings import Settings
from iflowcli.files import members
from iflowcli.formats.feed import Feed
from iflowcli.progress import no_progress
from iflowcli.stages import finish

FACE = astronaut()[80:120, 190:240]
FILES = {
    "APNG/a.png": make_png(FACE),  # the archive then starts as a damaged PNG would
    "notes.txt": b"the same line, again and again\n" * 3000,
    "long/" * 30 + "b.bmp": bmp_of(FACE),
    "cut.png": make_png(FACE)[:700],
    "empty": b"",
}


def tar_of(files, form=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=form) as archive:
        for name, contents in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return file.getvalue()


def compressed(data, **options):
    works = members.compressing(Feed(io.BytesIO(data)), Settings(1, fast=True, **options), no_progress, b"")
    return b"".join(members.in_turn(map(finish, works), True))


def restored(data, **options):
    works = members.restoring(data, Settings(1, **options), no_progress)
    return b"".join(members.in_turn(map(finish, works), True))


def images_in(data):
    return sum(not is_trailer(members.open_record(record)) for record in split_records(data))


@pytest.mark.parametrize("form", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("exact", [True, False])
def test_images_are_modelled_and_the_rest_is_packed_and_always_exact(form, exact):
    packed = compressed(archive := tar_of(FILES, form), exact=exact)
    assert restored(packed, exact=exact) == archive and images_in(packed) == 2
    assert len(packed) < 2 * len(iflowcli.encode(FACE, fast=True)) + 2000


def test_an_image_over_the_limit_and_long_members_go_as_bytes_in_pieces(monkeypatch):
    for module in (tar, members):
        monkeypatch.setattr(module, "TRAILER_BYTES", 2048)
    packed = compressed(archive := tar_of({**FILES, "notes.txt": b"text " * 2000}), max_pixels=100)
    assert restored(packed) == archive and images_in(packed) == 0
    assert max(len(restored(bytes(record))) for record in split_records(packed)) == 2048


@given(st.data())
def test_a_damaged_archive_is_split_without_loss(data):
    archive = bytearray(tar_of({**FILES, "notes.txt": b"text"}))
    archive[data.draw(st.integers(512, len(archive) - 1))] ^= data.draw(st.integers(0, 255))
    cut = bytes(archive[: data.draw(st.integers(512, len(archive)))])
    assert b"".join(piece.data for piece in tar.split_archive(Feed(io.BytesIO(cut)))) == cut


def test_an_empty_archive_and_a_padded_one():
    assert restored(compressed(tar_of({})) + bytes(3000)) == tar_of({})
    with pytest.raises(iflowcli.CorruptError, match="after its end"):
        restored(compressed(tar_of({})) + bytes(3000) + b"x")


@pytest.mark.parametrize("data", [b"text " * 300, bytes(3000), b"x" + tar_of(FILES)])
def test_other_input_is_still_refused(data):
    with pytest.raises(iflowcli.InputError, match="is not a PNG"):
        compressed(data)


def test_an_archive_is_no_picture_and_gets_its_own_suffix(folder):
    Path("backup.ifl").write_bytes(packed := compressed(archive := tar_of(FILES)))
    assert iflowcli.decompress_file("backup.ifl").output.read_bytes() == archive
    assert names(folder) == ["backup.ifl", "backup.tar"]
    for function in (iflowcli.decode, iflowcli.decompress_png):
        with pytest.raises(iflowcli.IflowError, match="tar archive"):
            function(packed)
    Path("plain.tar").write_bytes(tar_of({"a.png": make_png(FACE)}))
    assert "only on standard input" in refusal("plain.tar")


def test_with_no_arguments_a_pipe_is_compressed():
    assert iflow(data=make_png(FACE)).stdout == iflowcli.compress_png(make_png(FACE))


@pytest.mark.skipif(not shutil.which("tar") and not os.environ.get("CI"), reason="needs GNU tar")
def test_tar_runs_iflow_in_both_directions(folder):
    for name, contents in FILES.items():
        (path := Path("in", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
    os.mkdir("out")
    program = ["tar", "-I", " ".join(IFLOW)]
    subprocess.run([*program, "-cf", "all.tar.ifl", "-C", "in", "."], check=True)
    subprocess.run([*program, "-xf", "all.tar.ifl", "-C", "out"], check=True)
    assert {name: Path("out", name).read_bytes() for name in names(folder / "out")} == FILES
    assert images_in(Path("all.tar.ifl").read_bytes()) == 2
