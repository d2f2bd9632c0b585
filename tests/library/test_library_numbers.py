"""The C library on samples that are levels on a ruler."""

import numpy as np
import pytest
from libiflow import Reader
from measurements import KINDS, WINDOWED, windowed, windows
from two_readers import AGREE, compare

import iflowcli


@pytest.mark.parametrize("kind", KINDS)
def test_both_readers_agree(kind):
    assert compare(iflowcli.encode(KINDS[kind](np.random.default_rng(1), 40), model="fast")) == AGREE


@pytest.mark.parametrize("name", WINDOWED)
def test_a_window_is_that_part_of_the_whole(name, monkeypatch):
    array, data = windowed(name, monkeypatch)
    reader, rng = Reader(data), np.random.default_rng(1)
    for number, page in enumerate(array if name == "runs" else [array]):
        for left, top, width, height in windows(rng, *page.shape[1::-1]):
            part = reader.decode(number, area=(left, top, width, height))
            assert part.tobytes() == page[top : top + height, left : left + width].tobytes()
