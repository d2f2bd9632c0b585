"""Pictures that are coded as another."""

import numpy as np
import pytest
from images import astronaut, noise, spread
from sizes import encoded, size_of

import iflowcli
from iflowcli.container.format import read_record
from iflowcli.container.recast import Kind, Recast, read_recast
from iflowcli.picture import Header

FACE = astronaut()[80:150, 190:270]


@pytest.mark.parametrize(("down", "across", "top", "left"), [(2, 2, 0, 0), (1, 3, 0, 1), (5, 1, 4, 0), (7, 4, 2, 3)])
def test_an_enlargement_costs_what_its_original_does(down, across, top, left):
    enlarged = FACE.repeat(down, axis=0).repeat(across, axis=1)[top:, left:]
    assert size_of(enlarged) <= size_of(FACE) + 12


def test_an_enlargement_with_one_pixel_changed_comes_back():
    for y, x in [(0, 0), (139, 159), (71, 33)]:
        enlarged = FACE.repeat(2, axis=0).repeat(2, axis=1)
        enlarged[y, x, 2] ^= 1
        assert read_record(encoded(enlarged)).recast is None


@pytest.mark.parametrize("order", [1, -1])
def test_spread_numbers_cost_what_plain_ones_do(order):
    y, x = np.mgrid[:100, :120]
    numbers = (20000 + 9000 * np.sin(x / 17) * np.cos(y / 29) + noise(100, 120, top=7)).astype(np.uint16)
    assert size_of(spread(numbers)[..., ::order]) < 1.1 * size_of(numbers)


@pytest.mark.parametrize("shape", [(1, -1, 3), (-1, 1, 3)])
def test_an_image_in_one_line_costs_what_its_rows_do(shape):
    assert size_of(FACE.reshape(shape)) < 1.05 * size_of(FACE)


@pytest.mark.parametrize(
    "recast",
    [
        Recast(Kind.ENLARGED, (0, 0, 1, 0)),
        Recast(Kind.ENLARGED, (2, 2, 1, 0)),
        Recast(Kind.UNWRAPPED, (0,)),
        Recast(Kind.UNWRAPPED, (65,)),
        Recast(Kind.SPREAD, (0, 0, 1, 9, 0)),
    ],
)
def test_a_recasting_that_does_not_fit_is_refused(recast):
    with pytest.raises(iflowcli.CorruptError, match="recasting"):
        read_recast(recast.to_bytes(), Header(8, 8, 3, 8))
