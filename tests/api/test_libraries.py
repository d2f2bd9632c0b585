"""iflow inside Pillow, numcodecs and Zarr."""

import importlib
import io
import os
from pathlib import Path
from unittest import mock

import numcodecs
import numpy as np
import pytest
import zarr
import zarr.buffer.cpu
from golden_meaning import FOLDER
from images import astronaut, deep
from meanings import GREY, PLANES, RGB, cases, tiff
from measurements import any_bits
from PIL import Image, ImageSequence

import iflowcli
import iflowcli.pillow
from iflowcli.archive.unpack import open_record
from iflowcli.container.format import write_record
from iflowcli.models import registry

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


@pytest.mark.parametrize("name", ["unlike-pages", "imagej", "orientations", "two-sizes", "turned-deflate"])
def test_pillow_seeks_to_every_page(name):
    pages = cases()[name].pages
    with Image.open(FOLDER / f"{name}.ifl") as image:
        assert image.size == pages[0].shape[1::-1]
        assert (image.n_frames, image.is_animated) == (len(pages), len(pages) > 1)
        for number in [*range(len(pages)), 0]:
            image.seek(number)
            assert image.tell() == number and np.array_equal(image, pages[number])
        with pytest.raises(EOFError):
            image.seek(len(pages))


def saved_as(kind, photo, **options):
    first, *rest = (Image.fromarray(photo[top : top + 24, :32]) for top in (0, 30, 60))
    first.save("original", kind, save_all=True, append_images=rest, **options)
    return iflowcli.compress_file("original").output


@pytest.mark.parametrize(
    ("kind", "options"),
    [("GIF", {"duration": [30, 50, 70], "loop": 4, "comment": b"hi"}), ("MPO", {"optimize": True})],
)
def test_pillow_sees_the_frames_and_timing_of_a_gif_and_the_pictures_of_an_mpo(kind, options, photo, folder):
    with Image.open(saved_as(kind, photo, **options)) as ours, Image.open("original") as theirs:
        assert (ours.format, ours.n_frames) == ("IFL", 3)
        for number in (0, 1, 2, 0, 2):
            ours.seek(number)
            theirs.seek(number)
            assert (ours.mode, ours.info) == (theirs.mode, theirs.info)
            assert np.array_equal(ours.convert("RGB"), theirs.convert("RGB"))


def test_pillow_decodes_a_gif_only_when_it_is_loaded(photo, folder):
    record = open_record(saved_as("GIF", photo, duration=30).read_bytes())
    record.checksum ^= 1
    image = Image.open(io.BytesIO(b"".join(write_record(record))))
    assert image.info["duration"] == 30
    with pytest.raises(OSError, match="damaged"):
        image.load()


def test_a_streams_images_are_pages():
    arrays = [RGB, GREY[..., None], *PLANES]
    stream = iflowcli.encode(arrays[0]) + iflowcli.encode(arrays[1]) + (FOLDER / "imagej.ifl").read_bytes()
    for page, array in zip(iflowcli.decode_pages(stream), arrays, strict=True):
        np.testing.assert_array_equal(page, array, strict=True)
    for frame, array in zip(ImageSequence.Iterator(Image.open(io.BytesIO(stream))), arrays, strict=True):
        assert np.array_equal(frame, array.squeeze())


def test_pillow_saves_all_pages_of_a_deep_tiff(folder):
    Image.open(io.BytesIO(tiff(*PLANES))).save("a.ifl", save_all=True)
    assert np.array_equal(list(iflowcli.decode_pages(Path("a.ifl").read_bytes())), PLANES)


@pytest.mark.parametrize("hides_first", [False, True])
def test_pillow_saves_every_bit_of_deep_frames(hides_first):
    stack = np.concatenate([STACK, STACK[-1:], STACK[-1:] + 1]) + 300  # in 8 bits they all look the same
    first, *rest = map(Image.fromarray, stack)
    options = {"duration": [40, 50, 60, 70, 80], "loop": 2, "default_image": hides_first, "fast": True}
    first.save(file := io.BytesIO(), "IFL", save_all=True, append_images=iter(rest), **options)
    assert np.array_equal(list(iflowcli.decode_pages(file.getvalue())), stack[int(hides_first) :])
    image = Image.open(file)
    assert image.info["loop"] == 2
    assert np.array_equal([np.array(frame) for frame in ImageSequence.Iterator(image)], stack)
    assert image.info["duration"] == (70 if hides_first else 80)
    with pytest.raises(OSError, match="another depth"):
        first.save(io.BytesIO(), "IFL", save_all=True, append_images=[Image.new("L", first.size)])


def test_imageio_writes_and_reads_every_page(folder):
    imageio = pytest.importorskip("imageio.v3") if not os.environ.get("CI") else importlib.import_module("imageio.v3")
    imageio.imwrite("a.ifl", STACK + 300, plugin="pillow", is_batch=True)
    assert np.array_equal(imageio.imread("a.ifl", plugin="pillow", index=...), STACK + 300)
    assert np.array_equal(imageio.imread(FOLDER / "imagej.ifl", plugin="pillow", index=...), PLANES)
    assert np.array_equal(list(imageio.imiter(FOLDER / "imagej.ifl", plugin="pillow")), PLANES)


@pytest.mark.parametrize(
    "array", [STACK, STACK.T, STACK[0, 0], STACK[:1, :1, :1], STACK.astype("i1"), STACK.astype(">u2")]
)
def test_numcodecs(array):
    codec, out = numcodecs.get_codec({"id": "iflow", "fast": True}), np.empty_like(array.copy(order="A"))
    array = array.copy(order="A")
    codec.decode(codec.encode(array), out)
    assert np.array_equal(out, array) and numcodecs.get_codec(codec.get_config()) == codec


def test_numcodecs_takes_an_empty_buffer():
    codec = numcodecs.get_codec({"id": "iflow"})
    for empty in (b"", np.zeros((0, 5), ">u2")):
        assert bytes(codec.decode(codec.encode(empty))) == b""
    assert codec.decode(codec.encode(empty), empty).size == 0


def test_numcodecs_codes_big_endian_numbers_as_well_and_still_reads_older_chunks():
    codec, big = numcodecs.get_codec({"id": "iflow", "fast": True}), STACK.astype(">u2", order="C")
    assert len(codec.encode(big)) == len(codec.encode(big.astype("<u2"))) + 1
    as_1_1_wrote = iflowcli.encode(big.view("<u2").reshape(-1, big.shape[-1]), fast=True)
    assert bytes(codec.decode(as_1_1_wrote)) == bytes(codec.decode(codec.encode(big))) == big.tobytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dtype": "c8"}, "complex64"),
        ({"dtype": "c16", "chunks": (4, 4), "shards": (8, 8)}, "complex128"),
        ({"shape": (1 << 16, 1 << 16), "chunks": (1 << 16, 1 << 16)}, "pixels"),
        ({"serializer": {"name": "iflow", "configuration": {"best": True, "fast": True}}}, "one of"),
    ],
)
def test_zarr_refuses_when_the_array_is_created(options, cause):
    with pytest.raises(iflowcli.IflowError, match=cause):
        zarr.create_array({}, **{"shape": (8, 8), "dtype": "u1", "serializer": {"name": "iflow"}, **options})


def test_where_zarr_hides_its_filters_the_first_write_refuses_the_type(monkeypatch):
    monkeypatch.setattr("iflowcli.zarr.inspect", mock.Mock(currentframe=lambda: None))
    array = zarr.create_array({}, shape=(8, 8), dtype="c8", serializer={"name": "iflow"})
    with pytest.raises(iflowcli.InputError, match="complex64"):
        array[:] = 1


@pytest.mark.filterwarnings("ignore:Numcodecs codecs")
@pytest.mark.parametrize("shards", [None, (16, 24)])
def test_zarr_takes_floats_that_a_filter_makes_integers(shards):
    scale = zarr.codecs.numcodecs.FixedScaleOffset(offset=0, scale=2, dtype="f4", astype="u2")
    options = {"chunks": (8, 24), "shards": shards, "filters": [scale], "serializer": {"name": "iflow"}}
    zarr.create_array(store := {}, data=GREY.astype("f4") / 2, **options)
    assert np.array_equal(zarr.open_array(store)[:], GREY / 2)


@pytest.mark.filterwarnings("ignore:Numcodecs codecs", "ignore:Combining a `sharding_indexed`")
def test_zarr_takes_a_type_that_a_filter_outside_the_shards_makes_integers():
    cast = zarr.codecs.numcodecs.AsType(encode_dtype="u2", decode_dtype="M8[s]")
    shards = zarr.codecs.ShardingCodec(chunk_shape=(8, 24), codecs=[{"name": "iflow", "configuration": {}}])
    options = {"chunks": (16, 24), "filters": [cast], "serializer": shards, "compressors": None}
    zarr.create_array(store := {}, data=GREY.astype("M8[s]"), **options)
    assert np.array_equal(zarr.open_array(store)[:], GREY.astype("M8[s]"))


def test_a_narrow_chunk_decodes_to_an_image_of_stacked_rows():
    codec = numcodecs.get_codec({"id": "iflow", "fast": True})
    for chunk, shape in ((STACK, (-1, STACK.shape[-1])), (np.stack([RGB, RGB[::-1]]), (-1, *RGB.shape[1:]))):
        assert np.array_equal(iflowcli.decode(codec.encode(np.ascontiguousarray(chunk))), chunk.reshape(shape))


def test_a_small_chunk_is_coded_only_once(monkeypatch):
    """Where a file of the same samples is coded with several models, since it is half empty."""
    chunk, used = np.pad(STACK[0], [(0, 58), (0, 48)]), []
    for name in ("sensor", "full"):
        model = registry.shipped(name)
        monkeypatch.setattr(model, "encode", mock.Mock(wraps=model.encode))
        used.append(model.encode)
    numcodecs.get_codec({"id": "iflow"}).encode(chunk)
    assert [encode.call_count for encode in used] == [1, 0]
    iflowcli.encode(chunk)
    assert used[1].called


def test_complex_numbers_are_refused():
    with pytest.raises(iflowcli.InputError, match="complex64"):
        numcodecs.get_codec({"id": "iflow"}).encode(STACK.astype("c8"))


@pytest.mark.parametrize("sample_type", ["?", "i1", "u2", "i2", "f2", "i4", "f4", ">f4", "u8", ">f8"])
@pytest.mark.parametrize("shape", [(), (50,), (40, 3, 3), (3, 2, 12, 10)])
def test_zarr_keeps_every_bit_of_every_type(sample_type, shape):
    rng = np.random.default_rng(4)
    patterns = np.array([False, True]) if sample_type == "?" else any_bits(rng, (20,), f"u{sample_type[-1]}")
    array = rng.choice(patterns, (1, *shape)).view(sample_type)[0, ...]
    serializer = {"serializer": {"name": "iflow", "configuration": {"fast": True}}, "compressors": None}
    for options in ({"zarr_format": 2, "compressors": {"id": "iflow", "fast": True}}, serializer):
        zarr.create_array(store := {}, shape=shape, dtype=array.dtype, **options)[...] = array
        assert np.asarray(zarr.open_array(store)[...]).astype(array.dtype).tobytes() == array.tobytes()


@pytest.mark.parametrize("sample_type", ["i1", "i2"])
def test_signed_chunks_of_release_1_1_still_open(sample_type):
    array = (STACK.astype("i2") - 2000).astype(sample_type, order="C")
    rows = array.view(f"u{array.itemsize}").reshape(-1, array.shape[-1])
    options = {"chunks": array.shape, "serializer": {"name": "iflow"}, "compressors": None}
    zarr.create_array(store := {}, shape=array.shape, dtype=array.dtype, **options)
    moved_up = rows ^ rows.dtype.type(1 << 8 * array.itemsize - 1)
    store["c/0/0/0"] = zarr.buffer.cpu.Buffer.from_bytes(iflowcli.encode(moved_up, fast=True))
    assert np.array_equal(zarr.open_array(store)[:], array)
    assert bytes(numcodecs.get_codec({"id": "iflow"}).decode(iflowcli.encode(rows, fast=True))) == array.tobytes()


@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2, "compressors": {"id": "iflow"}},
        {"serializer": {"name": "iflow"}, "compressors": None},
    ],
)
@pytest.mark.parametrize("array", [STACK, STACK.astype(np.int16) - 2000, STACK.astype(">u2")])
def test_zarr(array, options, folder):
    zarr.create_array("a.zarr", shape=array.shape, dtype=array.dtype, chunks=(2, 70, 64), **options)[:] = array
    assert np.array_equal(zarr.open_array("a.zarr")[:], array)
    chunks = [path for path in Path("a.zarr").rglob("*") if path.name[0].isdigit() and path.is_file()]
    start = b">\x89IFL" if array.dtype == ">u2" and "zarr_format" in options else b"\x89IFL"
    assert len(chunks) == 4 and all(path.read_bytes().startswith(start) for path in chunks)
    assert sum(path.stat().st_size for path in chunks) < 0.75 * array.nbytes
