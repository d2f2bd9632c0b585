"""Permissions, ACLs, extended attributes and links."""

import errno
import fcntl
import json
import os
import struct

import pytest
from commands import iflow
from pngs import png_of_kind

import iflowcli

ACL, INHERITED = "system.posix_acl_access", "system.posix_acl_default"
NOBODY = 0xFFFFFFFF
# In Linux's form: owner rw, user 4321 rw, group nothing, mask rw, others nothing.
ENTRIES = [(1, 6, NOBODY), (2, 6, 4321), (4, 0, NOBODY), (16, 6, NOBODY), (32, 0, NOBODY)]
PRIVATE = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in ENTRIES)


@pytest.fixture
def image(folder):
    (folder / "a.png").write_bytes(png_of_kind(2, 8))
    return folder / "a.png"


def mark(path, name, value):
    try:
        os.setxattr(path, name, value)
    except (AttributeError, OSError):
        pytest.skip(f"this file system has no {name}")


def unsupported(*arguments):
    raise OSError(errno.ENOTSUP, "not supported")


def test_the_acl_and_tags_go_there_and_back(folder, image):
    mark(image, ACL, PRIVATE)
    mark(image, "user.xdg.tags", b"holiday")
    for command, source, made in (("compress", "a.png", "a.ifl"), ("decompress", "a.ifl", "a.png")):
        assert b"warning" not in iflow(command, "--rm", source).stderr
        assert (os.getxattr(made, ACL), os.getxattr(made, "user.xdg.tags")) == (PRIVATE, b"holiday")


def test_where_they_cannot_go_access_narrows_and_rm_warns(folder, image, monkeypatch):
    mark(image, ACL, PRIVATE)
    mark(image, "user.xdg.tags", b"holiday")
    monkeypatch.setattr(os, "setxattr", unsupported)
    assert iflowcli.compress_file(image).warnings == ()
    (warning,) = iflowcli.compress_file(image, force=True, remove=True).warnings
    assert "ACL" in warning and "user.xdg.tags" in warning
    assert (folder / "a.ifl").stat().st_mode & 0o777 == 0o600


def test_the_folder_lends_the_output_no_acl(folder, image):
    image.chmod(0o640)
    mark(folder, INHERITED, PRIVATE)
    iflowcli.compress_file(image)
    assert ACL not in os.listxattr("a.ifl")


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to give a file away")
def test_another_group_gains_nothing(folder, image, monkeypatch):
    os.chown(image, -1, 4321)
    image.chmod(0o664)
    monkeypatch.setattr(os, "chown", unsupported)
    assert "permissions" in iflowcli.compress_file(image, remove=True).warnings[0]
    assert (folder / "a.ifl").stat().st_mode & 0o777 == 0o644


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to give a file away")
def test_a_lost_group_is_warned_of_though_the_mode_is_kept(image, monkeypatch):
    os.chown(image, -1, 4321)
    image.chmod(0o644)
    monkeypatch.setattr(os, "chown", unsupported)
    (warning,) = iflowcli.compress_file(image, remove=True).warnings
    assert warning.startswith("its group could not be given")


@pytest.mark.parametrize(("link", "words"), [(os.symlink, "symbolic link"), (os.link, "other hard links")])
def test_removing_a_link_warns_that_no_space_is_freed(folder, image, link, words):
    link("a.png", "b.png")
    done = iflow("compress", "--rm", "--json", "b.png")
    assert words in done.stderr.decode() and words in json.loads(done.stdout)["warnings"][0]
    assert image.exists() and not os.path.lexists("b.png")


@pytest.mark.parametrize("works", [True, False])
def test_rm_asks_for_a_full_sync_where_there_is_one(image, works, monkeypatch):
    calls = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(
        fcntl, "fcntl", lambda _, request, *lease: lease or (calls.append(request) if works else unsupported())
    )
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    iflowcli.compress_file(image, remove=True)
    assert calls == [51 if works else "fsync"] * 2
