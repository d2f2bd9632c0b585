"""The same file comes back, byte for byte."""

import hashlib
import json
import random
import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest
from commands import iflow, names, refusal
from deflates import random_stream
from hypothesis import given
from hypothesis import strategies as st
from images import SHARED, astronaut, icon, needs_shared, screenshot
from PIL import Image
from png import adam7
from png_writers import ON_STOCK_ZLIB, WRITERS
from pngs import KINDS, apple_png, chunk, essence, image_data, insert, join, make_png, png_of_kind, split

import iflowcli
import iflowcli.pillow
from iflowcli.archive import proof
from iflowcli.archive.unpack import open_record
from iflowcli.container.format import write_original, write_record
from iflowcli.formats.base import Work
from iflowcli.formats.png import kit, recipe
from iflowcli.native import deflate

PNG = png_of_kind(2, 8, compression=6)
PICTURE = np.concatenate([astronaut()[100:180, 150:310], screenshot(60, 160)])


def cost_of(png):
    """What the recipe and digest add, once the file has come back from a recipe and not from storing."""
    taken = kit.take_apart(png, Work(exact=True))
    assert taken.recipe is not None and b"".join(kit.put_together(taken, Work())) == png
    return len(taken.recipe) + 5


@pytest.mark.parametrize("name", WRITERS)
def test_real_writers_at_every_level(name):
    write, levels = WRITERS[name]
    costs = [cost_of(write(PICTURE, level)) for level in levels]
    assert max(costs) <= (16 if name in ON_STOCK_ZLIB else 2500), costs


@given(st.sampled_from(KINDS), st.booleans(), st.integers(1, 30), st.integers(0, 1 << 32))
def test_any_filters_padding_stream_and_cuts(kind, interlace, width, seed):
    """Any bytes are valid rows, so long as each starts with a filter that exists."""
    rng, original = random.Random(seed), png_of_kind(*kind, 11, width, interlace=interlace)
    plain = bytearray(zlib.decompress(image_data(original)))
    read = kit.read_png(original)
    at = 0
    for left, top, across, down in adam7 if interlace else [(0, 0, 1, 1)]:
        view = read.frames[0].samples[top::down, left::across]
        for _ in view if view.size else ():
            plain[at] = rng.randrange(5)
            at += read.format.row_bytes(view.shape[1]) + 1
            plain[at - 1] ^= rng.randrange(256)
    stream = b"\x78\x01" + random_stream(rng, bytes(plain)) + zlib.adler32(plain).to_bytes(4)
    cuts = [0, *sorted(rng.choices([0, len(stream), *range(len(stream))], k=rng.choice([0, 1, 9]))), len(stream)]
    *before, _, end = split(original)[0]
    cost_of(join([*before, *((b"IDAT", stream[a:b]) for a, b in pairwise(cuts)), end]))


@pytest.mark.parametrize("exact", [True, False])
def test_apples_variant_is_modelled(folder, exact):
    original = apple_png(icon(48))
    data = iflowcli.compress_png(original, exact=exact, verify=True)
    restored = iflowcli.decompress_png(data)
    assert restored == original if exact else restored.startswith(original[:24])
    assert np.array_equal(iflowcli.decode(data), icon(48)) and len(data) < len(iflowcli.encode(icon(48))) + 40
    (folder / "a.ifl").write_bytes(data)
    assert np.array_equal(Image.open("a.ifl"), icon(48))


def test_no_exact_saves_the_difference_and_keeps_the_older_promise():
    exact, loose = iflowcli.compress_png(PNG), iflowcli.compress_png(PNG, exact=False)
    assert len(exact) - len(loose) == sum(map(len, write_original(open_record(exact).original))) > 0
    assert iflowcli.decompress_png(exact) == PNG != iflowcli.decompress_png(loose)
    assert iflowcli.decompress_png(exact, exact=False) == iflowcli.decompress_png(loose)
    assert essence(iflowcli.decompress_png(loose)) == essence(PNG)


def test_decode_and_pillow_never_replay(folder, monkeypatch):
    (folder / "a.ifl").write_bytes(data := iflowcli.compress_png(PNG))
    monkeypatch.setattr(deflate, "replay", None)
    monkeypatch.setattr(deflate, "describe", None)
    assert np.array_equal(iflowcli.decode(data), Image.open("a.ifl"))
    Image.fromarray(PICTURE).save("b.ifl")
    assert open_record((folder / "b.ifl").read_bytes()).original is None


def test_a_recipe_that_does_not_give_the_file_back_is_never_written(folder, monkeypatch):
    (folder / "a.png").write_bytes(PNG)
    describe = recipe.describe_stream
    monkeypatch.setattr(recipe, "describe_stream", lambda *given: b"\x1d" + describe(*given)[1:])
    result = iflowcli.compress_file("a.png")
    assert result.pixels_by_model.keys() == {"stored"} and "could not be rebuilt" in result.warnings[0]
    assert iflowcli.decompress_png((folder / "a.ifl").read_bytes()) == PNG


@pytest.mark.skipif("ng" in zlib.ZLIB_RUNTIME_VERSION, reason="Python's zlib is a fork here")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_recipe_that_was_presumed_wrongly_is_made_again(threads, monkeypatch):
    """Efforts 7 and 9 have one header, and differ only in the first rows, which are far from the sample."""
    samples = astronaut()[:200, :, 1].copy()
    samples[:30] = np.random.default_rng(0).integers(0, 2, (30, samples.shape[1]))
    png, describe, made = make_png(samples, compression=7), recipe.describe_stream, []
    monkeypatch.setattr(recipe, "describe_stream", lambda *given: made.append(describe(*given)) or made[-1])
    compressed = iflowcli.compress_png(png, fast=True, threads=threads)
    presumed, checked = made
    assert presumed != checked and checked in bytes(open_record(compressed).original.recipe)
    assert iflowcli.decompress_png(compressed) == png


def test_verification_compares_bytes(monkeypatch):
    monkeypatch.setattr(proof, "find_flaw", lambda *given: "")
    describe = recipe.describe_stream
    monkeypatch.setattr(recipe, "describe_stream", lambda *given: b"\x1d" + describe(*given)[1:])
    with pytest.raises(iflowcli.VerifyError):
        iflowcli.compress_png(PNG, verify=True)


@pytest.mark.parametrize("command", ["decompress", "test"])
def test_a_wrong_replay_is_caught_before_the_output_has_its_name(folder, command):
    record = open_record(iflowcli.compress_png(PNG))
    assert record.original.digest == hashlib.sha256(PNG).digest()[:4]
    record.original = record.original._replace(recipe=bytes(record.original.recipe).replace(b"\x1e", b"\x1d", 1))
    (folder / "a.ifl").write_bytes(b"".join(write_record(record)))
    assert "does not match the original's checksum" in refusal(command, "a.ifl")
    assert names(folder) == ["a.ifl"]


@pytest.mark.parametrize(
    ("png", "words"),
    [
        (insert(PNG, b"IDAT", chunk(b"caBX", b"signed")), "C2PA"),
        (insert(PNG, b"IEND", chunk(b"dSIG", b"")), "dSIG"),
        (PNG + b"PK", "after IEND"),
    ],
)
def test_rm_warns_when_no_exact_breaks_something(folder, png, words):
    (folder / "a.png").write_bytes(png)
    assert iflowcli.compress_file("a.png", remove=True).warnings == ()
    assert words in iflowcli.decompress_file("a.ifl", remove=True, exact=False).warnings[0]
    assert words in iflow("compress", "--no-exact", "--rm", "a.png").stderr.decode()


def test_info_tells_the_kind_and_the_cost(folder):
    for name, exact in (("a.ifl", True), ("b.ifl", False)):
        (folder / name).write_bytes(iflowcli.compress_png(PNG, exact=exact))
    a, b = map(json.loads, iflow("info", "--json", "a.ifl", "b.ifl").stdout.splitlines())
    assert (a["exact"], b["exact"], a["exact_bytes"]) == (True, False, a["bytes"] - b["bytes"])


@pytest.mark.parametrize("name", ["IMG.PNG", "a.apng", "really a png.jpg", "\u00e9"])
def test_the_name_comes_back_if_asked_for_both_ways(folder, name):
    (folder / name).write_bytes(PNG)
    iflow("compress", "-N", "--rm", name, "-o", "x.ifl")
    iflow("decompress", "x.ifl")
    iflow("decompress", "-N", "x.ifl")
    assert names(folder) == sorted([name, "x.ifl", "x.png"])


@pytest.mark.parametrize(
    ("stored", "used"),
    [
        (b"../up.png", "up.png"),
        (b"/abs/b.png", "b.png"),
        (b"..\\c.png", "c.png"),
        (b"..", "a.png"),
        (b"d/", "a.png"),
        (b"e\0.png", "a.png"),
    ],
)
def test_only_a_bare_name_is_ever_used(folder, stored, used):
    record = open_record(iflowcli.compress_png(PNG))
    record.name = stored
    (folder / "in").mkdir()
    (folder / "in/a.ifl").write_bytes(b"".join(write_record(record)))
    iflowcli.decompress_file("in/a.ifl", name=True)
    assert names(folder) == sorted(["in/a.ifl", f"in/{used}"])


def test_a_stored_name_replaces_nothing(folder):
    (folder / "a.png").write_bytes(PNG)
    iflow("compress", "-N", "a.png", "-o", "b.ifl")
    assert "a.png already exists" in refusal("decompress", "-N", "b.ifl")


def test_a_large_flat_image_is_cheap():
    header = struct.pack(">IIBBBBB", 6000, 6000, 8, 0, 0, 0, 0)
    assert cost_of(join([(b"IHDR", header), (b"IDAT", zlib.compress(bytes(6001 * 6000), 9)), (b"IEND", b"")])) < 40


@needs_shared
def test_the_hard_cases():
    paths = sorted((SHARED / "data" / "cases" / "whole").glob("*.png"))
    assert len(paths) > 9
    for path in paths:
        assert iflowcli.decompress_png(iflowcli.compress_png(path.read_bytes())) == path.read_bytes()
