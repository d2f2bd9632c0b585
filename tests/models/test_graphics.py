import numpy as np
import pytest
from graphics_reference import GraphicsReference
from hypothesis import given
from hypothesis import strategies as st
from images import astronaut, dithered, icon, noise, screenshot
from pngs import make_apng

import iflowcli
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile
from iflowcli.native.library import supported_variants


def plane(image):
    return np.ascontiguousarray(np.atleast_3d(image), np.uint16)


def palette_tile():
    image = dithered(20, 24, 60)
    palette = np.full((256, 4), 255, np.uint8)
    palette[:60, :3] = np.reshape(image.getpalette()[:180], (60, 3))
    return Tile(plane(image), 59, palette)


TILES = {
    "text": lambda: Tile(plane(screenshot(50, 70)), 255),
    "RGBA": lambda: Tile(plane(icon(20)), 255),
    "grey and alpha": lambda: Tile(plane(icon(20)[..., 2:]), 255),
    "grey": lambda: Tile(plane(screenshot(30, 40)[..., 0] // 3), 90),
    "dithered palette": palette_tile,
    "random palette": lambda: Tile(plane(noise(12, 12)), 255, noise(256, 4)),
    "one bit": lambda: Tile(plane(screenshot(40, 50)[..., 0] > 200), 1, noise(256, 4)),
    "frame before": lambda: Tile(plane(icon(16)), 255, None, plane(icon(16) & 254 | icon(16)[::-1] & 1)),
    "one column": lambda: Tile(plane(astronaut()[:30, :1]), 255),
}


@pytest.mark.parametrize("name", TILES)
def test_every_variant_matches_the_python_reference(name, monkeypatch):
    model, tile = registry.shipped("graphics"), TILES[name]()
    expected = GraphicsReference(model, tile).encode()
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        coded, restored = model.encode([tile], Runtime(), None), tile._replace(samples=np.zeros_like(tile.samples))
        assert coded[0].payload == expected
        model.decode(coded, [restored], Runtime(), None)
        assert np.array_equal(restored.samples, tile.samples)


@given(
    st.integers(1, 40),
    st.integers(1, 40),
    st.integers(1, 4),
    st.sampled_from([1, 2, 17, 255]),
    st.sampled_from(["graphics", "auto"]),
)
def test_any_small_image_round_trips(height, width, channels, top, model):
    image = noise(height, width, channels, top=top)
    assert np.array_equal(iflowcli.decode(iflowcli.encode(image, model=model)), image)


def size_of(image, **options):
    data = iflowcli.encode(image, **options)
    assert np.array_equal(iflowcli.decode(data), image)
    return len(data)


def test_a_tiled_random_block_is_paid_for_once():
    assert size_of(np.tile(noise(16, 16, 3), (16, 16, 1))) < 1200


def test_a_photograph_repeated_far_away_is_nearly_free():
    page = np.full((700, 900, 3), 240, np.uint8)
    page[10:110, 10:110] = astronaut()[100:200, 150:250]
    once = size_of(page)
    page[577:677, 763:863] = page[10:110, 10:110]
    assert size_of(page) < 1.06 * once


def test_long_flat_runs_cost_next_to_nothing():
    page = np.full((1500, 2000, 3), 255, np.uint8)
    page[700, 900] = 1, 2, 3
    assert size_of(page) < 200


def test_a_screenshot_that_holds_a_photograph_uses_both_models():
    page = screenshot(600, 900)
    page[200:520, 590:890] = astronaut()[:320, 100:400]
    shares = pixels_by_model(read_record(iflowcli.encode(page)))
    assert sum(shares.values()) == 600 * 900 and 0.6 * 320 * 300 < 600 * 900 - shares["graphics"] <= 320 * 300
    assert size_of(page) < min(size_of(page, model="photo"), size_of(page, model="graphics"))


@pytest.mark.parametrize(
    ("image", "model"), [(astronaut(), "photo"), (screenshot(300, 400), "graphics"), (icon(64), "graphics")]
)
def test_auto_picks_the_fitting_model(image, model):
    assert list(pixels_by_model(read_record(iflowcli.encode(image)))) == [model]


def test_frames_use_the_frame_before(photo):
    changed = photo.copy()
    changed[40:44, 50:54] = 0
    one, two = (
        len(iflowcli.compress_png(make_apng([(frame, 0, 0, 0) for frame in frames])))
        for frames in ([photo], [photo, changed])
    )
    assert two < 1.05 * one
