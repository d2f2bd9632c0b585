"""Limits, failed allocations and the caller's mistakes."""

import subprocess
import sys

import numpy as np
import pytest
from crafted_records import BZIP2, compressed, repacked
from goldens import GOLDEN
from images import astronaut
from libiflow import ROOT, Reader, Refusal, constant, ffi, library, make
from meanings import by_pillow

import iflowcli

needs_gnu_linker = pytest.mark.skipif(sys.platform != "linux", reason="needs the linker's --wrap")
MODELS = ("photo", "best", "colours", "full", "lean", "sensor", "graphics", "fast", "jpeg", "blocks")


def watch(mode, paths):
    """What tests/c/allocations.c prints for each file. It checks the rest itself."""
    make("build/lib/allocations")
    done = subprocess.run([ROOT / "build" / "lib" / "allocations", mode, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = [tuple(map(int, line.split())) for line in done.stdout.splitlines()]
    assert len(found) == len(paths)
    return found


def saved(folder, files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return [folder / name for name in files]


@pytest.fixture
def small_files(folder):
    """Between them they reach every allocation."""
    tiny = astronaut()[100:108, 200:212]
    files = {model: iflowcli.encode(tiny, model=model) for model in MODELS}
    files["profile"] = repacked(compressed(by_pillow(tiny, "PNG", icc_profile=bytes(99)), model="fast"), BZIP2)
    files["file.jpg"] = compressed(by_pillow(astronaut()[:48, :48], "JPEG", icc_profile=bytes(999)))
    names = ("full-holes", "levels-table", "colour-list", "recast-enlarged", "animation", "fast-guessing")
    names += ("rasters/palette.bmp", "branches/meaning/turned-deflate", "branches/meaning/animation")
    names += ("branches/series/palette", "branches/numbers/turned-with-two-runs", "branches/parts/two-rows")
    names += ("branches/numbers/packed-doubles", "branches/copies/collage-0")
    gif = min(GOLDEN.glob("branches/gif/*.ifl"), key=lambda path: path.stat().st_size)
    return [*saved(folder, files), *(GOLDEN / f"{name}.ifl" for name in names), gif]


@needs_gnu_linker
def test_any_allocation_may_fail(small_files):
    assert all(count > 5 for count, _ in watch("fail", small_files))
    assert watch("fail", [GOLDEN / "branches/general/every-way.ifl"])[0][0] > 3


@needs_gnu_linker
def test_the_limit_on_memory_holds_and_asks_for_little_more(small_files, folder):
    wide = np.tile(astronaut()[100:102], (1, 4, 1))
    shapes = {"wide": wide, "tall": wide.swapaxes(0, 1), "square": astronaut()[:128, :128]}
    cases = [(model, shape) for model in MODELS for shape in shapes if model != "best" or shape == "wide"]
    files = {f"{model}-{shape}": iflowcli.encode(shapes[shape], model=model) for model, shape in cases}
    files |= {f"{shape}.jpg": compressed(by_pillow(shapes[shape], "JPEG", quality=95)) for shape in shapes}
    for limit, peak in watch("limit", small_files + saved(folder, files)):
        assert peak <= limit <= 3 * peak + (9 << 20)


def test_the_limit_on_pixels_counts_every_frame():
    reader = Reader((GOLDEN / "animation.ifl").read_bytes())
    pixels = sum(np.prod(reader.picture(n, "SAMPLES", "WIDTH", "HEIGHT")) for n in range(reader.get("FRAMES")))
    reader.limit("MAX_PIXELS", int(pixels) - 1)
    with pytest.raises(Refusal, match=f"has {pixels:,} pixels, over the limit of {pixels - 1:,}") as refusal:
        reader.decode(area=(0, 0, 1, 1))
    assert refusal.value.result == "LIMIT"
    reader.limit("MAX_PIXELS", int(pixels))
    assert reader.decode().size


def test_a_reader_recovers_from_a_limit_within_an_animation():
    data = (GOLDEN / "animation.ifl").read_bytes()
    reader, last = Reader(data), Reader(data).get("PAGES") - 1
    reader.decode(0, "RGBA8")
    reader.limit("MAX_MEMORY", 100_000)
    with pytest.raises(Refusal, match="more memory than the limit of 100,000 bytes"):
        reader.decode(last, "RGBA8")
    reader.limit("MAX_MEMORY", 1 << 30)
    assert np.array_equal(reader.decode(last, "RGBA8"), Reader(data).decode(last, "RGBA8"))


def test_a_stack_is_gone_through_where_memory_has_no_room_to_keep_a_part():
    stack = np.full((40, 500, 500), 7, np.uint8)
    reader = Reader(iflowcli.encode(stack, fast=True), max_memory=stack.nbytes // 2)
    assert all(np.array_equal(reader.decode(page)[..., 0], stack[page]) for page in range(3))


def test_pixels_go_to_their_rows_and_nowhere_else():
    reader = Reader((GOLDEN / "type2-depth16.ifl").read_bytes())
    area, stride, row_bytes = ffi.new("iflow_rect *", (3, 4, 5, 2)), 37, 30
    memory = bytearray(b"?" * 80)
    unaligned = ffi.from_buffer(memory) + 1
    reader.check(reader.lib.iflow_decode(reader.handle, 0, 0, area, unaligned, stride, stride + row_bytes))
    first, second = (row.tobytes() for row in reader.decode()[4:6, 3:8])
    assert memory == (b"?" + first + b"?" * 7 + second).ljust(80, b"?")


@pytest.mark.parametrize(
    "changes",
    [
        {"picture": 1},
        {"picture": -1},
        {"format": 99},
        {"area": (0, 0, 0, 1)},
        {"area": (29, 0, 2, 1)},
        {"area": (0, 0xFFFFFFFF, 1, 2)},
        {"stride": 29},
        {"stride": 1 << 63},
        {"size": 599},
        {"pixels": ffi.NULL},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_wrong_argument_is_an_error(changes):
    memory = ffi.new("char[600]")

    def decode(picture=0, format=0, area=(0, 0, 30, 20), pixels=memory, stride=30, size=600):
        return reader.lib.iflow_decode(
            reader.handle, picture, format, ffi.new("iflow_rect *", area), pixels, stride, size
        )

    reader = Reader((GOLDEN / "array.ifl").read_bytes())
    assert decode(**changes) == constant("ERROR_ARGUMENT")
    assert decode() == constant("SUCCESS")


@pytest.mark.parametrize(("is_null", "result"), [(True, "ERROR_MEMORY"), (False, "ERROR_ARGUMENT")])
def test_every_function_takes_a_reader_with_nothing_open(is_null, result):
    lib, unopened = library(), Reader()
    handle = ffi.NULL if is_null else unopened.handle
    lib.iflow_set_runner(handle, ffi.NULL, ffi.NULL)
    codes = [
        lib.iflow_set_limit(handle, 99, 1),
        lib.iflow_open(handle, ffi.NULL, 5),
        lib.iflow_next_record(handle),
        lib.iflow_get_bytes(handle, 0, 0, ffi.NULL, ffi.NULL),
        lib.iflow_decode(handle, 0, 0, ffi.NULL, ffi.NULL, 0, 0),
    ]
    assert set(codes) == {constant(result)} and ffi.string(lib.iflow_message(handle))
    assert {
        lib.iflow_get(handle, 0),
        lib.iflow_get_picture(handle, 0, 0, 0),
        lib.iflow_get_segment(handle, 0, 0, 0, 0),
    } == {-1}
    assert lib.iflow_get_segment_model(handle, 0, 0, 0) == ffi.NULL
