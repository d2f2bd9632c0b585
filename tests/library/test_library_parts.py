"""Rectangles, segments, animations and threads."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from crafted_records import compressed, with_payloads, written
from goldens import GOLDEN
from images import astronaut, icon
from libiflow import Reader, Refusal
from pngs import make_apng

import iflowcli
from iflowcli.container.format import read_record
from iflowcli.container.record import Frame
from iflowcli.picture import Rect

TILE = 16
QUARTERS = [(x, y, TILE, TILE) for y in (0, TILE) for x in (0, TILE)]


def golden(name):
    return (GOLDEN / f"{name}.ifl").read_bytes()


@cache
def in_quarters():
    """A picture, and a record of it with four segments."""
    picture = astronaut()[100 : 100 + 2 * TILE, 200 : 200 + 2 * TILE]
    record = read_record(iflowcli.encode(picture, model="photo"))
    segments = []
    for rect in map(Rect._make, QUARTERS):
        quarter = read_record(iflowcli.encode(picture[rect.slices], model="photo"))
        assert quarter.layout == record.layout
        segments.append(quarter.frames[0].segments[0]._replace(rect=rect))
    record.frames = [Frame(record.frames[0].rect, segments)]
    return picture, written(record)


@cache
def animation(frames=12):
    """Each frame changes a little of the one before, so each one's segment looks at it."""
    pictures = [icon(16).copy() for _ in range(frames)]
    for number, picture in enumerate(pictures):
        picture[number, :number] = 200
    return compressed(make_apng([(picture, 0, 0, 1) for picture in pictures]), model="graphics")


@pytest.mark.parametrize("form", ["SAMPLES", "RGBA8", "RGBA16", "SHOWN"])
@pytest.mark.parametrize(
    "name",
    [
        "recast-enlarged",
        "recast-unwrapped",
        "recast-packed",
        "type3-depth2",
        "type4-depth16",
        "animation",
        "constant",
        "branches/meaning/orientations",
        "branches/meaning/animation",
    ],
)
def test_a_rectangle_is_a_crop(name, form):
    rng, reader, whole_reader = random.Random(0), Reader(golden(name)), Reader(golden(name))
    for number in range(reader.get("FRAMES" if form == "SAMPLES" else "PAGES")):
        whole = whole_reader.decode(number, form)
        for _ in range(3):
            (top, bottom), (left, right) = (sorted(rng.sample(range(side + 1), 2)) for side in whole.shape[:2])
            crop = reader.decode(number, form, (left, top, right - left, bottom - top))
            assert np.array_equal(crop, whole[top:bottom, left:right])


def test_a_rectangle_needs_only_the_segments_that_it_touches():
    picture, data = in_quarters()
    reader = Reader(with_payloads(data, lambda frame, index: index == 3))
    assert np.array_equal(reader.decode(area=QUARTERS[3]), picture[TILE:, TILE:])
    assert reader.get("IS_VERIFIED") == 0
    with pytest.raises(Refusal, match="a segment"):
        reader.decode(area=(TILE - 1, TILE, 2, 2))


def test_segments_are_listed_without_decoding():
    data = golden("screenshot-with-photo")
    segments = read_record(data).frames[0].segments
    listed = Reader(data).segments()
    assert [(s["left"], s["top"], s["width"], s["height"], s["bytes"]) for s in listed] == [
        (*segment.rect, len(segment.payload)) for segment in segments
    ]
    assert {segment["model"] for segment in listed} == {"graphics", "photo"}
    assert [(s["has_colour"], s["has_alpha"]) for s in Reader(golden("photo-alpha")).segments()] == [(1, 0), (0, 1)]
    assert {segment["model"] for segment in Reader(golden("flowpp-ivpf")).segments()} >= {"ivpf"}


@pytest.mark.parametrize(
    ("name", "page"), [("recast-enlarged", 0), ("recast-unwrapped", 0), ("branches/meaning/exif", 0)]
)
def test_a_sole_segment_covers_its_page(name, page):
    reader = Reader(golden(name))
    segment = reader.segments(page, "RGBA8")[0]
    assert (segment["width"], segment["height"]) == reader.picture(page, "RGBA8", "WIDTH", "HEIGHT")


def test_jobs_run_on_the_callers_threads():
    picture, data = in_quarters()
    threads, together = set(), threading.Barrier(len(QUARTERS), timeout=60)

    def run_one(job):
        threads.add(threading.get_ident())
        together.wait()
        job()

    with ThreadPoolExecutor(len(QUARTERS)) as pool:
        reader = Reader(data)
        reader.run_jobs_with(lambda jobs: list(pool.map(run_one, jobs)))
        assert np.array_equal(reader.decode(), picture)
    assert len(threads) == len(QUARTERS) and reader.get("IS_VERIFIED") == 1


def test_later_segments_cover_earlier_ones_in_whatever_order_jobs_run():
    reader = Reader(golden("screenshot-with-photo"))
    reader.run_jobs_with(lambda jobs: [job() for job in reversed(jobs)])
    reader.decode()
    assert reader.get("IS_VERIFIED") == 1


def test_a_job_that_the_runner_skips_is_a_failure():
    reader = Reader(in_quarters()[1])
    reader.run_jobs_with(lambda jobs: [job() for job in jobs[1:]])
    with pytest.raises(Refusal):
        reader.decode(area=(1, 1, 20, 20))


def test_a_limit_on_memory_makes_smaller_batches():
    picture, data = in_quarters()
    batches = []
    reader = Reader(data, max_memory=1_300_000)
    reader.run_jobs_with(lambda jobs: batches.append(len([job() for job in jobs])))
    assert np.array_equal(reader.decode(), picture)
    assert batches and max(batches) < len(QUARTERS)


@pytest.mark.parametrize("form", ["SAMPLES", "RGBA8"])
def test_playing_decodes_no_frame_again(form):
    """Each payload is wiped once it has been played, which the reader must then not notice."""
    record = read_record(data := animation())
    assert all(frame.segments[0].uses_before for frame in record.frames[1:])
    whole_reader, reader = Reader(data), Reader()
    reader.open(shared := bytearray(data))
    end = 0
    for number, frame in enumerate(record.frames):
        assert np.array_equal(reader.decode(number, form), whole_reader.decode(number, form))
        payload = frame.segments[0].payload
        start = data.index(payload, end)
        end = start + len(payload)
        shared[start:end] = bytes(len(payload))
    assert reader.get("IS_VERIFIED") == 1
    with pytest.raises(Refusal, match="a segment"):
        reader.decode(1, form)


@pytest.mark.parametrize("form", ["SAMPLES", "RGBA8"])
def test_frames_may_be_taken_in_any_order(form):
    in_order = Reader(animation())
    expected = [in_order.decode(number, form) for number in range(in_order.get("PAGES"))]
    reader = Reader(animation())
    for number in (5, 5, 2, 0, 1, 9, 3, 4, 11, 10):
        assert np.array_equal(reader.decode(number, form), expected[number])
    assert reader.get("IS_VERIFIED") == 1


def test_a_wrong_checksum_fails_the_last_frame_and_all_after():
    record = read_record(animation())
    record.checksum ^= 1
    reader = Reader(written(record))
    for number in range(reader.get("FRAMES") - 1):
        reader.decode(number)
    for number in (reader.get("FRAMES") - 1, 0):
        with pytest.raises(Refusal, match="checksum"):
            reader.decode(number)
    assert reader.get("IS_VERIFIED") == 0
