"""What --rm leaves alone, what it counts as done, and the names that it brings back."""

import errno
import fcntl
import os
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from commands import IFLOW, iflow, names
from images import astronaut, bmp_of
from pngs import make_png

import iflowcli
from iflowcli.container.format import read_record, write_record
from iflowcli.files import job, removal, windows

FACE = astronaut()[80:110, 190:230]
PNG, OTHER, BMP = make_png(FACE), make_png(FACE[::-1]), bmp_of(FACE)
IFL = iflowcli.compress_png(PNG)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs leases")


@pytest.fixture
def image(folder):
    (folder / "a.png").write_bytes(PNG)
    return folder / "a.png"


@pytest.fixture
def meanwhile(monkeypatch):
    """Runs a function between the writing of an output and the removal of its input."""

    def arrange(act):
        write = job.write_atomically
        monkeypatch.setattr(job, "write_atomically", lambda *arguments: (write(*arguments), act())[0])

    return arrange


@on_linux
def test_a_file_that_is_being_written_is_left_alone(folder, image):
    with image.open("ab"), pytest.raises(iflowcli.FileError, match="open for writing"):
        iflowcli.compress_file(image, remove=True)
    assert names(folder) == ["a.png"]
    with image.open("rb"):
        iflowcli.compress_file(image, remove=True)
    assert names(folder) == ["a.ifl"]


@on_linux
def test_a_file_that_is_opened_for_writing_meanwhile_is_kept(image, meanwhile):
    opened = []
    meanwhile(lambda: opened.append(image.open("ab")))
    with pytest.raises(iflowcli.FileError, match="opened for writing"):
        iflowcli.compress_file(image, remove=True)
    opened[0].close()
    assert image.exists()


@on_linux
@pytest.mark.parametrize(("code", "is_remote"), [(errno.EACCES, False), (errno.EINVAL, False), (errno.EAGAIN, True)])
def test_where_no_lease_can_be_had_files_still_go(image, monkeypatch, code, is_remote):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "fcntl", refuse)
    monkeypatch.setattr(removal, "_is_remote", lambda device: is_remote)
    iflowcli.compress_file(image, remove=True)
    assert not image.exists()


@pytest.mark.parametrize("has_change_time", [True, False])
def test_an_edit_with_its_time_put_back_is_seen(image, meanwhile, monkeypatch, has_change_time):
    def edit():
        before = image.stat()
        image.write_bytes(PNG[:-1] + b"!")
        os.utime(image, ns=(before.st_atime_ns, before.st_mtime_ns))

    meanwhile(edit)
    if not has_change_time:
        monkeypatch.setattr(removal, "_is_unchanged", lambda before, now: True)
    with pytest.raises(iflowcli.FileError, match="changed"):
        iflowcli.compress_file(image, remove=True)
    assert image.exists()


def test_hard_links_to_one_file_all_go(folder, image):
    os.link(image, "b.png")
    assert [result.status for result in iflowcli.compress_files(".", remove=True)] == ["ok", "ok"]
    assert names(folder) == ["a.ifl", "b.ifl"]


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_a_descriptor_is_written_where_it_stands_and_the_input_kept(folder, image, name):
    os.symlink("/dev/stdout", "link")
    Path("all.ifl").write_bytes(IFL)
    with open("all.ifl", "ab") as output:
        subprocess.run([*IFLOW, "compress", "-f", "--rm", "a.png", "-o", name], stdout=output, check=True)
    assert Path("all.ifl").read_bytes() == IFL + IFL and image.exists()


def test_a_link_to_a_descriptor_is_not_removed(folder, image):
    with image.open("rb") as file:
        os.symlink(f"/dev/fd/{file.fileno()}", "link")
        iflowcli.compress_file("link", "a.ifl", remove=True)
    assert names(folder) == ["a.ifl", "a.png", "link"]


@pytest.mark.parametrize("skip_existing", [False, True])
@pytest.mark.parametrize(
    ("run", "left"), [(iflowcli.compress_files, "a.ifl"), (iflowcli.decompress_files, "a.png")], ids=["in", "out"]
)
def test_an_output_that_verifies_counts_as_done(folder, image, run, left, skip_existing, monkeypatch):
    Path("a.ifl").write_bytes(IFL)
    (gone,) = {"a.ifl", "a.png"} - {left}
    os.chmod(gone, 0o640)
    inode, synced = os.stat(left).st_ino, []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.path.exists(gone)))
    (result,) = run(".", remove=True, skip_existing=skip_existing)
    assert (result.status, result.pixels_by_model, names(folder)) == ("ok", {"photo": 1200}, [left])
    assert (result.input_bytes + result.output_bytes, synced) == (len(PNG + IFL), [True, True])
    assert (os.stat(left).st_ino, stat.S_IMODE(os.stat(left).st_mode)) == (inode, 0o640)


def with_wrong_samples(data):
    record = read_record(data)
    return b"".join(write_record(replace(record, frames=read_record(iflowcli.compress_png(OTHER)).frames)))


NOT_DONE = {
    "another picture": iflowcli.compress_png(OTHER),
    "not exact": iflowcli.compress_png(PNG, exact=False),
    "only its digest is right": with_wrong_samples(IFL),
    "more than the input": IFL + IFL,
    "cut short": IFL[:-1],
}


@pytest.mark.parametrize("skip_existing", [False, True])
@pytest.mark.parametrize("case", NOT_DONE)
def test_any_other_output_leaves_both_alone(folder, image, case, skip_existing):
    Path("a.ifl").write_bytes(NOT_DONE[case])
    (result,) = iflowcli.compress_files(".", remove=True, skip_existing=skip_existing)
    assert result.status == ("skipped" if skip_existing else "failed") and "already exists" in result.message
    assert (image.read_bytes(), Path("a.ifl").read_bytes()) == (PNG, NOT_DONE[case])


@pytest.mark.parametrize("found", [OTHER, PNG + b"more", PNG[:-1]], ids=["other", "longer", "shorter"])
def test_any_other_restored_file_leaves_both_alone(folder, found):
    Path("a.png").write_bytes(found)
    Path("a.ifl").write_bytes(IFL)
    with pytest.raises(iflowcli.FileError, match="already exists"):
        iflowcli.decompress_file("a.ifl", remove=True)
    assert names(folder) == ["a.ifl", "a.png"]


def test_an_inexact_output_counts_only_when_that_is_asked_for(folder, image):
    Path("a.ifl").write_bytes(NOT_DONE["not exact"])
    iflow("compress", "--rm", "--dry-run", "--no-exact", "a.png")
    assert names(folder) == ["a.ifl", "a.png"]
    iflowcli.compress_file(image, remove=True, exact=False)
    assert names(folder) == ["a.ifl"]


ODD_NAMES = {"IMG.PNG": PNG, "a.apng": PNG, "b.png": BMP, "c.d.png": BMP, "bare": PNG, "e.tif": PNG, "f\\\n.Png": PNG}


@pytest.mark.parametrize("earlier_run", [False, True])
def test_with_rm_every_name_comes_back(folder, earlier_run):
    for name, contents in ODD_NAMES.items():
        Path(name).write_bytes(contents)
    for removes in [False] * earlier_run + [True]:
        assert {result.status for result in iflowcli.compress_files(ODD_NAMES, remove=removes)} == {"ok"}
    Path("IMG.png").write_bytes(b"unrelated")
    iflowcli.decompress_files(".", force=True, remove=True)
    assert {name: Path(name).read_bytes() for name in names(folder)} == {**ODD_NAMES, "IMG.png": b"unrelated"}


def test_a_usual_name_costs_nothing_and_a_renamed_file_is_named_as_usual(folder, image):
    Path("IMG.PNG").write_bytes(PNG)
    iflowcli.compress_files(".", remove=True)
    os.rename("IMG.ifl", "holiday.ifl")
    assert Path("a.ifl").read_bytes() == IFL
    assert iflowcli.decompress_file("holiday.ifl").output == Path("holiday.png")
    assert iflowcli.decompress_file("holiday.ifl", name=True).output == Path("IMG.PNG")


@pytest.mark.parametrize("stored", [b"./a.sh", b"./a/../b.png", b"./../a", b"./.bashrc", b"a.PNG"])
def test_no_other_stored_name_is_used_unasked(folder, stored):
    Path("a.ifl").write_bytes(b"".join(write_record(replace(read_record(IFL), name=stored))))
    assert iflowcli.decompress_file("a.ifl").output == Path("a.png")


@pytest.fixture
def moves(monkeypatch):
    """Windows's rules for read-only files, and a log of the flags that files are moved with."""
    unlink, log = os.unlink, []

    def refuse_read_only(path):
        if os.path.isfile(path) and not os.stat(path).st_mode & stat.S_IWRITE:
            raise PermissionError(errno.EACCES, "Access is denied")

    def move_file(source, target, flags):
        if os.path.exists(target) and not flags & 1:
            raise FileExistsError
        refuse_read_only(target)
        os.replace(source, target)
        log.append(flags)

    monkeypatch.setattr(windows, "IS_WINDOWS", True)
    monkeypatch.setattr(windows, "_move_file", move_file)
    monkeypatch.setattr(os, "unlink", lambda path: refuse_read_only(path) or unlink(path))
    return log


def test_on_windows_read_only_files_leave_nothing_behind_and_moves_are_flushed(folder, image, moves):
    image.chmod(0o444)
    iflowcli.compress_file(image)
    assert names(folder) == ["a.ifl", "a.png"]
    iflowcli.compress_file(image, force=True, remove=True)
    assert names(folder) == ["a.ifl"] and moves == [8, 9]
    assert stat.S_IMODE(os.stat("a.ifl").st_mode) == 0o444
