"""The corrected family, and the kinds of picture that it is for."""

import numpy as np
import pytest
from images import astronaut, depth_map, noise, toned
from sizes import encoded, random_images, size_of

FACE = astronaut()[40:240, 130:330]


@pytest.mark.parametrize("model", ["colours", "full", "best-full"])
def test_any_image_comes_back(model):
    for image in random_images(24, seed=1):
        encoded(image, model=model)


def test_gaps_in_the_levels_are_learnt():
    assert size_of(toned(FACE), model="colours") < 0.8 * size_of(toned(FACE), model="photo")


def test_a_clean_photograph_loses_little():
    assert size_of(FACE, model="colours") < 1.01 * size_of(FACE, model="photo")


def test_a_repeat_is_nearly_free():
    piece = noise(40, 50, 3)
    assert size_of(np.tile(piece, (3, 3, 1)), model="full") < 1.6 * piece.size


@pytest.mark.parametrize("hole", [0, 30000, 65535])
def test_holes_cost_little_at_any_level(hole):
    depth = depth_map(150, 200)
    depth[depth == 0] = hole
    assert size_of(depth) < 0.5 * size_of(depth, model="photo")


def test_a_gradient_is_nearly_free():
    y, x = np.mgrid[:256, :256]
    assert size_of(np.dstack([x, y, (x + y) // 2]).astype(np.uint8)) < 400


@pytest.mark.parametrize("model", ["colours", "full"])
def test_threads_change_no_byte(model):
    image = np.tile(FACE[:20, :, 0], (1, 22))  # wider than a segment
    assert encoded(image, model=model, threads=1) == encoded(image, model=model, threads=3)
