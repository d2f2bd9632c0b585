import contextlib
import dataclasses
import re

import numpy as np
import pytest
from block_planes import blank, noise, photograph, saved_again, steps
from hypothesis import given, settings
from hypothesis import strategies as st
from images import ROOT

from iflowcli.errors import CorruptError, ModelError
from iflowcli.models import registry
from iflowcli.models.base import Runtime
from iflowcli.models.blocks.model import export_blocks
from iflowcli.native import blocks
from iflowcli.native.library import Stopped, ffi, supported_variants


def encoded(planes, model=None):
    return (model or registry.shipped("blocks")).encode_blocks(planes, Runtime())


def restores(payload, planes, model=None):
    decoded = blank(planes)
    (model or registry.shipped("blocks")).decode_blocks(payload, decoded, Runtime())
    return all(np.array_equal(a.coefficients, b.coefficients) for a, b in zip(planes, decoded, strict=True))


def altered(folder, **changes):
    path = folder / "altered.safetensors"
    path.write_bytes(export_blocks("altered", dataclasses.replace(registry.shipped("blocks").experts, **changes)))
    return registry.load(path)


SHAPES = st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 4), st.integers(1, 4))


@settings(max_examples=40)
@given(st.lists(SHAPES, min_size=1, max_size=4), st.sampled_from([2, 64, 1 << 15]), st.sampled_from([0, 0.05, 1]))
def test_any_coefficients_in_any_planes_round_trip(shapes, reach, density):
    rng = np.random.default_rng(reach)
    planes = [noise(rng, *shape, reach, density) for shape in shapes]
    assert restores(encoded(planes), planes)


@pytest.mark.parametrize("value", [-32768, -2048, -2047, -2046, 2046, 2047, 2048, 32767])
def test_the_largest_coefficients_round_trip_with_the_largest_steps(value):
    plane = blocks.BlockPlane(np.full((4, 5, 64), value, np.int16), 1, 1, np.full(64, 65535, np.uint16))
    plane.coefficients[::2, ::2] ^= -1
    planes = [plane._replace(across=2, down=2), plane._replace(steps=plane.steps * 0), plane]
    assert restores(encoded(planes), planes)


def test_what_a_taller_plane_left_does_not_pile_up_beside_a_long_one():
    """Under UBSan, sums that overflow in a slot without a block fail this."""
    loud = blocks.BlockPlane(np.full((16, 1, 64), 2000, np.int16), 1, 1, steps(9))
    planes = [loud, loud._replace(coefficients=np.ones((2, 1500, 64), np.int16))]
    assert restores(encoded(planes), planes)


@pytest.mark.parametrize(("rows", "columns"), [(385, 3), (192, 400), (1, 700), (700, 1)])
def test_tall_and_wide_planes_round_trip(rows, columns):
    planes = [noise(np.random.default_rng(0), rows, columns, reach=4, density=0.002)]
    assert restores(encoded(planes), planes)


def test_every_instruction_set_writes_the_same_bytes(monkeypatch):
    twice = [saved_again(plane, steps(1)) for plane in photograph(320, 256, base=7)]
    planes = [*twice, noise(np.random.default_rng(0), 3, 4)]
    payload = encoded(planes)
    for name in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", name)
        assert encoded(planes) == payload and restores(payload, planes)


def test_a_photograph_takes_far_less_than_each_frequencys_entropy():
    planes, bits = photograph(), 0.0
    for plane in planes:
        values = plane.coefficients.reshape(-1, 64).copy()
        values[1:, 0] = np.diff(values[:, 0])
        for column in values.T:
            counts = np.unique(column, return_counts=True)[1]
            bits -= (counts * np.log2(counts / len(column))).sum()
    assert 8 * len(encoded(planes)) < 0.72 * bits


def test_the_bounds_follow_the_gaps_of_a_second_saving():
    once = photograph(base=9)[:1]
    twice = [saved_again(once[0], np.full(64, 3, np.uint16))]
    assert len(encoded(twice)) < 1.3 * len(encoded(once))
    plain, moved = (blocks.trace(planes)["bounds"][:, 3] != 384 for planes in (once, twice))
    assert plain.mean() < 0.05 and moved.mean() > 0.5


def test_the_bounds_of_the_format_pages_example():
    plane = blocks.BlockPlane(np.zeros((1, 147, 64), np.int16), 1, 1, steps(1))
    plane.coefficients[0, :, 1] = [0] * 90 + [3] * 40 + [6] * 10 + [1, 2, 3, 4, 5, 6, 7]
    plane.coefficients[..., 8] = 1  # so that no block ends sooner
    traces = blocks.trace([plane])
    assert traces[traces["place"] == 1]["bounds"][140:, 0].tolist() == [380, 384, 394, 1141, 1152, 1176, 1664]


@pytest.mark.parametrize("times", [(8, 9), (70, 3), (1, 70)])
def test_a_tiled_picture_costs_little_more_than_a_few_tiles(times):
    def tiled(down, across):
        return [plane._replace(coefficients=np.tile(plane.coefficients, (down, across, 1))) for plane in tile]

    tile = photograph(48, 64)
    payload = encoded(tiled(*times))
    assert len(payload) < 2.5 * len(encoded(tile)) and restores(payload, tiled(*times))


@settings(max_examples=25)
@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 12), st.integers(0, 99))
def test_a_few_blocks_in_any_order_round_trip(rows, columns, count, seed):
    rng = np.random.default_rng(seed)
    few = noise(rng, 1, count, density=0.3)
    coefficients = few.coefficients[0, rng.integers(count, size=(rows, columns))]
    coefficients[..., 0] = coefficients[..., 0].cumsum(axis=1) * (seed % 2)
    planes = [few._replace(coefficients=coefficients), noise(rng, 2, 2)]
    assert restores(encoded(planes), planes)


def test_the_payload_and_the_inputs_of_the_format_pages_example():
    plane = blocks.BlockPlane(np.zeros((1, 1, 64), np.int16), 1, 1, np.full(64, 8, np.uint16))
    plane.coefficients[0, 0, [0, 1, 8]] = 20, -3, 1
    page = " ".join((ROOT / "docs" / "format" / "blocks.md").read_text("utf-8").replace("\u2212", "-").split())
    assert restores(bytes.fromhex(re.search(r"its payload is `(.+?)`", page)[1]), [plane])
    trace = blocks.trace([plane])[2]
    features, statistics = np.split(trace["inputs"], [blocks.FEATURES])
    for name, numbers in {"features": features, "statistics": statistics, "taps": trace["taps"]}.items():
        assert f"{name} {' '.join(map(str, numbers))} " in page


def test_flat_blocks_cost_next_to_nothing():
    (plane,) = blank(photograph()[:1])
    plane.coefficients[..., 0] = 37
    assert 8 * len(encoded([plane])) < 64 * 64 / 5  # a Huffman code takes two bits a block


@pytest.mark.parametrize(("side", "times"), [(32, 1), (16, 4)])
def test_a_damaged_payload_is_refused_or_gives_other_coefficients(side, times):
    planes = [p._replace(coefficients=np.tile(p.coefficients, (times, times, 1))) for p in photograph(side, 48)]
    rng = np.random.default_rng(0)
    payload = encoded(planes)
    for size in range(0, len(payload), 7):
        with pytest.raises(CorruptError):
            restores(payload[:size], planes)
    for _ in range(100):
        damaged = bytearray(payload)
        damaged[rng.integers(len(payload))] ^= rng.integers(1, 256)
        with contextlib.suppress(CorruptError):
            assert not restores(bytes(damaged), planes)
        with pytest.raises(CorruptError):
            restores(rng.bytes(2000), planes)


def test_the_shipped_weights_let_avx2_sum_each_row_in_16_bits():
    experts = registry.shipped("blocks").experts
    shapes = blocks.layer_shapes(experts.widths)
    layers = np.split(experts.weights.astype(int), np.cumsum([o * i for o, i in shapes])[:-1], axis=1)
    for weights, (_, inputs) in zip(layers, shapes, strict=True):
        halves = weights.reshape(-1, inputs // 4, 2, 2)
        assert max((sign * halves).clip(0).sum(axis=(1, 3)).max() for sign in (1, -1)) <= 32767 // 127


@pytest.mark.parametrize("seed", range(3))
def test_the_most_extreme_weights_lose_nothing(tmp_path, seed):
    rng, experts = np.random.default_rng(seed), registry.shipped("blocks").experts
    model = altered(
        tmp_path,
        weights=rng.choice([-127, 127], experts.weights.shape).astype(np.int8),
        biases=rng.choice([-1 << 20, 0, 1 << 20], experts.biases.shape).astype(np.int32),
    )
    planes = [saved_again(photograph(256, 256, base=30)[0], steps(1)), noise(rng, 5, 6), noise(rng, 5, 6)]
    assert restores(encoded(planes, model), planes, model)


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("widths", lambda widths: (widths[0], 80), "outside the limits"),
        ("widths", lambda widths: widths[:1], "outside the limits"),
        ("experts", lambda experts: experts + 32, "experts"),
        ("experts", lambda experts: experts + 1, "weights"),
        ("weights", lambda weights: np.full_like(weights, -128), "weights"),
        ("statistics_weights", lambda weights: weights[:, 1:], "statistics_weights"),
        ("biases", lambda biases: biases + (1 << 21), "biases"),
    ],
)
def test_a_malformed_model_file_is_refused(tmp_path, key, change, cause):
    with pytest.raises(ModelError, match=cause):
        altered(tmp_path, **{key: change(getattr(registry.shipped("blocks").experts, key))})


def test_the_meter_counts_every_block_and_stops_the_work():
    planes, runtime = photograph(48, 16), Runtime()
    registry.shipped("blocks").encode_blocks(planes, runtime)
    assert runtime.meter.pixels == sum(plane.coefficients.size for plane in planes)
    runtime.meter.stop()
    with pytest.raises(Stopped):
        registry.shipped("blocks").encode_blocks(planes, runtime)


def test_traces_are_laid_out_as_the_c_has_them():
    assert blocks.TRACE.itemsize == ffi.sizeof("blocks_trace")
    for name in ("taps", "bounds", "symbol", "log_unit", "place", "may_end"):
        assert blocks.TRACE.fields[name][1] == ffi.offsetof("blocks_trace", name)
