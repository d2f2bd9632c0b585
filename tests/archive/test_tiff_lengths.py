"""Finding a TIFF's pages by the strip lengths that its directories state."""

import io
import struct

import numpy as np
import pytest
import tifffile
from meanings import PLANES, RGB, by_pillow, tiff
from PIL import Image

from iflowcli.archive.pack import pack
from iflowcli.archive.pages import held_of, pages_of
from iflowcli.codec.settings import Settings
from iflowcli.formats.rasters import outline
from iflowcli.formats.table import TIFF
from iflowcli.formats.tiff.lengths import stated_lengths
from iflowcli.stages import finish

SETTINGS = Settings(fast=True)


def record_of(data):
    return finish(pack(data, TIFF, SETTINGS)).record


def by_libtiff(pages, compression):
    first, *rest = map(Image.fromarray, pages)
    options = {"save_all": True, "append_images": rest, "strip_size": 300}
    first.save(file := io.BytesIO(), "TIFF", compression=compression, **options)
    return file.getvalue()


FILES = {
    "deflate": lambda: by_libtiff(PLANES, "tiff_adobe_deflate"),
    "packbits": lambda: by_libtiff([RGB // 64] * 2, "packbits"),
    "one strip": lambda: by_pillow(RGB, "TIFF", compression="tiff_adobe_deflate"),
    "directories first": lambda: tiff(*((plane, {"compression": "zlib", "rowsperstrip": 8}) for plane in PLANES)),
    "big, tiled": lambda: tiff(*[(RGB, {"compression": "zlib", "tile": (16, 16)})] * 2, bigtiff=True, byteorder=">"),
}


@pytest.mark.parametrize("name", FILES)
def test_usual_layouts_need_no_strip_coded_again(name, monkeypatch):
    record = record_of(data := FILES[name]())
    monkeypatch.delattr(outline, "written_strips")
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        lengths = [length for page in file.pages for length in page.databytecounts]
        expected = [page.asarray() for page in file.pages]
    assert stated_lengths(outline.envelope_of(held_of(record, SETTINGS))) == lengths
    assert np.array_equal([page.samples().squeeze() for page in pages_of(record, SETTINGS)], expected)


@pytest.mark.parametrize("name", ["one strip", "directories first"])
@pytest.mark.parametrize("surplus", [1, 2, 9])
def test_a_length_that_counts_bytes_after_its_strip_is_not_believed(name, surplus):
    data = bytearray(FILES[name]())
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        expected = [page.asarray() for page in file.pages]
        tag = file.pages[0].tags["StripByteCounts"]
        size = tag.valuebytecount // tag.count
    struct.pack_into("<H", data, tag.valueoffset + size * (tag.count - 1), tag.value[-1] + surplus)
    record = record_of(bytes(data))
    assert stated_lengths(outline.envelope_of(held_of(record, SETTINGS))) is None
    assert np.array_equal([page.samples().squeeze() for page in pages_of(record, SETTINGS)], expected)
