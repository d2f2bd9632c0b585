"""The sensor family, and how `auto` cuts a stack for it."""

from itertools import product

import numpy as np
import pytest
from images import SHARED, astronaut, depth_map, needs_shared, noise
from measurements import terrain, with_sea
from sizes import encoded, models_of, random_images, size_of

import iflowcli
from iflowcli.codec.auto.planes import Stacking
from iflowcli.codec.plan import cover
from iflowcli.container.record import MAX_SEGMENT_PIXELS, MAX_SEGMENT_SIDE, Groups
from iflowcli.models.corrected.model import CorrectedModel
from iflowcli.models.registry import shipped
from iflowcli.models.sensor.choices import choose_hole
from iflowcli.native import sensor
from iflowcli.native.library import supported_variants
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack

SCENE = astronaut()[60:188, 160:288, 1] / 255


def photographed(light, seed=0):
    return np.random.default_rng(seed).poisson(light).astype(np.uint16)


def one_by_one(stack):
    return sum(size_of(plane) for plane in stack.reshape(-1, *stack.shape[-2:]))


def stacking_of(stack, axes):
    return Stacking(stack.reshape(-1, stack.shape[-1], 1), stack.shape[-2], axes)


def test_any_image_comes_back():
    for image in random_images(40, seed=3):
        encoded(image, model="sensor")


@pytest.mark.parametrize("seed", range(16))
def test_any_fields_come_back_and_every_variant_writes_the_same(seed, monkeypatch):
    rng, network = np.random.default_rng(seed), shipped("sensor").network
    planes, channels, top = int(rng.integers(1, 6)), int(rng.choice([1, 1, 3])), int(rng.choice([1, 255, 1000, 65535]))
    shape = planes * int(rng.choice([1, 2, 7, 34])), int(rng.choice([1, 3, 9, 66])), channels
    walk = rng.integers(top + 1) + (rng.standard_cauchy(shape) * top ** rng.random() / 9).cumsum(axis=1)
    samples = walk.clip(0, top).astype(np.uint16)
    hole = int(rng.choice(samples.ravel())) if seed % 2 and np.ptp(samples) else None
    lags = tuple(rng.integers(planes * channels, size=2).tolist())
    segment = sensor.SensorSegment(samples, top, planes, lags, seed % 3 == 0, int(rng.choice([0, 1, 63])), hole)
    payloads = set()
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        sensor.encode(network, segment, stack := Stack(lending=True), Meter())
        payloads.add(stack.to_bytes())
    (payload,) = payloads
    sensor.decode(network, restored := np.zeros_like(samples), top, stack := Stack(payload), Meter())
    stack.expect_end()
    assert np.array_equal(restored, samples)


@pytest.mark.parametrize("spread", [0.6, 3, 40, 3000])
def test_noise_of_any_size_costs_little_more_than_its_entropy(spread):
    image = np.random.default_rng(0).normal(30000, spread, (160, 160)).round().astype(np.uint16)
    bits = np.log2(2 * np.pi * np.e * (spread**2 + 1 / 12)) / 2
    assert 8 * size_of(image, model="sensor") / image.size < bits + 0.06


def test_the_offsets_of_columns_are_learnt():
    rng = np.random.default_rng(0)
    plain = rng.normal(1000, 4, (300, 64))
    striped = plain + rng.normal(0, 4, 64)
    assert size_of(striped.astype(np.uint16)) < 1.035 * size_of(plain.astype(np.uint16))


@pytest.mark.parametrize("hole", [0, 20000, 65535])
def test_holes_cost_next_to_nothing(hole):
    land = np.rint(1000 * terrain(np.random.default_rng(0), 150) + 1500).astype(np.uint16)
    coast = with_sea(land, hole)
    assert size_of(coast, model="sensor") < 1.02 * np.mean(coast != hole) * size_of(land, model="sensor")


def test_a_level_that_readings_run_into_is_no_hole():
    assert choose_hole(photographed(900 * SCENE).clip(100, 700)[..., None]) is None
    assert choose_hole(depth_map(100, 100)[..., None]) == 0


def test_a_mask_is_paid_for_once():
    is_hole, readings = noise(64, 64, top=1) == 0, photographed(np.full((12, 64, 64), 400))
    bytes_for_readings = np.mean(~is_hole) * size_of(readings, model="sensor")
    mask_bytes = is_hole.size / 8
    assert size_of(np.where(is_hole, 0, readings), model="sensor") < bytes_for_readings + 2 * mask_bytes


def test_the_band_before_helps():
    bands = photographed(160.0 * np.moveaxis(astronaut()[60:156, 160:256], 2, 0)[[0, 1, 2, 1, 0]])
    assert size_of(bands) < 0.92 * one_by_one(bands)


def test_the_time_step_before_helps_across_slices():
    slices = np.stack([np.rot90(SCENE[:40, :40], turns) for turns in range(4)] + [SCENE[50:90, 50:90]])
    series = photographed(np.broadcast_to(30000 * slices, (8, *slices.shape)))
    assert stacking_of(series, (8, 5)).lags[0] == 5
    assert size_of(series) < 0.85 * size_of(series[0]) * 8


def test_channels_that_take_turns_are_found_without_an_axis():
    series = photographed(np.tile(900 * np.stack([SCENE[:40, :40], SCENE[60:100, 60:100]]), (6, 1, 1)))
    assert stacking_of(series, (12,)).lags == (2, 4)


def test_planes_that_share_nothing_have_no_guides():
    assert stacking_of(noise(6, 200, 200), (6,)).lags == (0, 0)


@pytest.mark.parametrize(
    ("count", "rows", "width", "lag"),
    [
        *product([2, 3000], [8, 30], [8, 500], [0, 1]),
        (60, 512, 512, 30),
        (61, 512, 511, 20),
        (4, 2048, 2048, 1),
        (40, 1000, 255, 3),
        (2, 16384, 257, 1),
        (2, 20000, 300, 0),
        (4, 8, 60000, 0),
        (3, 100, 50000, 0),
        (3, 100, 50000, 1),
    ],
)
def test_chains_cover_a_stack_once_and_keep_two_threads_busy(count, rows, width, lag):
    stacking = Stacking(np.broadcast_to(np.uint8(0), (count * rows, width, 1)), rows, ())
    stacking.lags = lag, min(lag, 1)
    plan = stacking.chained(cover(stacking.area, Groups.ALL, shipped("sensor")))
    covered = np.zeros((count * rows, width), np.uint8)
    for job in plan:
        covered[job.rect.slices] += 1
        assert job.rect.area <= MAX_SEGMENT_PIXELS and max(job.rect.width, job.rect.height) <= MAX_SEGMENT_SIDE
        assert max(job.planes.lags) < job.planes.number
        assert job.planes.number == 1 or job.rect.height == job.planes.number * rows
    assert (covered == 1).all()
    assert len(plan) > 1 or covered.size < 1 << 20


def test_auto_gives_measurements_to_sensor_and_labels_to_another():
    assert models_of(photographed(3000 * SCENE)) == {"sensor"}
    assert models_of(photographed(np.broadcast_to(20 * SCENE, (4, 128, 128))[..., 1:]).astype(np.uint8)) == {"sensor"}
    labels = np.tile(noise(4, 20, 20), (1, 6, 6))
    assert "sensor" not in models_of(labels)


def test_a_small_noisy_frame_is_coded_only_once(monkeypatch):
    monkeypatch.setattr(CorrectedModel, "encode", None)
    assert models_of(photographed(3000 * SCENE)) == {"sensor"}


def test_a_comb_in_a_small_frame_still_reaches_full():
    """A few strays fill its gaps, so no table of levels closes them."""
    image = (2.5 * photographed(150 * SCENE) + noise(128, 128, top=30) // 30).astype(np.uint16) + 300
    assert models_of(image) == {"full"}


def test_a_small_deep_gradient_is_nearly_free():
    y, x = np.mgrid[:900, :23]
    assert size_of((41 * x + 67 * y).astype(np.uint16)) < 150


def test_higher_levels_learn_more():
    image = photographed(20 * SCENE) * 3 + 300 + np.arange(128, dtype=np.uint16) // 100
    assert len(iflowcli.encode(image, level=7)) < len(iflowcli.encode(image, model="sensor"))


def test_threads_change_no_byte():
    stack = photographed(np.broadcast_to(np.tile(50 * SCENE, 4), (8, 128, 512)))
    assert encoded(stack, threads=1) == iflowcli.encode(stack, threads=3)


@needs_shared
def test_a_scan_of_few_values_is_raced_against_the_model_that_learns_them(tmp_path):
    scan = SHARED / "data/science/dicom-03.dcm"
    sizes = [iflowcli.compress_file(scan, tmp_path / name, model=name).output_bytes for name in ("auto", "sensor")]
    assert sizes[0] < 0.9 * sizes[1]
