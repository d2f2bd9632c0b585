"""A TIFF's series are the arrays that tifffile wrote, and their strips give the file back."""

import io
import tracemalloc
import zlib

import numpy as np
import pytest
import tifffile
from found_arrays import assert_same, find, true_arrays
from hypothesis import given, settings
from hypothesis import strategies as st
from measurement_files import TYPES, bare_tiff, old_lzw, packed_rows, patterns, slope, tifffile_of
from PIL import Image

from iflowcli.errors import InputError
from iflowcli.formats.base import Work
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.table import TIFF

BITS, COMPRESSION, PHOTOMETRIC, FILL_ORDER, DESCRIPTION, CHANNELS, ROWS = 258, 259, 262, 266, 270, 277, 278
PREDICTOR, COLOUR_MAP, TILE_WIDTH, TILE_HEIGHT, SAMPLE_FORMAT, NO_DATA = 317, 320, 322, 323, 339, 42113
GREY = {"photometric": "minisblack"}


def written(*pages, **file_options):
    with tifffile.TiffWriter(file := io.BytesIO(), **file_options) as writer:
        for array, options in pages:
            writer.write(array, **options)
    return file.getvalue()


@settings(max_examples=80)
@given(st.data())
def test_any_type_bands_and_layout(data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    sample_type, bands, planar = one_of(*TYPES), one_of(1, 2, 3, 7), one_of("contig", "separate")
    plane, compression = (one_of(1, 16, 19), one_of(2, 35)), one_of(None, "zlib")
    page = plane if bands == 1 else (*plane, bands) if planar == "contig" else (bands, *plane)
    array = patterns(one_of((), (3,), (2, 2)) + page, sample_type)
    file = tifffile_of(
        array,
        **GREY,
        **one_of({"tile": (16, 32)}, {"rowsperstrip": 5}, {}),
        planarconfig=planar if bands > 1 else None,
        compression=compression,
        predictor=bool(compression) and array.dtype.kind != "f" and array.itemsize < 8 and one_of(True, False),
        byteorder=one_of("<", ">"),
        bigtiff=one_of(True, False),
    )
    if planar == "separate" and bands in (2, 3) and sample_type in ("u1", "u2"):  # as release 1.1 gave them
        array = np.moveaxis(array, -3, -1)
    (found,) = true_arrays(file, one_of(9, 100, 1 << 22))
    assert_same(found, array)


@pytest.mark.parametrize("bits", [3, 4, 7, 10, 12, 14, 20, 24, 31])
@pytest.mark.parametrize("channels", [1, 3])
def test_packed_samples(bits, channels):
    array = (patterns((3, 21, channels), "u4") >> 32 - bits).astype(np.min_scalar_type((1 << bits) - 1))
    file = bare_tiff(21, 3, [packed_rows(array, bits)], {BITS: [bits] * channels, CHANNELS: channels}, ">")
    for most_samples in (10, 1000):
        assert_same(true_arrays(file, most_samples)[0], array.squeeze())
    assert find(file).series[0].series.white == ((1 << bits) - 1 if bits in (3, 7, 10, 12, 14) else 0)


def test_samples_of_three_bytes_follow_the_byte_order():
    assert true_arrays(bare_tiff(2, 1, [bytes(range(1, 7))], {BITS: 24}))[0].tolist() == [[0x030201, 0x060504]]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("sample_type", "bands"), [("f2", 1), ("f4", 1), ("f4", 3), ("f8", 2)])
def test_the_floating_point_predictor(sample_type, bands, order):
    array, rows = patterns((4, 5, bands), sample_type), b""
    for row in array:
        data = row.byteswap().tobytes()
        by_weight = b"".join(data[weight :: array.itemsize] for weight in range(array.itemsize))
        rows += bytes((byte - before) % 256 for byte, before in zip(by_weight, bytes(bands) + by_weight, strict=False))
    tags = {BITS: 8 * array.itemsize, CHANNELS: bands, SAMPLE_FORMAT: 3, COMPRESSION: 8, PREDICTOR: 3}
    assert_same(true_arrays(bare_tiff(5, 4, [zlib.compress(rows)], tags, order))[0], array.squeeze())


@pytest.mark.parametrize(("sample_type", "predictor"), [("f4", 1), ("f4", 2), ("f4", 3), ("i4", 2)])
def test_libtiffs_predictors(sample_type, predictor):
    array = slope((40, 50), sample_type) - 9
    Image.fromarray(array).save(file := io.BytesIO(), "TIFF", compression="tiff_lzw", tiffinfo={PREDICTOR: predictor})
    assert_same(true_arrays(file.getvalue())[0], array)


def test_old_style_lzw():
    array = patterns((90, 100), "u1") & 63
    file = bare_tiff(100, 90, [old_lzw(array.tobytes())], {BITS: 8, COMPRESSION: 5})
    assert_same(np.asarray(Image.open(io.BytesIO(file))), array)  # so libtiff agrees with our writer
    assert_same(true_arrays(file)[0], array)
    assert not find(file).is_classic


@pytest.mark.parametrize(("strip", "compression"), [(b"abcd", 1), (zlib.compress(b"abcd"), 8)])
def test_a_directory_may_leave_the_length_out(strip, compression):
    file = bare_tiff(2, 2, [strip], {BITS: 8, COMPRESSION: compression}).replace(b"\x17\1\3\0", b"\x18\1\3\0")
    assert true_arrays(file)[0].tobytes() == b"abcd"


def test_the_lowest_bit_first():
    file = bare_tiff(8, 1, [b"\x03"], {FILL_ORDER: 2})
    assert true_arrays(file)[0].tolist() == [[1, 1, 0, 0, 0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("sample_type", "text", "fill"),
    [("i2", b"-9999\0", -9999), ("f4", b"nan\0", np.nan), ("f4", b"-3.5e+20\0", -3.5e20), ("u2", b"-1\0", 0)],
)
def test_tiles_that_are_left_out_have_the_value_for_no_data(sample_type, text, fill):
    tile = slope((16, 16), sample_type)
    tags = {BITS: 8 * tile.itemsize, SAMPLE_FORMAT: "uif".index(tile.dtype.kind) + 1, TILE_WIDTH: 16, TILE_HEIGHT: 16}
    expected = np.full((20, 32), fill, sample_type)
    assert_same(true_arrays(bare_tiff(32, 20, [b""] * 4, {**tags, NO_DATA: text}))[0], expected)
    expected[:16, 16:] = tile
    assert_same(true_arrays(bare_tiff(32, 20, [b"", tile.tobytes(), b"", b""], {**tags, NO_DATA: text}))[0], expected)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 3, 5, 6, 7), {"imagej": True, "metadata": {"axes": "TZCYX"}}),
        ((2, 5, 6, 7), {"imagej": True, "metadata": {"axes": "TCYX"}, "truncate": True}),
        ((2, 5, 6, 7, 3), {"imagej": True, "metadata": {"axes": "TZYXS"}, "photometric": "rgb"}),
        ((2, 3, 5, 6, 7), {"ome": True, "metadata": {"axes": "CTZYX"}}),
        ((5, 2, 6, 7, 3), {"ome": True, "metadata": {"axes": "TCYXS"}, "photometric": "rgb"}),
        ((2, 1, 5, 6, 7), {"truncate": True}),
        ((5, 6, 7, 1), {}),
        ((2, 5, 6, 7), {"metadata": None}),
    ],
)
def test_a_stack_has_the_shape_that_tifffile_gives(shape, options):
    file = tifffile_of(patterns(shape, "u1"), **options)
    (array,) = true_arrays(file)
    assert_same(array, tifffile.imread(io.BytesIO(file)))
    assert len(find(file).series[0].strips) == 1


def test_a_metamorph_stack():
    array = patterns((3, 4, 5), "u2")
    file = bare_tiff(5, 4, [array.tobytes()], {BITS: 16, 279: 40, 33629: [1, 1, 1]})
    assert_same(true_arrays(file)[0], array)


def test_the_images_of_an_ome_file_are_series_unless_they_are_alike():
    first, second = patterns((2, 5, 6, 7), "u2"), patterns((5, 6, 7), "u2")
    file = written((first, GREY), (second, GREY), (second, GREY), ome=True)
    for array, expected in zip(true_arrays(file), [first, np.stack([second, second])], strict=True):
        assert_same(array, expected)


def test_a_shape_that_does_not_fit_is_ignored():
    file = written(*[(slope((4, 5), "u1"), {"description": '{"shape": [7, 4, 5]}', "metadata": None})] * 2)
    assert true_arrays(file)[0].shape == (2, 4, 5)


def test_overviews_and_masks_are_found_but_are_no_pages():
    page = patterns((20, 30), "f4")
    plain, reduced = {"metadata": None}, {"metadata": None, "subfiletype": 1}
    mask = page > 0, {"metadata": None, "subfiletype": 4, "photometric": "mask"}
    file = written((page, plain), mask, (page[::2, ::2], reduced), (page, plain), mask, (page[:9].view("i2"), plain))
    found = find(file)
    assert [(each.series.first_page, each.series.shape) for each in found.series if each.is_shown] == [
        (0, (2, 20, 30)),
        (2, (9, 60)),
    ]
    assert [array.shape for array in true_arrays(file)[2:]] == [(2, 20, 30), (10, 15)] and found.pages == 3


def test_a_page_that_cannot_be_reached_is_counted():
    page = patterns((5, 6), "i2")
    found = find(written((page, {}), (page.astype("c8"), {}), (page, {})))
    assert [each.series.first_page for each in found.series] == [0, 2]
    assert found.pages == 3 and "complex" in found.flaw


def test_a_file_after_the_end_is_counted():
    file = tifffile_of(patterns((5, 6, 7), "i2"))
    assert (find(file + file).pages, find(file + file).flaw) == (6, "further images follow its end")
    assert not find(written((slope((4, 5), "i2"), {"description": "II*"}))).flaw


def test_a_stack_that_claims_too_many_planes_keeps_those_that_it_has():
    file = bare_tiff(40, 40, [bytes(3200)], {BITS: 8, 279: 1600, DESCRIPTION: b"ImageJ=1\nimages=999999999\n"})
    found = find(file)
    assert (found.series[0].series.pages, found.pages) == (2, 3) and found.flaw


def test_how_pages_look():
    def look(array, **options):
        return find(tifffile_of(array, **options)).series[0].series.look

    colours = patterns((3, 65536), "u2")
    assert np.array_equal(look(slope((4, 5), "u2"), photometric="palette", colormap=colours).palette, colours.T)
    assert look(slope((4, 5, 4), "u1"), photometric="separated").refusal
    assert look(slope((3, 4, 5), "f4"), photometric="rgb", planarconfig="separate").refusal
    assert look(slope((4, 5), "f4"), photometric="miniswhite").inverted
    assert look(slope((4, 5, 6), "u1"), photometric="rgb", planarconfig="contig", extrasamples=[0, 2, 0]).kept == (
        0,
        1,
        2,
        4,
    )


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({COMPRESSION: 7}, "JPEG compression"),
        ({BITS: 12, SAMPLE_FORMAT: 2}, "1 channel of 12 bits"),
        ({BITS: [5, 6, 5], CHANNELS: 3}, "different types"),
        ({BITS: 8, CHANNELS: 3, PHOTOMETRIC: 6}, "subsampled"),
        ({BITS: 12, COMPRESSION: 5, PREDICTOR: 2}, "predictor"),
        ({BITS: 8, ROWS: 1}, "missing"),
        ({TILE_WIDTH: 0}, "no size"),
        ({TILE_WIDTH: 1 << 30, TILE_HEIGHT: 1 << 30, 256: 1 << 30, 257: 1 << 30, 325: 0}, "left out"),
    ],
)
def test_what_cannot_be_reached_has_a_reason(tags, cause):
    with pytest.raises(UnreachableError, match=cause):
        find(bare_tiff(2, 2, [bytes(20)], tags))


def test_a_truncated_page_is_refused():
    with pytest.raises(InputError, match=r"^is truncated"):
        find(tifffile_of(patterns((20, 30), "f4"))[:-1])


class Padded:
    """The Readable of a file that is far longer than the bytes at its start, which are all that may be read."""

    def __init__(self, start, size):
        self.read, self._size = WholeFile(start).read, size

    def __len__(self):
        return self._size


def test_imagejs_single_directory_over_4_gb():
    description = b"ImageJ=1.53\nimages=3000\nchannels=3\nframes=1000\n"
    start = bare_tiff(1024, 1024, [b"x"], {BITS: 16, 273: 4096, 279: 2 << 20, DESCRIPTION: description}, ">")
    ((series, _, (strip,), _),) = TIFF.finder.find(Padded(start, 4096 + (6000 << 20)), Work()).series
    assert series.shape == (1000, 3, 1024, 1024) and strip[:2] == (4096, 4096 + (6000 << 20))


def test_many_strips_take_little_memory():
    count = 200_000
    tags = {BITS: 16, ROWS: 1, COMPRESSION: 8, 273: (2 << 20) + 4000 * np.arange(count), 279: np.full(count, 4000)}
    file = Padded(bare_tiff(4000, count, [b"x"], tags), 1 << 32)
    tracemalloc.start()
    (found,) = TIFF.finder.find(file, Work()).series
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found.strips) == count and found.strips[-1].strip.rect.y == count - 1 and peak < 80 * count
