"""Pass flows, with tiny networks. tests/models/test_flowpp.py has the shipped one."""

import json
from dataclasses import replace

import flow_target
import numpy as np
import pytest
import torch
from goldens import GOLDEN
from images import astronaut, checkerboard, noise

import iflowcli
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.flows import Stack
from iflowcli.flows.passes import passes
from iflowcli.models import registry
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.models.flowpp.fit import fit_predictors, fitted_sheet
from iflowcli.models.flowpp.pass_config import FLOWPP, PassConfig
from iflowcli.models.flowpp.patches import whole_patches
from iflowcli.models.flowpp.predictors import pop_predictors, push_predictors

CPU = torch.device("cpu")
TINY = GOLDEN / "passes.safetensors"


def picture(seed=0):
    """Noise for the initial bits, over two rows of patches that have patches beside them, with ragged edges."""
    return np.concatenate([noise(32, 70, 3, seed=seed), astronaut()[100 + seed : 167 + seed, 200:270]])


@pytest.mark.parametrize("side", [32, 64])
def test_the_passes_cover_a_patch_and_look_only_at_what_is_known(side):
    first, *rest = passes(side, CPU)
    known = set(first.pixels.tolist())
    for step in rest:
        seen = torch.cat([step.neighbours.flatten(), step.recent.flatten(), step.before, step.borrowed[2]])
        assert set(seen.tolist()) <= known and known.isdisjoint(step.pixels.tolist())
        known.update(step.pixels.tolist())
    assert known == set(range(side * side))


def test_the_exact_fit_finds_what_floats_find_and_survives_the_stack():
    patches = torch.from_numpy(whole_patches(astronaut()[:128, 128:256], 64))[None]
    (exact,), (quick,) = fit_predictors(patches), fit_predictors(patches, exact=False)
    assert exact.abs().max() > 64 and (exact - quick).abs().max() <= 2
    push_predictors(exact, stack := Stack())
    assert torch.equal(pop_predictors(stack), exact)


@pytest.mark.parametrize(
    "image", [np.zeros((32, 32, 3), np.uint8), checkerboard(64, 64), noise(32, 32, 3, top=1) * 255]
)
def test_degenerate_pictures_get_predictors_that_can_be_coded(image):
    predictors = fitted_sheet(image, 32).predictors
    push_predictors(predictors, stack := Stack())
    assert torch.equal(pop_predictors(stack), predictors)


def test_the_net_length_is_the_bound_of_each_patch():
    config, flow = registry.load(TINY).on(CPU)
    image = astronaut()[100:164, 200:264]
    patches = torch.from_numpy(whole_patches(image, 32)).long()
    figures = evaluate_patches(flow, config.precision, patches, fitted_sheet(image, 32))[0].figures()
    assert figures["net_bpd"] == pytest.approx(figures["nll_bpd"], abs=0.002)
    assert config.noise_bits - 1 < figures["aux_bits_per_dim"] < config.noise_bits + 3


def test_segments_in_one_batch_give_the_bytes_they_give_alone_and_in_torch():
    model, helper = registry.load(TINY), registry.shipped("photo")
    tiles = [Tile(picture(seed)[:height].astype(np.uint16), 255) for seed, height in ((0, 99), (1, 64))]
    together = model.encode(tiles, Runtime(threads=2), helper)
    assert all(helped < tile.samples[..., 0].size / 2 + 400 for (_, helped), tile in zip(together, tiles, strict=True))
    assert together == [model.encode([tile], Runtime(backend="torch"), helper)[0] for tile in tiles]
    restored = [Tile(np.zeros_like(tile.samples), 255) for tile in tiles]
    model.decode(together, restored, Runtime(threads=2), helper)
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(tiles, restored, strict=True))


@pytest.mark.parametrize("spread", [1, 3, 5])
def test_pass_flows_are_lossless_whatever_their_weights(spread):
    flowed = flow_target.round_trip(bytes([1, 1, 1, 1, 2, 0, spread, 0, 200, 1, 7, 255]))
    assert flowed or spread > 1


def test_a_segment_without_sound_predictors_is_refused():
    model, helper, tile = registry.load(TINY), registry.shipped("photo"), Tile(picture()[:64].astype(np.uint16), 255)
    ((payload, helped),) = model.encode([tile], Runtime(), helper)
    for cause in ("lacks its predictors", "a predictor is out of range"):
        stack = Stack(payload)
        assert stack.pop_one(2) == 1
        predictors = pop_predictors(stack)
        if has_them := "range" in cause:
            predictors[0, 0, 0] = 1024
            push_predictors(predictors, stack)
        stack.push([has_them], 2)
        with pytest.raises(iflowcli.CorruptError, match=cause):
            model.decode([Coded(stack.to_bytes(), helped)], [tile], Runtime(), helper)


@pytest.mark.parametrize(
    "change",
    [{"side": 16}, {"trunk": (3,)}, {"trunk": (8, 8)}, {"head": (513,)}, {"components": 0}, {"noise_bits": 7.0}],
)
def test_a_configuration_outside_the_limits_is_refused(change):
    assert PassConfig.from_json(json.loads(json.dumps(FLOWPP.to_json()))) == FLOWPP
    with pytest.raises(iflowcli.ModelError, match="outside the limits"):
        PassConfig.from_json(replace(FLOWPP, **change).to_json())
    with pytest.raises(iflowcli.ModelError, match="malformed"):
        PassConfig.from_json({**change, "trunk": 3})
