"""Two files with one name between them: neither may be lost."""

import io
import os
import unicodedata

import pytest
from commands import iflow, names, refusal
from pngs import png_of_kind

import iflowcli
from iflowcli.files import places

FIRST, SECOND = png_of_kind(2, 8), png_of_kind(2, 8, 20, 20)


def test_inputs_that_clash_are_all_left_alone(folder):
    (folder / "a.png").write_bytes(FIRST)
    (folder / "a.PNG").write_bytes(SECOND)
    errors = iflow("compress", "-rf", "--rm", ".", code=1).stderr
    assert errors.count(b"rename one, or give it an output of its own with -o") == 2
    assert names(folder) == ["a.PNG", "a.png"]


@pytest.mark.parametrize("command", ["compress", "decompress"])
def test_force_is_only_advised_for_the_same_picture(folder, command):
    source = "a.png" if command == "compress" else "a.ifl"
    (folder / "a.png").write_bytes(FIRST)
    (folder / "a.ifl").write_bytes(iflowcli.compress_png(FIRST))
    assert refusal(command, source).endswith("holds the same picture; -f replaces it")
    (folder / "a.png").write_bytes(SECOND)
    line = refusal(command, source)
    assert "holds a different picture" in line and "-f" not in line


@pytest.fixture
def card(folder, monkeypatch):
    """A folder that, like an exFAT card or APFS, finds a name in any case and Unicode form."""
    root = folder / "card"
    root.mkdir()
    listdir = os.listdir

    def found(path):
        if isinstance(path, int) or not (whole := os.path.abspath(os.fsdecode(path))).startswith(f"{root}/"):
            return path
        parent, name = os.path.split(whole)
        parent = found(parent)
        try:
            entries = {unicodedata.normalize("NFC", entry.lower()): entry for entry in listdir(parent)}
        except OSError:
            entries = {}
        return os.path.join(parent, entries.get(unicodedata.normalize("NFC", name.lower()), name))

    def redirected(call, paths):
        return lambda *given, **options: call(*map(found, given[:paths]), *given[paths:], **options)

    for name in ("stat", "lstat", "open", "mkdir", "unlink", "rmdir", "listdir", "link", "replace"):
        monkeypatch.setattr(os, name, redirected(getattr(os, name), 2 if name in ("link", "replace") else 1))
    monkeypatch.setattr(io, "open", redirected(io.open, 1))
    return root


def two_inputs(folder, first, second):
    for path, contents in ((folder / "x" / first, FIRST), (folder / "y" / second, SECOND)):
        path.parent.mkdir(parents=True)
        path.write_bytes(contents)
    return ["x", "y"]


ALIKE = [("a.png", "A.png"), ("\u00e9.png", "e\u0301.png"), ("in/a.png", "IN/a.png")]


@pytest.mark.parametrize("pair", ALIKE)
@pytest.mark.parametrize("earlier_run", [False, True])
def test_names_that_the_file_system_confuses_clash(folder, card, pair, earlier_run):
    inputs = two_inputs(folder, *pair)
    if earlier_run:
        iflowcli.compress_files(["x"], output_dir=card / "new")
    results = iflowcli.compress_files(inputs, output_dir=card / "new", force=True, remove=True)
    assert ["also the output of" in result.message for result in results] == [True, True]
    assert len(names(folder)) == 2 + earlier_run and len(os.listdir(card)) == earlier_run


@pytest.mark.parametrize("pair", ALIKE)
def test_names_that_it_tells_apart_do_not(folder, pair):
    results = iflowcli.compress_files(two_inputs(folder, *pair), output_dir="out", remove=True)
    assert [result.status for result in results] == ["ok", "ok"] and len(names(folder)) == 2


@pytest.mark.parametrize("earlier_run", [False, True])
def test_no_run_replaces_what_it_wrote_even_if_planning_missed_the_clash(folder, card, earlier_run, monkeypatch):
    monkeypatch.setattr(places, "loosely", lambda name: name)
    inputs = two_inputs(folder, "a.png", "A.png")
    if earlier_run:
        iflowcli.compress_files(["x"], output_dir=card)
    results = iflowcli.compress_files(inputs, output_dir=card, force=True, remove=True)
    assert [result.status for result in results] == ["ok", "failed"]
    assert (card / "a.ifl").read_bytes() == iflowcli.compress_png(FIRST) and (folder / "y/A.png").exists()


def test_png_bytes_never_get_the_name_of_another_format(folder):
    (folder / "a.ifl").write_bytes(iflowcli.compress_png(FIRST))
    assert "is named as a JPEG" in refusal("decompress", "--rm", "a.ifl", "-o", "b.JPG")
    with pytest.raises(iflowcli.FileError, match="a WebP"):
        iflowcli.decompress_file("a.ifl", "b.webp")
    iflow("decompress", "a.ifl", "-o", "b.out")
    assert names(folder) == ["a.ifl", "b.out"] and (folder / "b.out").read_bytes().startswith(b"\x89PNG")
