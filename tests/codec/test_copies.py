"""Segments that copy or look at what their frame has so far, and windows on frames."""

import numpy as np
import pytest
from collages import collage, random_rect
from goldens import GOLDEN

import iflowcli
from iflowcli.archive.unpack import open_record
from iflowcli.codec.decode import decode_picture, decode_window
from iflowcli.codec.needs import needs_of, waves
from iflowcli.codec.settings import Settings
from iflowcli.container.record import COPY, Frame, Groups, ModelRef, Segment
from iflowcli.picture import Offset, Rect
from iflowcli.progress import no_progress

SETTINGS = Settings(threads=2)


def assert_windows_match(record, number, samples, seed=0, count=6):
    random = np.random.default_rng(seed)
    for _ in range(count):
        window = random_rect(random, samples.shape[1], samples.shape[0], longest=2 + int(random.integers(12)))
        assert np.array_equal(
            decode_window(record, None, number, window, SETTINGS, no_progress), samples[window.slices]
        )


@pytest.mark.parametrize("seed", range(12))
def test_a_collage_and_any_window_on_it_come_back(seed):
    samples, data = collage(seed)
    assert np.array_equal(iflowcli.decode(data), samples)
    assert_windows_match(open_record(data), 0, samples, seed)


def test_a_window_that_leads_to_more_places_than_are_kept_apart_comes_back():
    samples, data = collage(0, count=120, longest=6)
    whole = Rect(0, 0, 24, 19)
    assert np.array_equal(decode_window(open_record(data), None, 0, whole, SETTINGS, no_progress), samples[:19])


@pytest.mark.parametrize(
    "name",
    ["enlarged-and-cut", "unwrapped-after-another", "spread-overlapping", "before-uncovered", "half-uncovered"],
)
def test_a_window_goes_through_recasts_and_frames(name):
    record = open_record((GOLDEN / "branches" / "container" / f"{name}.ifl").read_bytes())
    for number, (_, samples) in enumerate(decode_picture(record, None, SETTINGS, no_progress).frames):
        assert_windows_match(record, number, samples, count=20)


def planned(rect):
    return Segment(rect, Groups.ALL, ModelRef(b"\1", ""), b"")


def test_a_window_on_a_tiling_needs_only_its_own_part_of_the_piece():
    upper, lower = planned(Rect(0, 0, 10, 5)), planned(Rect(0, 5, 10, 5))
    down = Segment(Rect(0, 10, 10, 90), Groups.ALL, COPY, b"", offset=Offset(0, -10))
    across = Segment(Rect(10, 0, 90, 100), Groups.ALL, COPY, b"", offset=Offset(-10, 0))
    frame = Frame(Rect(0, 0, 100, 100), [upper, lower, down, across])
    assert needs_of(frame, Rect(92, 96, 3, 3)).segments == [lower, down, across]


def test_patches_that_do_not_overlap_share_a_wave():
    ground = [planned(Rect(x, 0, 8, 8)) for x in (0, 8)]
    patches = [planned(Rect(x, 2, 4, 4))._replace(is_patch=True) for x in (0, 8, 10)]
    assert list(waves(ground + patches)) == [ground, patches[:2], patches[2:]]
