"""A file of several images as one stack, or as a file for each."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from commands import iflow, names
from images import astronaut
from PIL import Image
from pngs import make_png

import iflowcli
from iflowcli.cli import iflow as command_line

FRAMES = np.stack([astronaut()[top : top + 20, 190:220] for top in range(80, 130, 10)])


def tiff_of(frames):
    tifffile.imwrite(file := io.BytesIO(), frames, photometric="rgb")
    return file.getvalue()


def animation_of(frames):
    first, *others = map(Image.fromarray, frames)
    first.save(file := io.BytesIO(), "PNG", save_all=True, append_images=others)
    return file.getvalue()


def joined(*files):
    for number, contents in enumerate(files):
        Path(f"in{number}").write_bytes(contents)
    records = [iflowcli.compress_file(f"in{number}", fast=True, remove=True).output for number in range(len(files))]
    Path("all.ifl").write_bytes(b"".join(path.read_bytes() for path in records))
    for path in records:
        path.unlink()


@pytest.fixture
def mixed(folder):
    joined(make_png(FRAMES[0]), tiff_of(FRAMES[1:3]), animation_of(FRAMES[3:]))


@pytest.mark.parametrize(("name", "read"), [("stack.tif", tifffile.imread), ("stack.npy", np.load)])
def test_records_pages_and_frames_make_one_stack(mixed, name, read):
    result = iflowcli.decompress_file("all.ifl", name, remove=True)
    assert np.array_equal(read(name), FRAMES)
    assert result.input_bytes == Path("all.ifl").stat().st_size and "was kept" in result.warnings[0]


def test_tiffs_are_stacked_too_unless_no_format_is_asked_for(folder):
    joined(*(files := [tiff_of(frame) for frame in FRAMES]))
    assert np.array_equal(tifffile.imread(iflowcli.decompress_file("all.ifl", "stack.tif").output), FRAMES)
    assert iflowcli.decompress_file("all.ifl").output.read_bytes() == b"".join(files)


def test_zeros_may_part_the_images_of_a_stream(folder):
    stream = b"".join(make_png(frame) + bytes(count) for frame, count in zip(FRAMES, (1, 7, 0, 40_000, 3), strict=True))
    Path("all.ifl").write_bytes(iflow("-1", data=stream).stdout)
    assert iflowcli.decompress_file("all.ifl").output.read_bytes() == stream
    assert not iflowcli.decompress_file("all.ifl", "stack.npy").warnings
    assert np.array_equal(np.load("stack.npy"), FRAMES)


@pytest.mark.parametrize("rest", [make_png(FRAMES[2])[:500], b"--boundary" + make_png(FRAMES[2])], ids=["cut", "late"])
def test_a_conversion_warns_of_an_image_that_was_kept_as_bytes(folder, rest):
    Path("all.ifl").write_bytes(iflow("-1", data=make_png(FRAMES[0]) + make_png(FRAMES[1]) + rest).stdout)
    for name in ("stack.tif", "all.ppm", "f%d.png"):
        (warning,) = iflowcli.decompress_file("all.ifl", name).warnings
        assert "further image" in warning
    assert not iflowcli.decompress_file("all.ifl").warnings


def test_a_piped_stream_with_bytes_between_is_one_stack_and_one_image_is_none():
    for count, expected in ((3, FRAMES[:3]), (1, FRAMES[0])):
        packed = iflow("-1", data=b"".join(make_png(frame) + b"\n" for frame in FRAMES[:count])).stdout
        converted = iflow("-d", "--verify", "--format", "npy", data=packed).stdout
        assert np.array_equal(np.load(io.BytesIO(converted)), expected)


@pytest.mark.parametrize("suffix", [".png", ".ppm", ".tif"])
def test_records_pages_and_frames_are_numbered(mixed, folder, suffix):
    result = iflowcli.decompress_file("all.ifl", f"f%03d{suffix}", remove=True, verify=True)
    made = [f"f00{number}{suffix}" for number in range(1, 6)]
    assert names(folder) == ["all.ifl", *made]
    assert np.array_equal([Image.open(name).convert("RGB") for name in made], FRAMES)
    assert result.output_bytes == sum(Path(name).stat().st_size for name in made)
    assert suffix != ".png" or Path(made[0]).read_bytes() == make_png(FRAMES[0])


def test_numbered_files_replace_nothing_unasked(mixed, folder):
    Path("2.png").write_bytes(b"precious")
    with pytest.raises(iflowcli.FileError, match=r"2\.png already exists"):
        iflowcli.decompress_file("all.ifl", "%d.png")
    iflow("-d", "--skip-existing", "all.ifl", "-o", "%d.png")
    assert len(names(folder)) == 6 and Path("2.png").read_bytes() == b"precious"
    Path("all.ifl").rename("4.png")
    with pytest.raises(iflowcli.FileError, match="is an input"):
        iflowcli.decompress_file("4.png", "%d.png", force=True)
    assert np.array_equal(Image.open("2.png"), FRAMES[1])


def test_a_missing_model_is_not_taken_for_an_output_that_is_there(mixed, folder, monkeypatch):
    def absent(*arguments):
        raise iflowcli.ModelError("needs a model that is not here")

    monkeypatch.setattr("iflowcli.files.numbering.unpack", absent)
    done = CliRunner().invoke(command_line, ["-d", "--skip-existing", "all.ifl", "-o", "%d.png"])
    assert (done.exit_code, names(folder)) == (1, ["all.ifl"]) and "needs a model" in done.stderr


@pytest.mark.parametrize("name", ["a%20dog.png", "100%done.png", "%d%d.png", "%d.out"])
def test_other_names_with_a_percent_sign_are_only_names(folder, name):
    joined(png := make_png(FRAMES[0]))
    iflowcli.decompress_file("all.ifl", name)
    assert Path(name).read_bytes() == png


def test_converted_images_are_not_glued_into_a_file_that_shows_one(folder):
    joined(*map(make_png, FRAMES[:2]))
    with pytest.raises(iflowcli.InputError, match=r"-o f%03d\.bmp numbers them"):
        iflowcli.decompress_file("all.ifl", "all.bmp")
    assert names(folder) == ["all.ifl"]
    assert iflowcli.decompress_file("all.ifl", "all.ppm").output.read_bytes().count(b"P6\n30 20") == 2
