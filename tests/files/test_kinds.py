"""Which kinds of file in a folder are taken, and what is said of the others."""

import shutil
from pathlib import Path

import pytest
from commands import iflow, names
from PIL import Image

import iflowcli
from iflowcli.archive.previews import file_for_viewer
from iflowcli.archive.unpack import open_record
from iflowcli.codec.settings import Settings

IMAGES = ["B.JPEG", "a.png", "c.jpg", "d.gif", "e.tif"]


@pytest.fixture
def album(photo, folder):
    (album := Path("album")).mkdir()
    for name in IMAGES:
        Image.fromarray(photo[:24, :32]).save(album / name)
    (album / "notes.txt").write_text("no image")
    return album


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ({}, ["a.png"]),
        ({"all_formats": True}, ["a.png", "e.tif"]),
        ({"include": "jpeg"}, ["B.JPEG", "a.png", "c.jpg"]),
        ({"include": "JPG, gif"}, ["B.JPEG", "a.png", "c.jpg", "d.gif"]),
        ({"include": ["gif"], "all_formats": True}, ["a.png", "d.gif", "e.tif"]),
        ({"include": "all"}, IMAGES),
    ],
)
def test_only_what_is_asked_for_is_taken_and_it_all_comes_back(album, options, taken):
    before = {path.name: path.read_bytes() for path in album.iterdir()}
    results = iflowcli.compress_files(album, remove=True, **options)
    assert sorted((result.input.name, result.status) for result in results) == [(name, "ok") for name in taken]
    assert [name for name in IMAGES if not (album / name).exists()] == taken
    iflowcli.decompress_files(album, remove=True)
    assert {path.name: path.read_bytes() for path in album.iterdir()} == before


@pytest.mark.parametrize(("name", "keyword"), [("c.jpg", "jpeg"), ("d.gif", "gif")])
def test_a_jpeg_or_gif_called_png_is_only_removed_if_its_format_is_included(album, name, keyword):
    Path("other").mkdir()
    shutil.copy(album / name, "other/x.png")
    (result,) = iflowcli.compress_files("other", remove=True, all_formats=True)
    assert result.status == "failed" and f"--include {keyword}" in result.message
    assert names(Path("other")) == ["x.png"]
    iflowcli.compress_files("other", remove=True, include=keyword)
    assert names(Path("other")) == ["x.ifl"]
    iflowcli.decompress_files("other")
    assert Path("other/x.png").read_bytes() == (album / name).read_bytes()


def test_a_file_that_is_named_is_taken_whatever_its_format(album):
    assert [result.status for result in iflowcli.compress_files([album / "c.jpg", album / "d.gif"])] == ["ok", "ok"]


def test_a_desktops_viewer_gets_the_gif_so_that_it_plays(album):
    record = open_record(iflowcli.compress_file(album / "d.gif").output.read_bytes())
    assert file_for_viewer(record, Settings()) == ((album / "d.gif").read_bytes(), ".gif")


def test_the_summary_counts_what_was_passed_over_and_names_the_option(album):
    size = sum((album / name).stat().st_size for name in ("B.JPEG", "c.jpg", "d.gif"))
    said = iflow("compress", "-r", "-a", "--rm", album).stderr.decode()
    assert f"3 other images (JPEG, GIF; {size / 1000:.1f} kB) passed over; --include jpeg,gif takes them" in said
    assert b"passed over" not in iflow("compress", "-r", "--include", "jpeg", "--include", "gif", album).stderr


def test_an_unknown_format_is_refused_before_anything_is_done(album):
    assert b"'webp' is no format" in iflow("compress", "-r", "--include", "gif,webp", album, code=2).stderr
    with pytest.raises(iflowcli.InputError, match="'webp' is no format"):
        iflowcli.compress_files(album, include="webp")
    assert not list(album.glob("*.ifl"))
