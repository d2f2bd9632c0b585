"""The deflate predictor: right for any stream, nearly free for zlib's, and bounded on hostile input."""

import ast
import random
import zlib
from fractions import Fraction

import numpy as np
import pytest
from deflates import random_plain, random_stream
from hypothesis import given, settings
from hypothesis import strategies as st
from images import ROOT, astronaut, noise, screenshot
from raw_recipes import AT_SPAN_END, BY_NUMBER, Span, sole

import iflowcli
from iflowcli.container.common_metadata import COMMON_METADATA
from iflowcli.container.wire import Reader, varints
from iflowcli.formats import deflate
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.progress import no_progress

PLAINS = {
    "photo": np.diff(astronaut()[:150], axis=1).tobytes(),
    "page": screenshot(200, 400).tobytes(),
    "noise, then flat": noise(70_000).tobytes() + bytes(70_000),
}


def source_of(plain, threads=1):
    return Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end].copy(), threads, no_progress)


def recipe_for(stream, plain, is_raw=False, threads=1):
    recipe = describe_stream(stream, is_raw, source_of(plain, threads))
    length, pieces = replay_stream(Reader(recipe), source_of(plain, threads))
    assert b"".join(pieces) == stream and length == len(stream)
    return recipe


def by_zlib(plain, level=6, memory=8, strategy=0, window=15):
    stream = zlib.compressobj(level, zlib.DEFLATED, window, memory, strategy)
    return stream.compress(plain) + stream.flush()


stock_zlib = pytest.mark.skipif("ng" in zlib.ZLIB_RUNTIME_VERSION, reason="Python's zlib is a fork here")


@settings(max_examples=150)
@given(st.integers(0, 1 << 32), st.sampled_from([0, 1, 5, 300, 3000, 9000]), st.sampled_from([1, 40, 1 << 19]))
def test_any_valid_stream_comes_back(seed, size, span_tokens):
    rng = random.Random(seed)
    plain = random_plain(rng, size)
    stream = random_stream(rng, plain)
    assert zlib.decompress(stream, -15) == plain
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deflate, "SPAN_TOKENS", span_tokens)
        patch.setattr(deflate, "_LEAST_MEAN_SPAN", Fraction(1, 1000))
        recipe_for(stream, plain, is_raw=True)


def test_matches_from_the_very_edge_of_the_window():
    rng = random.Random(0)
    plain = (rng.randbytes(32768) * 2)[:34000]
    recipe_for(random_stream(rng, plain), plain, is_raw=True)


@stock_zlib
@pytest.mark.parametrize("name", PLAINS)
@pytest.mark.parametrize("level", range(1, 10))
@pytest.mark.parametrize("strategy", [zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED])
def test_zlib_is_predicted_to_the_bit(name, level, strategy):
    assert len(recipe_for(by_zlib(PLAINS[name], level, 8 + level % 2, strategy), PLAINS[name])) <= 10


@stock_zlib
@pytest.mark.parametrize("level", [4, 6, 9])
@pytest.mark.parametrize("strategy", [zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED])
def test_so_are_flat_areas_that_are_listed_a_period_at_a_time(level, strategy):
    rng = random.Random(0)
    colours = [rng.randbytes(size) for size in (1, 2, 3, 4, 5, 6, 8, 12, 24)]
    plain = b"".join((rng.choice(colours) * 900)[: rng.randrange(900)] for _ in range(400))
    assert len(recipe_for(by_zlib(plain, level, 8, strategy), plain)) <= 10


@stock_zlib
@given(st.sampled_from(sorted(PLAINS)), st.integers(1, 9000), st.integers(1, 9), st.integers(8, 9), st.booleans())
def test_so_are_short_streams_whose_tables_are_only_partly_cleared(name, size, level, memory, is_filtered):
    plain = PLAINS[name][-size:]
    assert len(recipe_for(by_zlib(plain, level, memory, zlib.Z_FILTERED * is_filtered), plain)) <= 10


@stock_zlib
@pytest.mark.parametrize("name", PLAINS)
@pytest.mark.parametrize(
    "options",
    [
        {"strategy": zlib.Z_RLE},
        {"strategy": zlib.Z_HUFFMAN_ONLY},
        {"strategy": zlib.Z_FIXED},
        {"memory": 3},
        {"window": 11},
        {"level": 0},
    ],
    ids=str,
)
def test_so_are_its_other_settings(name, options):
    assert len(recipe_for(by_zlib(PLAINS[name], **options), PLAINS[name])) <= 16


@pytest.mark.parametrize("flush", [zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH, zlib.Z_PARTIAL_FLUSH])
def test_flushes_cost_little(flush):
    plain, stream = PLAINS["photo"], zlib.compressobj()
    parts = [stream.compress(plain[at : at + 20000]) + stream.flush(flush) for at in range(0, len(plain), 20000)]
    assert len(recipe_for(b"".join(parts) + stream.flush(), plain)) < 150


@pytest.mark.parametrize("level", [1, 6])
def test_spans_give_one_recipe_on_any_number_of_threads(level, monkeypatch):
    monkeypatch.setattr(deflate, "SPAN_TOKENS", 100_000)
    plain = np.diff(astronaut(), axis=1).tobytes()
    recipes = {recipe_for(by_zlib(plain, level), plain, threads=threads) for threads in (1, 3)}
    assert len(recipes) == 1 and recipes.pop()[1] > 2


@stock_zlib
@pytest.mark.parametrize("level", [1, 6, 9])
def test_a_presumed_recipe_that_is_right_is_the_one_that_checking_gives(level):
    stream = by_zlib(plain := PLAINS["photo"], level)
    assert describe_stream(stream, False, source_of(plain), may_presume=True) == recipe_for(stream, plain)


def test_every_zlib_header_comes_back():
    headers = [n for n in range(1 << 15) if n & 0xF20 == 0x800 and n % 31 == 0]
    assert len(headers) == 32
    for header in headers:
        recipe_for(header.to_bytes(2) + by_zlib(b"abc")[2:], b"abc")


@given(st.binary(max_size=30), st.binary(max_size=30))
def test_any_recipe_ends_and_writes_no_more_than_its_bound(blocks, tokens):
    plain = PLAINS["page"][:5000]
    recipe = b"\x1e" + varints(2 * len(blocks) + 1) + blocks + varints(len(tokens)) + tokens
    try:
        length, _ = replay_stream(Reader(recipe), source_of(plain))
    except iflowcli.CorruptError:
        return
    assert length <= 16 * len(plain) + 1100


def test_a_recipe_cannot_ask_for_endless_spans():
    with pytest.raises(iflowcli.CorruptError):
        replay_stream(Reader(b"\x9e" + varints(1000) + b"\0\0\0" * 1000), source_of(b""))


@pytest.mark.parametrize("block", [Span.fixed, Span.stored])
def test_a_recipe_cannot_ask_for_endless_searching(block):
    """Two letters fill the chains, and a stored byte asks for a search. A decoder need not refuse this."""
    plain = bytes(random.Random(0).choices(b"ab", k=50_000))

    def replay(stored_bytes):
        span = Span(len(plain), effort=9, memory=9).stored(BY_NUMBER, 32768)
        for _ in range(stored_bytes):
            span.stored(BY_NUMBER, 1)
        return replay_stream(Reader(sole(block(span, AT_SPAN_END).last())), source_of(plain))

    assert replay(0)
    with pytest.raises(iflowcli.CorruptError, match="does not decode"):
        replay(4000)


def test_a_span_cannot_be_longer_than_its_limit():
    source = Source((1 << 26) + 1, None, 1, no_progress)
    with pytest.raises(iflowcli.CorruptError, match="does not fit"):
        replay_stream(Reader(sole(Span(source.size).fixed(AT_SPAN_END).last())), source)


def test_the_format_page_has_the_dictionary():
    literals = (ROOT / "docs" / "format" / "entropy.md").read_text().partition("```python")[2].partition("```")[0]
    assert ast.literal_eval(f"({literals})") == COMMON_METADATA
