"""Compression levels, wherever a caller can ask for one."""

import io
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr
from commands import iflow
from PIL import Image
from pngs import make_png

import iflowcli
import iflowcli.pillow
from iflowcli.zarr import IflowCodec


def test_the_ends_and_the_middle_have_other_names(photo):
    fast, default, best = (iflowcli.encode(photo, level=level) for level in (1, 5, 9))
    assert len(fast) > len(default) > len(best)
    assert fast == iflowcli.encode(photo, fast=True) == iflowcli.encode(photo, fast=True, level=np.int8(1))
    assert default == iflowcli.encode(photo)
    assert best == iflowcli.encode(photo, best=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"level": level}, "from 1 to 9") for level in (0, 10, -3, 5.0, "5", True)),
        ({"level": 3, "best": True}, "choose one of best and level 3"),
        ({"level": 9, "fast": True}, "choose one of fast and level 9"),
        ({"level": 5, "model": "photo"}, "level 5 chooses the model itself"),
    ],
)
def test_a_level_that_is_none_or_is_contradicted_is_refused(options, message, photo):
    with pytest.raises(iflowcli.IflowError, match=message):
        iflowcli.encode(photo, **options)


def test_files_and_pillow_take_a_level(photo, folder):
    Path("a.png").write_bytes(png := make_png(photo))
    fast = iflowcli.compress_png(png, fast=True)
    assert iflowcli.compress_png(png, level=1) == fast
    assert iflowcli.compress_file("a.png", level=1).output.read_bytes() == fast
    assert iflowcli.compress_files(["a.png"], level=1, output_dir="out")[0].output.read_bytes() == fast
    by_level, by_name = io.BytesIO(), io.BytesIO()
    Image.fromarray(photo).save(by_level, "IFL", level=1)
    Image.fromarray(photo).save(by_name, "IFL", fast=True)
    assert by_level.getvalue() == by_name.getvalue()


def test_a_stored_configuration_has_a_level_only_if_one_was_given(photo):
    plain, fast = {"best": False, "fast": False}, iflowcli.encode(photo, fast=True)
    assert numcodecs.get_codec({"id": "iflow"}).get_config() == {"id": "iflow", **plain}
    assert numcodecs.get_codec(numcodecs.get_codec({"id": "iflow", "level": 1}).get_config()).encode(photo) == fast
    assert IflowCodec().to_dict()["configuration"] == plain
    store = {}
    zarr.create_array(
        store, shape=photo.shape, chunks=photo.shape, dtype="u1", serializer=IflowCodec(level=1), compressors=None
    )
    zarr.open_array(store)[:] = photo
    assert store["c/0/0/0"].to_bytes() == fast


def test_the_command_takes_one_level(photo):
    png = make_png(photo)
    assert iflow("-c2", data=png).stdout == iflowcli.compress_png(png, level=2)
    assert iflow("--level", "1", "--fast", data=png).stdout == iflowcli.compress_png(png, level=1)
    for flags in (["-3", "-7"], ["-22"], ["-19"], ["-4", "--best"], ["-4", "--level=6"]):
        assert b"choose one" in iflow(*flags, data=png, code=2).stderr
