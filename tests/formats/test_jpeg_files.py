"""Taking JPEGs apart and rendering them, without a model."""

import ast
import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from images import ROOT, astronaut
from jpegs import (
    DEPARTING,
    END,
    UNREAD,
    USUAL,
    ZIGZAG,
    Jpeg,
    Pass,
    as_pillow_shows,
    saved,
    segment,
    with_segments,
)

from iflowcli.container.geometry import read_geometry
from iflowcli.container.jpeg_metadata import JPEG_METADATA
from iflowcli.container.rendering import render
from iflowcli.container.wire import Reader
from iflowcli.errors import LimitError
from iflowcli.formats.base import Work
from iflowcli.formats.jpeg import dissect as dissection
from iflowcli.formats.jpeg.dissect import dissect
from iflowcli.formats.jpeg.restore import restore
from iflowcli.formats.jpeg.script import FlawError

CASES = USUAL | UNREAD | DEPARTING


def restored(parts, mcu_rows=None):
    geometries = [jpeg.geometry for jpeg in parts.jpegs]
    return b"".join(restore(parts.envelope, parts.recipe, geometries, lambda n: parts.jpegs[n].bands(mcu_rows)))


def rendered(data, mcu_rows=None):
    jpeg = dissect(data, Work()).jpegs[0]
    samples = render(jpeg.geometry, jpeg.bands(mcu_rows)).frames[0][1]
    return samples[..., 0] if samples.shape[2] == 1 else samples


@pytest.mark.parametrize("name", CASES)
def test_it_comes_back_and_only_departures_take_notes(name, monkeypatch):
    data = CASES[name]()
    parts = dissect(data, Work())
    assert restored(parts) == data
    assert bool(parts.recipe) == (name in DEPARTING)
    monkeypatch.setattr(dissection, "_MOST_KEPT_BLOCKS", 0)
    assert restored(dissect(data, Work()), mcu_rows=1) == data


@pytest.mark.parametrize("name", USUAL | DEPARTING)
@pytest.mark.parametrize("mcu_rows", [1, 9])
def test_the_picture_is_libjpegs(name, mcu_rows):
    data = CASES[name]()
    assert np.array_equal(rendered(data, mcu_rows), as_pillow_shows(data))


@pytest.mark.parametrize("progressive", [False, True])
def test_the_coefficients_are_those_written(progressive):
    jpeg = Jpeg(48, 32, progressive=progressive)
    jpeg.planes[0][0, 0, :4] = (-30000, 32767, -32767, 1024)
    jpeg.planes[0][..., 0] = np.where(jpeg.planes[0][..., 0] > 0, -9, jpeg.planes[0][..., 0])
    (band,) = dissect(bytes(jpeg), Work()).jpegs[0].bands()
    assert all(np.array_equal(read[..., ZIGZAG], written) for read, written in zip(band, jpeg.planes, strict=True))


@pytest.mark.parametrize("options", [{}, {"optimize": True}, {"progressive": True}])
def test_libjpegs_tables_are_not_spelled_out(options):
    parts = dissect(saved(astronaut()[:160, :160], quality=90, **options), Work())
    assert len(parts.envelope) < (210 if "progressive" in options else 80)


def test_a_table_with_codes_beyond_16_bits_is_limited_as_libjpeg_does(tmp_path):
    jpeglib = pytest.importorskip("jpeglib")
    counts = [1, 2]
    while len(counts) < 19:
        counts.append(counts[-1] + counts[-2])
    symbols = np.repeat(np.arange(19), counts)
    blocks = np.zeros((-(-len(symbols) // 128) * 128, 64), np.int16)
    blocks[np.arange(len(symbols)), np.take(ZIGZAG, 1 + symbols // 4)] = 1 << symbols % 4
    with jpeglib.version("turbo210"):
        jpeglib.from_dct(Y=blocks.reshape(-1, 128, 8, 8), qt=np.ones((1, 8, 8), np.uint16)).write_dct(
            str(tmp_path / "a.jpg"), flags=["+OPTIMIZE_CODING"]
        )
    data = (tmp_path / "a.jpg").read_bytes()
    assert 0 < data[data.rindex(b"\xff\xc4") + 20] < 100  # codes of 16 bits, and fewer than the standard's
    assert len(dissect(data, Work()).envelope) < 60


@pytest.mark.parametrize(
    "habit", [{"padding": "0000000"}, {"needless_runs": True}, {"progressive": True, "longest_run": 1}]
)
def test_a_habit_costs_next_to_nothing(habit):
    jpeg = Jpeg(160, 160, ((1, 1),), interval=4, density=0.1, **habit)
    assert 0 < len(dissect(bytes(jpeg), Work()).recipe) <= 6 * len(jpeg.passes)


def test_the_longest_run_is_cut_without_a_note():
    assert not dissect(saved(np.zeros((1456, 1456), np.uint8), progressive=True), Work()).recipe


@pytest.mark.parametrize(("name", "count"), [("thumbnails", 2), ("further-images", 4)])
def test_jpegs_inside_are_found(name, count):
    assert len(dissect(USUAL[name](), Work()).jpegs) == count


def test_motion_jpeg_has_the_standard_tables():
    data = USUAL["baseline"]()
    bare = data[: data.index(b"\xff\xc4")] + data[data.index(b"\xff\xda") :]
    assert np.array_equal(rendered(bare), rendered(data))


def test_a_component_keeps_the_steps_of_its_first_scan():
    jpeg = Jpeg(progressive=True)
    last = jpeg.scan(jpeg.passes[-1])
    data = bytes(jpeg).replace(last, segment(0xDB, bytes([0, *[9] * 64])) + last)
    assert np.array_equal(rendered(data), as_pillow_shows(data))


@pytest.mark.parametrize("name", ["restarts", "progressive", "thumbnails"])
def test_it_may_be_cut_anywhere(name):
    data = USUAL[name]()
    first_data = data.rindex(b"\xff\xda") + 14 if name != "progressive" else data.index(b"\xff\xda") + 14
    for length in range(3, len(data), 5):
        with contextlib.suppress(FlawError if length < first_data else ()):
            assert restored(dissect(data[:length], Work())) == data[:length]


@given(st.sampled_from(sorted(CASES)), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255)), max_size=4))
def test_damage_after_the_first_scan_begins_is_modelled(name, changes):
    data = bytearray(CASES[name]())
    start = dissect(bytes(data), Work()).jpegs[0].outline.scan_data[0].nbytes
    start = len(data) - start // 2
    for place, byte in changes:
        data[start + int(place * (len(data) - 1 - start))] = byte
    assert restored(dissect(bytes(data), Work())) == data


def _patched(data, marker, offset, byte):
    at = data.index(bytes([0xFF, marker])) + offset
    return data[:at] + bytes([byte]) + data[at + 1 :]


@pytest.mark.parametrize(
    ("marker", "offset", "byte", "cause"),
    [
        (0xC0, 1, 0xC9, "arithmetic coding"),
        (0xC0, 1, 0xC3, "lossless"),
        (0xC0, 1, 0xC5, "hierarchical"),
        (0xC0, 4, 12, "12 bits"),
        (0xC0, 8, 0, "size"),
        (0xC0, 9, 2, "frame header"),
        (0xC0, 11, 0x51, "sampling"),
        (0xC0, 12, 3, "lacks a quantisation table"),
        (0xC4, 4, 9, "Huffman table"),
        (0xDA, 5, 9, "scan header"),
        (0xDA, 6, 0x22, "lacks a Huffman table"),
        (0xDA, 1, 0xD9, "ends before its first scan"),
    ],
)
def test_what_cannot_be_modelled_says_why(marker, offset, byte, cause):
    with pytest.raises(FlawError, match=cause):
        dissect(_patched(bytes(Jpeg()), marker, offset, byte), Work())


def test_limits():
    grey = {"width": 8, "height": 8, "sampling": ((1, 1),), "progressive": True}
    assert dissect(bytes(Jpeg(**grey, passes=[Pass((0,), 0, 0)] * 256)), Work())
    with pytest.raises(FlawError, match="more than 256 scans"):
        dissect(bytes(Jpeg(**grey, passes=[Pass((0,), 0, 0)] * 257)), Work())
    with pytest.raises(FlawError, match="marker segments"):
        dissect(with_segments(bytes(Jpeg()), segment(0xFE, b"") * 65536), Work())
    with pytest.raises(LimitError, match="960 pixels"):
        dissect(bytes(Jpeg()), Work(max_pixels=959))
    assert len(dissect(bytes(Jpeg()) * 3 + END, Work(max_pixels=2000)).jpegs) == 2


@pytest.mark.parametrize(("recipe", "data"), [("", "97 65 7f"), ("01 21", "97 65 00")])
def test_the_pages_worked_example(recipe, data):
    geometry = read_geometry(Reader(bytes.fromhex("00 00 4b")), 8, 8)
    envelope = bytes.fromhex("db02 0001 c009 080000000001011100 da06 010100003f00")
    band = geometry.blank_band(1)
    band[0][0, 0, [0, 8]] = 5, -3
    jpeg = b"".join(restore(envelope, bytes.fromhex(recipe), [geometry], lambda _: [band]))
    assert jpeg.endswith(bytes.fromhex(data) + END)
    assert rendered(jpeg)[:, 3].tolist() == [130, 130, 131, 132, 134, 135, 136, 136]


def test_the_dictionary_is_the_pages():
    page = (ROOT / "docs" / "format" / "jpeg-files.md").read_text("utf-8")
    assert ast.literal_eval("(" + page.split("```")[1].removeprefix("python") + ")") == JPEG_METADATA
