"""Lists of files, patterns on Windows, and files that raise what nobody expected."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from commands import IFLOW, iflow, names, patched
from PIL import Image
from pngs import png_of_kind

import iflowcli
from iflowcli.cli import iflow as command_line
from iflowcli.cli.wildcards import expanded

PNG = png_of_kind(2, 8)
IFL = iflowcli.compress_png(PNG)
FAULT = """
import iflowcli.formats.pnm as pnm, iflowcli.cli.info as info
def fault(*arguments):
    raise KeyError("two\\nlines")
pnm.peek_pixels = pnm.take_apart = info._as_line = fault
"""


@pytest.mark.parametrize(
    ("options", "listed", "taken"),
    [
        ([], b"a b.png\r\n\n-\n", ["-.ifl", "a b.ifl"]),
        (["--null"], b"c\n.png", ["c\n.ifl"]),
        ([], b"c\n.png\0a b.png\0", ["a b.ifl", "c\n.ifl"]),
        ([], b"", []),
    ],
)
def test_a_list_of_files_on_standard_input(folder, options, listed, taken):
    for name in ("a b.png", "c\n.png", "-"):
        Path(name).write_bytes(PNG)
    assert iflow("--files-from", "-", *options, data=listed).stdout == b""
    assert [name for name in names(folder) if name.endswith(".ifl")] == taken


def test_info_takes_folders_and_lists(folder):
    os.makedirs("in/deep")
    for name in ("in/a.ifl", "in/deep/B.IFL", "in/c.png", "d.ifl"):
        Path(name).write_bytes(IFL)
    Path("in/bad.ifl").write_bytes(IFL + b"\n")
    done = iflow("-lr", "--json", "in", "--files-from", "-", data=b"d.ifl", code=1)
    files = [json.loads(line)["file"] for line in done.stdout.splitlines()]
    assert files == ["in/a.ifl", "in/bad.ifl", "in/deep/B.IFL", "d.ifl"]
    assert b"in/bad.ifl: has a newline" in done.stderr and b"first %d bytes" % len(IFL) in done.stderr


def test_lines_wait_for_a_non_blocking_pipe(folder):
    Path("a.ifl").write_bytes(IFL)
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    full = os.write(writer, bytes(1 << 20))
    with subprocess.Popen([*IFLOW, "info", "absent", "a.ifl"], stdout=writer, stderr=subprocess.PIPE) as process:
        os.close(writer)
        assert b"absent" in process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        with open(reader, "rb") as pipe:
            assert pipe.read()[full:].startswith(b"a.ifl: 37x29")


@pytest.mark.parametrize("arguments", [["compress", "a.pgm", "old.pgm", "b.png"], ["info", "c.ifl", "c.ifl"]])
def test_no_fault_ends_a_batch(folder, arguments):
    files = {"a.pgm": b"P5 1 1 255 x", "old.pgm": b"P5 1 1 255 x", "old.pgm.ifl": IFL, "b.png": PNG, "c.ifl": IFL}
    for name, contents in files.items():
        Path(name).write_bytes(contents)
    done = subprocess.run(patched(FAULT, *arguments), capture_output=True, text=True)
    complaints = [line for line in done.stderr.splitlines() if line.startswith("iflow: ")]
    assert done.returncode == 1 and "Traceback" not in done.stderr and len(complaints) == 2
    assert complaints[1] == f"iflow: {arguments[1]}: met a fault in iflow (KeyError: 'two\\nlines')"
    assert Path("b.ifl").exists() == ("b.png" in arguments)


def test_on_windows_a_name_that_exists_wins_and_no_output_is_a_pattern(folder):
    for name in ("scan[1].png", "scan1.png", "scan2.png", "out1.ifl"):
        Path(name).write_bytes(PNG)
    assert expanded(["scan[1].png", "-fo", "out[1].ifl"]) == ["scan[1].png", "-fo", "out[1].ifl"]
    assert expanded(["scan?.png", "none*"]) == ["scan1.png", "scan2.png", "none*"]
    as_on_windows = "import iflowcli.cli; iflowcli.cli.IS_WINDOWS = True"
    subprocess.run(patched(as_on_windows, "--rm", "-f", "scan[1].png", "*2.png"), check=True)
    assert names(folder) == ["out1.ifl", "scan1.png", "scan2.ifl", "scan[1].ifl"]


def test_an_output_named_as_another_format_is_warned_of(folder):
    Path("a.png").write_bytes(PNG)
    (warning,) = iflowcli.compress_file("a.png", "new.TIF").warnings
    assert "holds .ifl data" in warning and iflowcli.compress_file("a.png", "new.out").warnings == ()


@pytest.mark.parametrize(
    ("mode", "options", "words"),
    [
        ("RGBA", {}, "120x96 8-bit RGBA,"),
        ("CMYK", {}, "uint8 (96, 120, 4),"),
        ("RGB", {"compression": "jpeg"}, "a .tif file kept as bytes,"),
    ],
)
def test_info_names_no_colours_that_a_file_lacks(folder, photo, mode, options, words):
    Image.fromarray(photo).convert(mode).save("a.tif", **options)
    iflowcli.compress_file("a.tif", fast=True)
    assert CliRunner().invoke(command_line, ["info", "a.tif.ifl"]).stdout.startswith(f"a.tif.ifl: {words}")


def test_info_says_that_an_archive_holds_no_image(folder):
    Path("a.ifl").write_bytes(iflow(data=bytes(10240)).stdout)
    done = CliRunner().invoke(command_line, ["info", "a.ifl"])
    assert (done.exit_code, done.stdout) == (0, "") and "holds no image" in done.stderr
