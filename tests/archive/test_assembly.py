"""Pages and true arrays from files of parts, through everything that gives them."""

import io
import json
import zlib

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from goldens import GOLDEN
from PIL import Image
from two_readers import AGREE, compare

import iflowcli
import iflowcli.pillow
from iflowcli.archive.arrays import decode_array
from iflowcli.archive.assembly import Assembly
from iflowcli.archive.listing import list_files
from iflowcli.archive.opening import open_files, sole_file
from iflowcli.archive.previews import first_page, small_preview
from iflowcli.cli import info
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Layout, Record, Source
from iflowcli.formats.rasters import cutting
from iflowcli.formats.readable import as_readable
from iflowcli.picture import Header

RNG = np.random.default_rng(26)


def values(dtype, *shape):
    return (RNG.integers(100, size=shape) - 20 * (np.dtype(dtype).kind != "u")).astype(dtype)


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(cutting, "BUDGET", cutting.Budget(sample_bytes=2048, other_bytes=2048))


def compressed(path, *arrays, **options):
    if path.suffix == ".npy":
        np.save(path, *arrays)
    else:
        for array in arrays:
            tifffile.imwrite(path, array, append=len(arrays) > 1, **options)
    return iflowcli.compress_file(path, fast=True).output


def converted(path, name):
    return iflowcli.decompress_file(path, path.with_name(name)).output


def assert_same(found, expected):
    assert found.dtype == expected.dtype and np.array_equal(found, expected)


TIFFS = {
    "hyperstack": (values("f4", 2, 3, 20, 24), {"imagej": True}),
    "tiled": (values("i2", 70, 50), {"tile": (16, 16)}),
    "interleaved bands": (values("u1", 30, 20, 7), {"planarconfig": "contig", "photometric": "minisblack"}),
    "planar bands": (values("u2", 5, 20, 30), {"planarconfig": "separate", "photometric": "minisblack"}),
    "floating colours": (values("f8", 20, 12, 3), {"photometric": "rgb", "rowsperstrip": 4}),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_every_reader_gives_a_tiffs_true_array(kind, tmp_path):
    array, options = TIFFS[kind]
    path = compressed(tmp_path / "a.tif", array, **options)
    assert_same(iflowcli.decode(path.read_bytes()), array)
    assert_same(np.load(converted(path, "b.npy")), array)
    assert_same(np.stack(list(iflowcli.decode_pages(path.read_bytes()))).reshape(array.shape), array)
    fields = json.loads(CliRunner().invoke(info.command, ["--json", str(path)]).output)
    assert (fields["dtype"], fields["shape"]) == (array.dtype.name, list(array.shape)) and fields["parts"] > 1
    assert fields["bytes"] == path.stat().st_size
    assert compare(path.read_bytes()) == AGREE


@pytest.mark.parametrize("array", [values(">i4", 3, 9, 40).T, values("u1", 3000) > 50, values("f2", 2, 2, 2, 9, 30)])
def test_an_npy_keeps_its_order_of_axes_and_of_bytes(array, tmp_path):
    assert_same(iflowcli.decode(compressed(tmp_path / "a.npy", array).read_bytes()), array)


@pytest.mark.parametrize("array", [values(">f4", 3, 0, 2), values("u1", 0) > 0])
def test_an_empty_npy_keeps_its_shape_and_type(array, tmp_path):
    path = compressed(tmp_path / "a.npy", array)
    assert_same(iflowcli.decode(path.read_bytes()), array)
    assert converted(path, "b.npy").read_bytes() == (tmp_path / "a.npy").read_bytes()
    assert compare(path.read_bytes()) == AGREE
    with pytest.raises(iflowcli.InputError, match="empty array"):
        iflowcli.decode(path.read_bytes(), crop="1x1+0+0")


def as_release_1_1_stored(data):
    record = Record(Source.STORED, Header(1, 1, 1, 8), Layout(), [], zlib.crc32(data), data)
    return b"".join(write_record(record))


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kind", TIFFS)
def test_a_tiff_that_release_1_1_stored_gives_its_true_array(kind, compression, tmp_path):
    array, options = TIFFS[kind]
    tifffile.imwrite(tiff := tmp_path / "a.tif", array, compression=compression, **options)
    modelled = iflowcli.compress_file(tiff, fast=True).output.read_bytes()
    (path := tmp_path / "b.ifl").write_bytes(stored := as_release_1_1_stored(tiff.read_bytes()))
    assert_same(iflowcli.decode(stored), array)
    assert_same(iflowcli.decode(stored, crop="5x4+3+9"), iflowcli.decode(modelled, crop="5x4+3+9"))
    assert converted(path, "c.tif").read_bytes() == tiff.read_bytes()


def test_pillow_opens_floats_that_release_1_1_stored():
    tifffile.imwrite(file := io.BytesIO(), array := values("f4", 20, 24))
    assert_same(np.asarray(Image.open(io.BytesIO(as_release_1_1_stored(file.getvalue())))), array)


def test_a_stored_tiff_whose_strips_are_damaged_is_refused_and_still_restored(tmp_path):
    tifffile.imwrite(file := io.BytesIO(), values("f4", 20, 24), compression="zlib")
    (path := tmp_path / "a.ifl").write_bytes(as_release_1_1_stored(damaged := file.getvalue()[:-9] + bytes(9)))
    with pytest.raises(iflowcli.InputError, match="does not decode"):
        iflowcli.decode(path.read_bytes())
    assert converted(path, "b.tif").read_bytes() == damaged


def test_refusing_inks_says_what_keeps_them(tmp_path):
    path = compressed(tmp_path / "a.tif", inks := values("u1", 9, 8, 4), photometric="separated")
    with pytest.raises(iflowcli.InputError, match=r"\.npy keeps"):
        converted(path, "b.png")
    assert_same(np.load(converted(path, "b.npy")), inks)


def test_a_stack_that_release_1_1_took_still_decodes_to_its_first_page(tmp_path):
    stack = values("u2", 2, 5, 20, 24)
    path = compressed(tmp_path / "a.tif", stack)
    assert_same(iflowcli.decode(path.read_bytes()), stack[0, 0])
    assert_same(np.load(converted(path, "b.npy")), stack)


def test_an_encoded_array_that_is_no_picture_decompresses_to_npy(tmp_path):
    (path := tmp_path / "a.ifl").write_bytes(iflowcli.encode(array := values("f4", 2, 5, 6)))
    output = iflowcli.decompress_file(path).output
    assert output.name == "a.npy"
    assert_same(np.load(output), array)


def test_pages_of_several_kinds_are_given_each_in_its_own(tmp_path):
    pages = [values("u1", 8, 9), values("f4", 20, 30), values("i2", 7, 5)]
    path = compressed(tmp_path / "a.tif", *pages)
    for found, page in zip(iflowcli.decode_pages(path.read_bytes()), pages, strict=True):
        assert_same(found, page)
    assert_same(iflowcli.decode(path.read_bytes()), pages[1])
    with pytest.raises(iflowcli.InputError, match="several sizes or kinds"):
        converted(path, "b.npy")
    with Image.open(path) as image:
        for number, mode in (2, "I"), (0, "L"), (1, "F"):
            image.seek(number)
            assert image.mode == mode and np.array_equal(image, pages[number])
        with pytest.raises(EOFError):
            image.seek(3)


@pytest.mark.parametrize("dtype", ["i2", "u4", "f4"])
def test_a_conversion_keeps_the_values_or_is_refused(dtype, tmp_path):
    path = compressed(tmp_path / "a.npy", array := values(dtype, 20, 30))
    assert_same(tifffile.imread(converted(path, "b.tif")), array)
    if array.dtype.kind == "u":
        assert np.array_equal(Image.open(converted(path, "b.png")), array)
    else:
        with pytest.raises(iflowcli.InputError, match="cannot hold"):
            converted(path, "b.png")
        assert not (tmp_path / "b.png").exists()


@pytest.mark.parametrize("offset", [7, -20])
@pytest.mark.parametrize("part", [0, 2, 3])
def test_a_damaged_part_spoils_only_its_own_page(part, offset, tmp_path):
    path = compressed(tmp_path / "a.npy", stack := values("i2", 4, 32, 32))
    data = bytearray(path.read_bytes())
    listed = [record for record in next(list_files(as_readable(bytes(data)))).records if record.place.box][part]
    data[offset + (listed.start if offset > 0 else listed.end)] ^= 1
    path.write_bytes(data)
    with pytest.raises(iflowcli.CorruptError, match="all sound pages were written"):
        converted(path, "p%d.tif")
    written = {int(file.stem[1:]) - 1: tifffile.imread(file) for file in tmp_path.glob("p*.tif")}
    assert sorted(written) == [page for page in range(4) if page != part]
    assert all(np.array_equal(found, stack[page]) for page, found in written.items())
    with pytest.raises(iflowcli.CorruptError):
        iflowcli.decode(data)


def test_a_preview_spreads_the_values_between_a_fill_and_no_number():
    array = np.tile(np.linspace(5, 6, 64, dtype="f4"), (8, 1))
    array[0], array[1] = -3e38, np.nan
    preview = small_preview(first_page(sole_file(iflowcli.encode(array), Settings()), Settings()), 64, 8)[..., 0]
    assert not preview[:2].any() and (preview[2, 0], preview[2, -1]) == (0, 255) and 120 < preview[2, 32] < 136


def test_what_a_sparse_series_leaves_out_is_its_fill():
    array = iflowcli.decode((GOLDEN / "branches/series/sparse.ifl").read_bytes())
    assert (array[0] == 9).all() and (array[1, 0] == 9).all() and (array[1, 1:3, 2:] != 9).any()


def test_a_page_that_no_part_holds_is_refused_and_not_left_out():
    data = (GOLDEN / "branches/series/between-pages-kept-as-bytes.ifl").read_bytes()
    with pytest.raises(iflowcli.InputError, match="only as bytes"):
        list(iflowcli.decode_pages(data))
    with pytest.raises(OSError, match="only as bytes"):
        Image.open(io.BytesIO(data))


BY_THE_REFERENCE = json.loads((GOLDEN / "branches/series/arrays.json").read_text())


def checksum(give, *arguments):
    try:
        array = give(*arguments)
    except iflowcli.IflowError:
        return None
    return f"{array.dtype.str} {'x'.join(map(str, array.shape))} {zlib.crc32(array.tobytes()):08x}"


@pytest.mark.parametrize("name", BY_THE_REFERENCE)
def test_a_golden_gives_the_arrays_and_pages_that_the_reference_decoder_does(name):
    files = open_files((GOLDEN / f"branches/{name}.ifl").read_bytes(), Settings())
    assert BY_THE_REFERENCE[name] == [
        {"array": checksum(decode_array, file, Settings()), "pages": [checksum(page.shown) for page in file.pages()]}
        for file, _ in files
        if isinstance(file, Assembly)
    ]
