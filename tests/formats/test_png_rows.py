"""A frame's rows in C, against what pypng writes and reads."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pngs import KINDS, essence, image_data, join, png_of_kind, split

from iflowcli.formats.base import Work
from iflowcli.formats.png import kit, scanlines
from iflowcli.formats.png.read import read_png
from iflowcli.native import png

SHAPES = (st.sampled_from(KINDS), st.integers(1, 19), st.integers(1, 19), st.booleans())


def rows_of(original):
    return read_png(original).frames[0].encoding.rows


def with_random_filters(original, seed):
    rows = rows_of(original)
    filters = np.random.default_rng(seed).integers(5, size=rows.count, dtype=np.uint8).tobytes()
    stream = rows.stream(filters, 0, rows.size).tobytes()
    *before, _, end = split(original)[0]
    return join([*before, (b"IDAT", zlib.compress(stream)), end]), filters, stream


@given(*SHAPES)
def test_unfiltered_rows_are_pypngs(kind, height, width, interlace):
    original = png_of_kind(*kind, height, width, interlace=interlace)
    rows = rows_of(original)
    assert rows.stream(bytes(rows.count), 0, rows.size).tobytes() == zlib.decompress(image_data(original))


@given(*SHAPES, st.data())
def test_any_stretch_is_that_of_a_whole_stream_which_pypng_reads(kind, height, width, interlace, data):
    original = png_of_kind(*kind, height, width, interlace=interlace)
    filtered, filters, stream = with_random_filters(original, width)
    assert essence(filtered) == essence(original)
    start = data.draw(st.integers(0, len(stream)))
    stop = data.draw(st.integers(start, len(stream)))
    assert rows_of(original).stream(filters, start, stop).tobytes() == stream[start:stop]


@given(*SHAPES, st.integers(1, 200))
def test_the_size_of_a_band_changes_nothing(kind, height, width, interlace, band_bytes):
    original = with_random_filters(png_of_kind(*kind, height, width, interlace=interlace), height)[0]
    whole, work = kit.take_apart(original, Work(exact=True)), Work(threads=2, exact=True)
    with pytest.MonkeyPatch.context() as patch:
        for module in (png, scanlines):
            patch.setattr(module, "BAND_BYTES", band_bytes)
        banded = kit.take_apart(original, work)
        assert banded.recipe == whole.recipe and banded.picture.checksum() == whole.picture.checksum()
        assert b"".join(kit.put_together(banded, work)) == original
        assert essence(b"".join(kit.put_together(banded._replace(recipe=None), work))) == essence(original)
