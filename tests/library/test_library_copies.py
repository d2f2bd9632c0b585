"""Segments that copy or look at other parts of their frame."""

import numpy as np
import pytest
from collages import collage, random_rect
from libiflow import Reader


def last_first(jobs):
    for job in reversed(jobs):
        job()


@pytest.mark.parametrize(("seed", "count", "longest"), [*((seed, 14, 12) for seed in range(12)), (0, 120, 6)])
def test_a_collage_and_any_window_on_it_come_back(seed, count, longest):
    samples, data = collage(seed, count=count, longest=longest)
    reader, random = Reader(data), np.random.default_rng(seed)
    reader.run_jobs_with(last_first)
    assert np.array_equal(reader.decode(), samples)
    for _ in range(12):
        window = random_rect(random, 24, 20)
        assert np.array_equal(reader.decode(area=window), samples[window.slices])


def test_a_copy_is_listed_as_one():
    assert {segment["model"] for segment in Reader(collage(0)[1]).segments()} == {"fast", "graphics", "copy"}
