"""The fast family, and the option that asks for it."""

import numpy as np
import pytest
from images import astronaut, screenshot
from sizes import encoded, models_of, random_images, size_of

import iflowcli


def test_any_image_comes_back():
    for image in random_images(120, seed=2):
        encoded(image, model="fast")
        encoded(image, fast=True)


def test_it_is_not_far_from_the_default_on_a_photograph():
    assert models_of(astronaut(), fast=True) == {"fast"}
    assert size_of(astronaut(), fast=True) < 1.12 * size_of(astronaut())


def test_it_finds_the_repeats_in_a_screenshot():
    page = screenshot(400, 700)
    assert size_of(page, fast=True) < size_of(page, model="photo") / 4


def test_threads_change_no_byte():
    image = np.tile(astronaut(), (3, 2, 1))
    assert encoded(image, fast=True, threads=1) == encoded(image, fast=True, threads=3)


def test_fast_and_best_exclude_each_other():
    with pytest.raises(iflowcli.InputError, match="best"):
        iflowcli.encode(astronaut(), fast=True, best=True)
