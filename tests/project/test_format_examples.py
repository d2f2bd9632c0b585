"""The format pages' worked examples. Each row of an `expression | value` table is put to the real code."""

import re
import zlib

import numpy as np
import pytest
import torch
from images import ROOT

import iflowcli
from iflowcli.archive.unpack import digest_of
from iflowcli.container.series import read_series
from iflowcli.container.wire import Reader
from iflowcli.flows import fixed, prior
from iflowcli.flows.coder import Coder, Precision
from iflowcli.flows.mst import mst_inverse
from iflowcli.flows.passes import passes
from iflowcli.formats.deflate import Source, describe_stream
from iflowcli.models import registry
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.models.photo.torch_math import tables
from iflowcli.native import gif, photo, tiff
from iflowcli.native.stack import Stack
from iflowcli.picture import Header
from iflowcli.progress import no_progress

CPU = torch.device("cpu")


def on_a_number(function):
    return lambda x: int(function(torch.tensor([x])))


def stack_at(state):
    return Stack(state.to_bytes((state.bit_length() + 7) // 8, "little"))


def after_push(state, symbol, limit):
    stack = stack_at(state)
    stack.push([symbol], limit)
    return stack.handle.state


def inverse_mst(state, z, r, s):
    stack = stack_at(state)
    return int(mst_inverse(torch.tensor([[z]]), r, s, Coder([stack], [1], Precision(b=1)))), stack.handle.state


def last_pixel(rows):
    """What the network is given for the last pixel of a grey segment whose predictor is all zeros."""
    samples = np.array(rows, np.uint16)[..., None]
    trace = photo.trace(photo.PhotoSegment(samples, 255, np.zeros(photo.PREDICTOR_SHAPE, np.int32), False))[-1]
    anchor = 64 * rows[-1][-1] - trace["error"][0]
    return {"unit": trace["unit"][0], "anchor": anchor, "features": trace["features"][:3].tolist()}


def payload(model, rows):
    tile = Tile(np.array(rows, np.uint16)[..., None], 255)
    return registry.shipped(model).encode([tile], Runtime(), None)[0].payload.hex(" ")


def samples_of(model, text, height, width):
    tile = Tile(np.zeros((height, width, 1), np.uint16), 255)
    registry.shipped(model).decode([Coded(bytes.fromhex(text))], [tile], Runtime(), None)
    return tile.samples[..., 0].tolist()


def recipe_of(stream, plain):
    source = Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end].copy(), 1, no_progress)
    return describe_stream(bytes.fromhex(stream), False, source).hex(" ")


def series_of(text):
    series = read_series(Reader(bytes.fromhex(text)), Header(5, 8, 1, 8, planes=2))
    return {name: getattr(series, name) for name in ("pages", "width", "height", "bands", "shape")}


def first_pixel(one_pass, side):
    nearest = [divmod(pixel, side) for pixel in one_pass.neighbours[:4, 0].tolist()]
    return {"place": divmod(int(one_pass.pixels[0]), side), "nearest": nearest}


NAMES = {
    "passes": lambda side: passes(side, CPU),
    "first_pixel": first_pixel,
    "series_of": series_of,
    "gif_codes": lambda indices, bits, departures: gif.Replayer(departures).replay(bits, np.uint8(indices)).hex(" "),
    "recipe_of": recipe_of,
    "packbits": lambda plain, notes: tiff.write(tiff.PACKBITS, bytes.fromhex(plain), bytes.fromhex(notes), 4).hex(" "),
    "lzw": lambda plain, notes: tiff.write(tiff.LZW, bytes.fromhex(plain), bytes.fromhex(notes), 4).hex(" "),
    "unpacked": lambda text: Reader(bytes.fromhex(text)).packed(),
    "digest": lambda data: digest_of(data).hex(),
    "crc": lambda text: zlib.crc32(bytes.fromhex(text)),
    "lg": lambda x: int(tables(CPU).log2[x]),
    "compand": on_a_number(tables(CPU).compand),
    "logistic": on_a_number(tables(CPU).logistic),
    **{name: on_a_number(getattr(fixed, name)) for name in ("exp", "sigmoid", "tanh", "log")},
    "prior_knot": lambda kind, index: int(prior._cdf(kind, 64, CPU)[index + 64 * 64]),
    "decode": lambda text: iflowcli.decode(bytes.fromhex(text)).tolist(),
    **{function.__name__: function for function in (after_push, inverse_mst, last_pixel, payload)},
    "graphics_payload": lambda rows: payload("graphics", rows),
    "samples_of": samples_of,
}


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "format").glob("*.md")), ids=lambda page: page.name)
def test_the_worked_example_holds(page):
    rows = re.findall(r"^\| `(.+)` \| `(.+)` \|$", page.read_text().partition("## Worked example")[2], re.MULTILINE)
    assert rows
    assert [eval(expression, dict(NAMES)) for expression, _ in rows] == [eval(value) for _, value in rows]
