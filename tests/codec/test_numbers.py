"""Samples of every type, as levels on a ruler."""

import lzma

import numpy as np
import pytest
from measurements import KINDS, TYPES, WINDOWED, any_bits, picture_of, table, terrain, windowed, windows, with_strays

import iflowcli
from iflowcli.codec import numbers
from iflowcli.codec.decode import decode_window
from iflowcli.codec.rulers import choose
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record
from iflowcli.container.numbers import Form
from iflowcli.picture import Rect
from iflowcli.progress import no_progress


def round_trip(array, model="fast", **options):
    data = iflowcli.encode(array, 1, model, **options)
    restored = iflowcli.decode(data, 1)
    assert (restored.dtype, restored.shape, restored.tobytes()) == (array.dtype, array.shape, array.tobytes())
    return data


def made(kind, side=128):
    return KINDS[kind](np.random.default_rng(1), side)


def extremes(sample_type):
    """Each end of each sign's range: for floats both zeros, denormals, infinities and NaNs with payloads."""
    bits = 8 * int(sample_type[1])
    exponent = {16: 0x7C00, 32: 0x7F8 << 20, 64: 0x7FF << 52}.get(bits, 0x70)
    sizes = [0, 1, 2, exponent - 1, exponent, exponent + 1, (1 << bits - 1) - 1]
    return np.array([sign | size for sign in (0, 1 << bits - 1) for size in sizes], f"u{bits // 8}").view(sample_type)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_comes_back(kind):
    round_trip(made(kind, 70))


@pytest.mark.parametrize("sample_type", TYPES)
def test_every_bit_pattern_comes_back(sample_type):
    rng = np.random.default_rng(2)
    for _ in range(25):
        shape = int(rng.integers(1, 50)), int(rng.integers(1, 50))
        with np.errstate(all="ignore"):
            scale = 2.0 ** rng.integers(*((-1070, 1020) if sample_type == "f8" else (-20, 8 * int(sample_type[1]))))
            hills = terrain(rng, 50, rng.choice([0, 0.01]))[: shape[0], : shape[1]]
            hills = np.round(hills, rng.choice([1, 2, 3, 15])) * scale + rng.choice([0, 0, 3, 1e6]) * scale
            array = np.nan_to_num(hills).astype(sample_type)
        array = with_strays(rng, array, rng.choice(extremes(sample_type), shape), rng.choice([0, 0.01, 0.5, 1]))
        round_trip(with_strays(rng, array, any_bits(rng, shape, sample_type), rng.choice([0, 0, 0.02, 0.6, 1])))


@pytest.mark.parametrize(
    ("kind", "most"),
    [
        *((kind, 1.01) for kind in ("signed", "stretched", "wide steps", "whole floats", "less a sky")),
        *((kind, 1.02) for kind in ("times a gain", "gain and offset", "decimals")),
        *((kind, 1.07) for kind in ("logarithms", "decimals that were floats")),
        ("mostly whole", 1.1),
    ],
)
def test_integers_in_disguise_cost_what_the_integers_do(kind, most):
    assert len(round_trip(made(kind))) < most * len(round_trip(made("counts")))


@pytest.mark.parametrize(
    ("kind", "plain"), [("wide decimals", "wide counts"), ("floats that became doubles", "floats")]
)
def test_a_wider_type_costs_nothing(kind, plain):
    assert len(round_trip(made(kind))) < 1.005 * len(round_trip(made(plain)))


def test_noise_around_zero_costs_little_over_its_entropy():
    noise = np.random.default_rng(1).normal(size=(128, 128)).astype("f4")
    density = np.exp(-(noise.astype("f8") ** 2) / 2) / np.sqrt(2 * np.pi)
    entropy = -np.log2(density * np.spacing(np.abs(noise))).sum() / 8
    assert entropy < len(round_trip(noise)) < 1.015 * entropy


def test_holes_of_every_kind_share_the_lowest_level():
    hills = made("whole floats", 40)
    hills[0, :30] = np.tile(np.float32([np.nan, -np.nan, np.inf, -np.inf, -9999, 3e38]), 5)
    picture = picture_of(hills)
    _, levels = numbers.to_levels(picture, choose.choose_ruling(picture), 1)
    is_hole = levels.frames[0][1].ravel() == 0
    assert is_hole[:30].all() and not is_hole[30:].any()


def test_unlike_bands_and_columns_cost_what_they_would_apart():
    bands, columns = made("unlike bands"), table(np.random.default_rng(1), 5000)
    assert len(round_trip(bands)) < 1.01 * sum(len(round_trip(band)) for band in bands)
    apart = sum(len(round_trip(column, "auto", level=2)) for column in columns.T)
    assert len(round_trip(columns, "auto", level=2)) < 1.05 * apart


def test_unsigned_planes_that_were_each_stretched_cost_what_they_did_before():
    counts = np.stack([KINDS["counts"](np.random.default_rng(seed), 64) for seed in range(3)]) // 2
    stretched = np.rint(counts * np.array([7.3, 11.9, 5.1])[:, None, None]).astype("u2")
    plain, data = round_trip(counts, "auto"), round_trip(stretched, "auto")
    assert read_record(plain).numbers is None and len(data) < 1.05 * len(plain)


def test_signed_numbers_that_pass_for_unsigned_cost_no_more():
    signed = made("signed", 64) + np.int16(100)
    assert signed.min() < 0 < signed.max()
    assert len(round_trip(signed.view("u2"), "auto")) < len(round_trip(signed, "auto")) + 16


def test_more_distinct_values_than_levels_are_listed():
    values = np.sort(np.random.default_rng(1).lognormal(size=70_000))
    data = round_trip(np.stack([values, values[::-1], values]).reshape(-1, 500))
    assert read_record(data).numbers.runs[0].listed == len(values) and len(data) < values.nbytes


@pytest.mark.parametrize("name", ["noise", "text"])
@pytest.mark.parametrize("sample_type", ["u1", "i2", "f4"])
def test_what_is_no_picture_is_no_larger_than_with_xz(name, sample_type):
    rng = np.random.default_rng(1)
    words = [rng.integers(97, 123, length, "u1").tobytes() for length in rng.integers(3, 30, 60)]
    data = rng.bytes(6000) if name == "noise" else b" ".join(words[at] for at in rng.integers(0, 60, 500))[:6000]
    encoded = round_trip(np.frombuffer(data, sample_type).reshape(-1, 50), "auto")
    assert read_record(encoded).numbers.form == Form.PACKED and len(encoded) <= len(lzma.compress(data)) + 16


@pytest.mark.parametrize("name", WINDOWED)
def test_a_window_is_that_part_of_the_whole(name, monkeypatch):
    array, data = windowed(name, monkeypatch)
    record = read_record(data)
    whole = np.moveaxis(array, -1, 0) if name == "turned" else array
    whole = whole.reshape(record.header.height, record.header.width)
    for window in windows(np.random.default_rng(1), *record.header[:2]):
        part = decode_window(record, None, 0, Rect(*window), Settings(1), no_progress)
        assert part.tobytes() == whole[Rect(*window).slices].tobytes()


def test_threads_and_cuts_into_runs_change_no_sample(monkeypatch):
    monkeypatch.setattr(numbers, "_SLAB_SAMPLES", 500)
    monkeypatch.setattr(choose, "_MOST_RUN_SAMPLES", 2000)
    data = round_trip(array := made("unlike bands", 50))
    assert len(read_record(data).numbers.runs) == 6
    assert iflowcli.encode(array, 3, "fast") == data and np.array_equal(iflowcli.decode(data, 3), array)


def test_faint_noise_is_not_tried_with_the_slow_general_coder(monkeypatch):
    tried = []
    monkeypatch.setattr("iflowcli.codec.auto.packing.packed_tightly", lambda data: tried.append(data) or bytes(data))
    iflowcli.encode(np.random.default_rng(1).poisson(6, (400, 400)).astype(np.uint16) + 100)
    assert not tried
