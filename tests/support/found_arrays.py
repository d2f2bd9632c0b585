"""A file's true arrays by `find` and the strips alone, with no record in between."""

import numpy as np

from iflowcli.formats.base import Kit, Work
from iflowcli.formats.rasters.envelope import Envelope, PalettePlace, write_envelope
from iflowcli.formats.rasters.found import read_strip, split
from iflowcli.formats.rasters.restore import put_together
from iflowcli.formats.rasters.strip import planes_of
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.table import recognise
from iflowcli.picture import Picture, Rect, blank_samples


def find(data):
    return recognise(data).finder.find(WholeFile(data), Work())


def gathered(data, found, most_samples=1 << 22):
    """One series as a picture, and an envelope that has the rest of the file as its other bytes."""
    series = found.series
    header = found.header._replace(height=series.height * series.planes, planes=series.planes)
    rect = Rect(0, 0, header.width, header.height)
    picture, placed, other, at = Picture(header, [(rect, blank_samples(rect, header))]), [], [], 0
    for piece in (piece for whole in found.strips for piece in split(whole, most_samples)):
        if piece.is_absent:
            planes_of(picture, piece.strip)[:, *piece.strip.rect.slices, list(piece.strip.slots)] = series.fill
            continue
        used, item = read_strip(data[piece.start : piece.end], piece.strip, picture, 1)
        placed.append(item._replace(gap=piece.start - at))
        other.append(data[at : piece.start])
        at = piece.start + used
    return Kit(picture, write_envelope(Envelope(placed, b"".join([*other, data[at:]]), PalettePlace(), 0, False)))


def true_arrays(data, most_samples=1 << 22):
    """Of every series, once each is known to give the file back."""
    arrays = []
    for found in find(data).series:
        kit, series = gathered(data, found, most_samples), found.series
        assert b"".join(put_together(kit, Work())) == data
        planes = kit.picture.frames[0][1].view(bool if series.is_boolean else found.header.true_type)
        array = np.moveaxis(planes.reshape(series.pages, series.bands, -1), 1, 2).reshape(series.shape)
        arrays.append(array.T if series.is_transposed else array)
    return arrays


def assert_same(array, expected):
    """To the bit, whatever their byte orders."""
    native = expected.astype(expected.dtype.newbyteorder("="))
    assert (array.shape, array.dtype) == (native.shape, native.dtype)
    assert array.tobytes() == native.tobytes()
