"""Repeats at a distance, which are copied rather than coded."""

import numpy as np
import pytest
from images import astronaut, deep, noise, screenshot
from sizes import encoded, size_of

import iflowcli
from iflowcli.codec.auto import candidates
from iflowcli.codec.auto.pieces import cut_pieces
from iflowcli.codec.auto.repeats import find_repeats
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.reduction import Reduction
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.container.record import Layout
from iflowcli.native.copy import copy_earlier

PIECE = astronaut()[80:144, 190:270]
KINDS = {
    "colour": PIECE,
    "grey": PIECE[..., 1:2],
    "alpha": np.dstack([PIECE, PIECE[::-1, :, 0]]),
    "deep": deep(PIECE),
    "few colours": PIECE // 64 * 80,
    "small": PIECE[20:36, 20:36],
    "flat and wide": PIECE[20:23],
}


def tiled(piece, height, width):
    return np.tile(piece, (-(-height // len(piece)), -(-width // piece.shape[1]), 1))[:height, :width].copy()


def segments_of(data):
    return read_record(data).frames[0].segments


@pytest.mark.parametrize("kind", KINDS)
def test_a_tiling_with_ragged_edges_costs_its_piece_and_two_copies(kind):
    data = encoded(tiled(KINDS[kind], 300, 333))
    assert len(data) <= len(iflowcli.encode(KINDS[kind])) + 32
    assert sum(segment.is_copy for segment in segments_of(data)) == 2


@pytest.mark.parametrize("level", [1, 2, 9])
def test_every_level_copies(level):
    assert size_of(tiled(PIECE, 200, 300), level=level) <= size_of(PIECE, level=level) + 32


@pytest.mark.parametrize("shift", [40, 27])
def test_bricks_cost_one_brick(shift):
    wall = np.vstack([np.roll(tiled(PIECE, 64, 400), shift * row, axis=1) for row in range(5)])
    assert size_of(wall) <= 1.05 * size_of(PIECE)


def test_a_drawing_on_a_wallpaper_costs_only_itself():
    wallpaper = tiled(PIECE, 256, 400)
    for x in range(400):
        wallpaper[x * 250 // 400 : x * 250 // 400 + 2, x] = 255, 0, 0
    data = encoded(wallpaper)
    assert len(data) <= 1.15 * size_of(PIECE)
    assert sum(pixels_by_model(read_record(data)).values()) == 256 * 400


def test_a_contact_sheet_costs_each_picture_once():
    random, pictures = np.random.default_rng(0), [PIECE, astronaut()[300:364, 100:180]]
    sheet = np.full((300, 400, 3), 240, np.uint8)
    for cell in range(12):
        y, x = np.array(divmod(cell, 4)) * 100 + random.integers(20, size=2)
        sheet[y : y + 64, x : x + 80] = pictures[cell * cell % 3 % 2]
    data = encoded(sheet)
    assert len(data) <= 1.2 * sum(map(size_of, pictures))
    assert sum(pixels_by_model(read_record(data)).values()) == 300 * 400


def test_a_busy_map_of_tiles_is_not_halved(monkeypatch):
    monkeypatch.setattr(candidates, "_BUSY_PHOTOGRAPH", 0)
    monkeypatch.setattr(candidates, "_BUSY_PIXELS", 0)
    tiles = astronaut()[100:132, 180:308].reshape(32, 4, 32, 3).swapaxes(0, 1)
    picture = tiles[np.random.default_rng(0).integers(4, size=(10, 10))].swapaxes(1, 2).reshape(320, 320, 3)
    scene = Scene(picture, Reduction(3, 8, Layout(), None), Settings(), animated=False)
    assert len(candidates.GRAPHICS.plan_for(scene)) == 1
    scene = Scene(astronaut()[:256, :256].copy(), scene.reduction, Settings(), animated=False)
    assert len(candidates.LEAN.plan_for(scene)) == 2


def test_identical_planes_of_a_stack_are_copied():
    planes = (deep(astronaut()[:192, 200:296, 1]) >> 4).reshape(2, 96, 96).astype(np.int16) - 1000
    assert size_of(planes[[0, 1, 0, 0, 1, 1, 0, 1]]) <= size_of(planes) + 100


def test_what_the_model_finds_itself_is_left_to_it():
    page = screenshot(200, 300)
    page[110:190, 10:200] = page[10:90, 10:200]
    assert find_repeats(page, 1).copies
    assert read_record(encoded(page)).version == 2


def test_a_slanted_gradient_is_left_to_the_models():
    assert not find_repeats(np.add.outer(np.arange(200), np.arange(200)).astype(np.uint8)[..., None], 1).prevail


@pytest.mark.parametrize("seed", range(30))
def test_pieces_and_copies_make_the_picture(seed):
    random = np.random.default_rng(seed)
    height, width, channels = *random.integers(70, 200, 2), random.integers(1, 5)
    piece = noise(*random.integers(1, 90, 2), channels, top=(1, 255, 65535)[seed % 3], seed=seed)
    picture = tiled(piece, height, width)
    for _ in range(seed % 7):
        rows, columns = random.integers(1, 60, 2)
        (y, top), (x, left) = random.integers(height - rows, size=2), random.integers(width - columns, size=2)
        picture[y : y + rows, x : x + columns] = picture[top : top + rows, left : left + columns] ^ random.integers(2)
    repeats, painted = find_repeats(picture, 1), np.zeros_like(picture)
    for rect, samples in cut_pieces(picture, repeats._replace(leave_photograph=True)):
        painted[rect.slices] = samples
    for copy in repeats.copies:
        copy_earlier(painted, copy.rect, copy.offset)
    assert np.array_equal(painted, picture)
    if seed < 8:
        encoded(picture, level=2)
