"""However a file's strips lie, its parts stay within the budget, and give back both its bytes and its pages."""

import io
import struct

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from measurement_files import gzipped, nifti_of
from parted import BUDGET, QUICK, compressed, parts_of, restored, samples, small_parts, tiff_of  # noqa: F401
from PIL import Image

import iflowcli
from iflowcli.archive import pack_parts
from iflowcli.archive.opening import sole_file
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source

pytestmark = pytest.mark.usefixtures("small_parts")


def checked(data, pages, warning=""):
    """Its parts. A page that is None must be refused."""
    ifl, given_warning = compressed(data)
    assert restored(ifl) == data and warning in given_warning and bool(warning) == bool(given_warning)
    parts = parts_of(ifl)
    for part in parts:
        header = part.header
        assert header.width * header.height * header.channels * header.pattern_type.itemsize <= BUDGET.sample_bytes
    opened = sole_file(ifl, QUICK)
    assert opened.page_count == len(pages)
    for page, expected in zip(opened.pages(), pages, strict=True):
        if expected is None:
            with pytest.raises(iflowcli.InputError, match="only as bytes"):
                page.samples()
        else:
            assert np.array_equal(page.samples(), np.atleast_3d(expected))
    return parts


def tiles_rewritten(page, order, change=lambda number, tile: tile):
    """Deflated tiles of 16x16, in that order at the file's end. Those that are not in it are left out."""
    data = tiff_of(page, tile=(16, 16), compression="zlib")
    tags = tifffile.TiffFile(io.BytesIO(data)).pages[0].tags
    offsets, lengths = tags["TileOffsets"], tags["TileByteCounts"]
    file, places = bytearray(data[: min(offsets.value)]), [(0, 0)] * offsets.count
    for number in order:
        tile = change(number, data[offsets.value[number] :][: lengths.value[number]])
        places[number] = places[tile] if isinstance(tile, int) else (len(file), len(tile))
        file += b"" if isinstance(tile, int) else tile
    for tag, numbers in zip((offsets, lengths), zip(*places, strict=True), strict=True):
        struct.pack_into(f"<{tag.count}{tag.dataformat[-1]}", file, tag.valueoffset, *numbers)
    return bytes(file)


def saved(array, kind):
    Image.fromarray(array).save(file := io.BytesIO(), kind)
    return file.getvalue()


def test_a_stack_is_cut_at_whole_time_steps(monkeypatch):
    axes, encode = [], pack_parts.encode_picture
    monkeypatch.setattr(pack_parts, "encode_picture", lambda *given: axes.append(given[0].axes) or encode(*given))
    stack = samples(5, 3, 16, 16)
    parts = checked(tiff_of(stack, compression="zlib"), stack.reshape(-1, 16, 16))
    assert [part.header.planes for part in parts if part.place.box] == [6, 6, 3] and axes[:3] == [(2, 3), (2, 3), (3,)]


@pytest.mark.parametrize(
    "options",
    [{}, {"rowsperstrip": 3, "compression": "zlib"}, {"tile": (16, 16)}, {"tile": (32, 16), "compression": "zlib"}],
    ids=str,
)
def test_a_huge_page_even_if_a_row_of_its_tiles_is_over_the_budget(options):
    page = samples(50, 200)
    assert 5 <= len(checked(tiff_of(page, **options), [page])) <= 8


@pytest.mark.parametrize("options", [{}, {"tile": (16, 16)}], ids=str)
def test_planar_and_interleaved_bands(options):
    colours, bands = samples(70, 70, 3, dtype=np.uint8), samples(20, 30, 7, dtype=np.int16)
    planar = tiff_of(np.moveaxis(colours, 2, 0), photometric="rgb", planarconfig="separate", **options)
    assert {part.header.channels for part in checked(planar, [colours])} == {1}
    assert {part.header.planes for part in checked(tiff_of(bands, planarconfig="contig", **options), [bands])} == {7}


def test_small_planar_pages_keep_their_channels_together():
    stack = samples(20, 3, 16, 16, dtype=np.uint8)
    parts = checked(tiff_of(stack, photometric="rgb", planarconfig="separate"), np.moveaxis(stack, 1, 3))
    assert {part.header.channels for part in parts if part.place.box} == {3}


@pytest.mark.parametrize("kind", ["BMP", "PPM"])
def test_bottom_up_rows_and_netpbm(kind):
    page = samples(70, 71, 3, dtype=np.uint8)
    rows = [part.place.box.y for part in checked(saved(page, kind), [page])]
    assert len(rows) >= 4 and rows == sorted(rows, reverse=kind == "BMP")


def test_one_row_that_is_over_the_budget():
    np.save(file := io.BytesIO(), line := samples(1, 5000, dtype=np.float32))
    assert len(checked(file.getvalue(), [line])) == 5


@settings(max_examples=15)
@given(st.permutations(range(20)), st.integers(0, 20))
def test_tiles_in_any_order_with_any_left_out(order, count):
    page = samples(60, 75)
    expected = np.zeros_like(page)
    for row, column in (divmod(number, 5) for number in order[:count]):
        tile = np.s_[16 * row : 16 * row + 16, 16 * column : 16 * column + 16]
        expected[tile] = page[tile]
    checked(tiles_rewritten(page, order[:count]), [expected])


def test_a_small_sparse_page_is_one_part_that_leaves_out_its_empty_margin():
    page = samples(32, 64)
    data = tiles_rewritten(page, [6, 1])
    (part,) = checked(data, [tifffile.imread(io.BytesIO(data))])
    assert (part.place.box.x, part.header.width, part.header.height) == (16, 32, 32)


def test_series_that_alternate_in_the_file():
    stack = samples(6, 32, 32)
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for page in stack:
            writer.write(page, metadata=None)
            writer.write(page[::4, ::4], subfiletype=1, metadata=None)
    assert [bool(part.place.box) for part in checked(file.getvalue(), stack)] == [True, False] * 6


def test_long_stretches_of_other_bytes_are_parts_with_no_box():
    stack = samples(2, 16, 16)
    parts = checked(tiff_of(stack, description="words " * 1000, metadata=None) + bytes(5000), stack)
    assert sum(bool(part.place.box) for part in parts) == 1 and len(parts) >= 6
    assert max(part.place.link.size for part in parts) <= 3 * BUDGET.other_bytes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda number, tile: bytes(len(tile)) if number == 7 else tile, "does not decode"),
        (lambda number, tile: 3 if number == 7 else tile, "overlap"),
    ],
)
@pytest.mark.parametrize("count", [20, 18])
def test_a_bad_tile_stays_other_bytes_and_is_never_shown_as_the_fill(change, cause, count):
    parts = checked(tiles_rewritten(samples(64, 80), range(count), change), [None], cause)
    assert sum(part.header.width * part.header.height for part in parts) >= (count - 1) * 16 * 16


def test_a_bad_page_leaves_the_others():
    stack = samples(6, 20, 20)
    data = bytearray(tiff_of(stack, compression="zlib"))
    data[tifffile.TiffFile(io.BytesIO(data)).pages[2].dataoffsets[0]] = 0
    checked(bytes(data), [*stack[:2], None, *stack[3:]], "does not decode")


def test_scattered_crumbs_do_not_each_cost_a_part():
    page = np.ones((16 * 20, 16 * 20), np.uint16)
    data = tiles_rewritten(page, np.random.default_rng(0).permutation(400))
    assert len(checked(data, [None], "too scattered")) < 100


def test_a_few_bytes_cannot_claim_a_large_strip(monkeypatch):
    data = bytearray(tiles_rewritten(samples(16, 32), [0, 1]))
    tags = tifffile.TiffFile(io.BytesIO(data)).pages[0].tags
    for name, side in (("ImageWidth", 8192), ("ImageLength", 4096), ("TileWidth", 4096), ("TileLength", 4096)):
        struct.pack_into("<H", data, tags[name].valueoffset, side)
    pixels, gather = [], pack_parts.gather_cut
    monkeypatch.setattr(pack_parts, "gather_cut", lambda *given: pixels.append(given[1].header.width) or gather(*given))
    assert "does not decode" in compressed(bytes(data))[1] and pixels == [1]


def test_a_part_that_fails_its_proof_is_kept_as_bytes(monkeypatch):
    gather = pack_parts.gather_cut

    def spoilt(data, cut, work):
        kit = gather(data, cut, work)
        kit.picture.frames[0][1][0, 0] += bool(cut.box and cut.box.plane == 2)
        return kit

    monkeypatch.setattr(pack_parts, "gather_cut", spoilt)
    stack = samples(6, 32, 32)
    checked(tiff_of(stack), [*stack[:2], None, None, *stack[4:]], "could not be rebuilt")


def test_a_large_file_with_no_samples_in_reach_is_parts_of_bytes():
    assert len(checked(tiff_of(samples(40, 40, dtype=np.complex64)), [None], "complex")) == 7


def test_a_gzipped_file_is_cut_as_the_file_inside_is():
    volume = samples(32, 32, 40, dtype=np.int16)
    parts = checked(data := gzipped(nifti_of(volume), 1), volume.T)
    assert len(parts) == 20 and parts[-1].place.link.end == len(data)
    assert not any(part.place.box for part in checked(data + data, [None], "several gzip members"))


def test_a_small_file_whose_only_strip_is_bad_is_stored():
    ifl, warning = compressed(tiles_rewritten(samples(16, 32), [0, 1], lambda _, tile: tile[::-1]))
    assert parts_of(ifl)[0].source == Source.STORED and "was stored as it is" in warning


def test_which_files_keep_the_form_of_one_record():
    def is_one_record(*pages):
        with tifffile.TiffWriter(file := io.BytesIO()) as writer:
            for page in pages:
                writer.write(page, metadata=None)
        return parts_of(compressed(file.getvalue())[0])[0].place is None

    grey, colours = np.tile(samples(1, 30), (30, 1)), np.tile(samples(1, 30, 3, dtype=np.uint8), (30, 1, 1))
    assert is_one_record(grey) and is_one_record(colours, colours) and is_one_record(colours, colours[:9, :9])
    assert not is_one_record(grey, grey), "a stack"
    assert not is_one_record(grey, colours), "only one of which release 1.1 modelled"
    assert not is_one_record(grey.astype(np.int16)) and not is_one_record(np.tile(grey, (3, 3)))


def test_tiny_images_whose_parts_would_outgrow_them_are_one_record():
    pages = [samples(height, 8, dtype=np.uint8) for height in range(1, 9)]
    data = b"".join(saved(page, "PPM") for page in pages)
    ifl = compressed(data)[0]
    assert len(ifl) <= len(data) + 32 and restored(ifl) == data
    assert all(map(np.array_equal, iflowcli.decode_pages(ifl), pages)) and len(list(iflowcli.decode_pages(ifl))) == 8


def test_the_pixel_limit_is_on_each_part():
    data, limited = tiff_of(samples(8, 32, 32)), Settings(1, fast=True, max_pixels=2048)
    ifl = compressed(data, limited)[0]
    assert ifl == compressed(data)[0] and restored(ifl, limited) == data
    for refused, source in ((compressed, data), (restored, ifl)):
        with pytest.raises(iflowcli.LimitError):
            refused(source, Settings(1, fast=True, max_pixels=2047))
