"""The lean family, and the kinds of picture that it is for."""

import numpy as np
import pytest
from images import astronaut, noise, screenshot, toned
from sizes import encoded, models_of, random_images, size_of

from iflowcli.errors import ModelError
from iflowcli.models import registry
from iflowcli.models.lean.model import LeanModel, export_lean

FACE = astronaut()[40:240, 130:330]


def test_any_image_comes_back():
    for image in random_images(40, seed=1):
        encoded(image, model="lean")


def test_gaps_in_the_levels_are_learnt():
    assert size_of(toned(FACE), model="lean") < 0.8 * size_of(toned(FACE), model="photo")


def test_a_clean_photograph_loses_little():
    assert size_of(FACE, model="lean") < 1.01 * size_of(FACE, model="photo")


def test_a_repeat_is_nearly_free():
    piece = noise(40, 50, 3)
    assert size_of(np.tile(piece, (3, 3, 1)), model="lean") < 1.6 * piece.size


def test_flat_areas_are_nearly_free():
    small = screenshot(48, 64)[..., :3]
    padded = np.pad(small, ((100, 100), (100, 100), (0, 0)), constant_values=90)
    assert size_of(padded, model="lean") < size_of(small, model="lean") + 200


def test_auto_pays_for_a_correction_only_where_there_are_marks():
    assert models_of(astronaut()) == {"photo"}
    assert models_of(toned(astronaut())) == {"lean"}


def test_faint_marks_in_grey_are_worth_a_trial(monkeypatch):
    tried, encode = [], LeanModel.encode
    monkeypatch.setattr(LeanModel, "encode", lambda model, *rest: tried.append(model.name) or encode(model, *rest))
    encoded((astronaut()[:256, :256, 1] * 1.04).clip(0, 255).astype(np.uint8))
    assert "lean" in tried


def test_deep_levels_go_to_the_fallback():
    assert models_of(noise(8, 8, 1, top=60000), model="lean") == {"photo"}


def test_a_network_that_adapts_is_refused(tmp_path):
    path = tmp_path / "adapting.safetensors"
    path.write_bytes(export_lean("adapting", registry.shipped("best"), registry.shipped("lean").mixer))
    with pytest.raises(ModelError, match="adapts"):
        registry.load(path)
