"""iflow inside Pillow, numcodecs and Zarr."""

import io
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr
from images import astronaut, deep
from PIL import Image

import iflowcli
import iflowcli.pillow

STACK = deep(astronaut()[80:150, 190:270]).transpose(2, 0, 1) >> 4


def test_pillow_opens_from_the_header_alone(photo):
    file = io.BytesIO(iflowcli.encode(photo)[:12])
    image = Image.open(file)
    assert (image.size, image.mode) == ((120, 96), "RGB")
    with pytest.raises(OSError, match="truncated"):
        image.load()


@pytest.mark.parametrize(("name", "mode"), [("a.tif", "RGBA"), ("a.bmp", "P"), ("a.pbm", "1")])
def test_pillow_opens_what_was_another_format(name, mode, photo, folder):
    original = Image.fromarray(photo).convert(mode)
    original.save(name)
    with Image.open(iflowcli.compress_file(name).output) as image:
        image.info["mine"], mode_at_first = 1, image.mode
        assert np.array_equal(image.convert("RGBA"), original.convert("RGBA"))
        assert image.mode == mode_at_first and image.info["mine"] == 1


@pytest.mark.parametrize(
    "array", [STACK, STACK.T, STACK[0, 0], STACK[:1, :1, :1], STACK.astype("i1"), STACK.astype(">u2")]
)
def test_numcodecs(array):
    codec, out = numcodecs.get_codec({"id": "iflow", "fast": True}), np.empty_like(array.copy(order="A"))
    array = array.copy(order="A")
    codec.decode(codec.encode(array), out)
    assert np.array_equal(out, array) and numcodecs.get_codec(codec.get_config()) == codec


def test_floats_are_refused():
    with pytest.raises(iflowcli.InputError, match="float32"):
        numcodecs.get_codec({"id": "iflow"}).encode(STACK.astype("f4"))


@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2, "compressors": {"id": "iflow"}},
        {"serializer": {"name": "iflow"}, "compressors": None},
    ],
)
@pytest.mark.parametrize("array", [STACK, STACK.astype(np.int16) - 2000])
def test_zarr(array, options, folder):
    zarr.create_array("a.zarr", shape=array.shape, dtype=array.dtype, chunks=(2, 70, 64), **options)[:] = array
    assert np.array_equal(zarr.open_array("a.zarr")[:], array)
    chunks = [path for path in Path("a.zarr").rglob("*") if path.name[0].isdigit() and path.is_file()]
    assert len(chunks) == 4 and all(path.read_bytes().startswith(b"\x89IFL") for path in chunks)
    assert sum(path.stat().st_size for path in chunks) < 0.75 * array.nbytes
