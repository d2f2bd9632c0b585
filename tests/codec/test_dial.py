"""What each compression level spends its time on."""

import numpy as np
import pytest
from images import as_jpeg, astronaut, noise, screenshot, toned
from sizes import encoded, models_of, size_of

import iflowcli
from iflowcli.codec.auto import choose
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.reduction import Reduction
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Layout
from iflowcli.models.blocks.model import BlocksModel

FACE = astronaut()[40:230, 130:320]  # large enough for trials


def test_a_clean_photograph_gets_larger_networks_as_the_level_rises():
    assert [models_of(FACE, level=level) for level in (1, 3, 8)] == [{"fast"}, {"photo"}, {"best"}]


def test_a_higher_level_is_never_larger():
    sizes = [size_of(toned(FACE), level=level) for level in (1, 2, 3, 5, 8)]
    assert sizes == sorted(sizes, reverse=True) and len(set(sizes)) >= 3


def test_a_low_level_still_takes_what_is_cheap():
    page = screenshot(200, 300)
    assert size_of(page, level=4) == size_of(page) < size_of(page, level=1)


def tried_and_chosen(image, level, sizes):
    """The models that get a trial, and the one that is chosen, if their trials come to those sizes."""
    tried = []

    def measure(samples, plan):
        tried.append(plan[0].model.name)
        return sizes[tried[-1]]

    scene = Scene(image, Reduction(3, 8, Layout(), None), Settings(threads=1, level=level), animated=False)
    return tried, choose.choose_plans(scene, measure)[0][0].model.name


def test_a_model_gets_no_trial_if_no_size_would_repay_its_time():
    assert tried_and_chosen(FACE.copy(), 3, {"fast": 100}) == (["fast"], "fast")
    assert tried_and_chosen(FACE.copy(), 3, {"fast": 9000, "photo": 6000}) == (["fast", "photo"], "photo")


def test_lean_is_tried_on_flat_graphics_only_if_a_small_lead_would_repay_its_time():
    page = np.pad(screenshot(200, 300), [(0, 400), (0, 600), (0, 0)], "edge")
    assert tried_and_chosen(page, 5, {"graphics": 100}) == (["graphics"], "graphics")
    assert tried_and_chosen(page, 5, {"graphics": 9000, "lean": 6000}) == (["graphics", "lean"], "lean")


@pytest.mark.parametrize("level", [2, 4, 6])
def test_trials_on_threads_choose_the_same(level):
    assert encoded(toned(FACE), level=level, threads=3) == iflowcli.encode(toned(FACE), level=level, threads=1)


@pytest.mark.parametrize("is_retouched", [False, True])
def test_squares_tell_whether_a_former_jpeg_is_worth_coding_as_one(is_retouched, monkeypatch):
    image, heights, encode = as_jpeg(FACE, quality=90)[0], [], BlocksModel.encode

    def noting(model, tiles, *rest):
        heights.append(len(tiles[0].samples))
        return encode(model, tiles, *rest)

    monkeypatch.setattr(choose, "_SCREENED_FROM", 0)
    monkeypatch.setattr(BlocksModel, "encode", noting)
    encoded((image * 0.8).round().astype(image.dtype) + noise(*image.shape, top=1) if is_retouched else image)
    assert heights and (len(image) in heights) != is_retouched
