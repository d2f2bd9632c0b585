"""All of a file's jobs share one pool, which never has more at work than it was allowed."""

import threading
import time
from contextlib import contextmanager

import pytest
from images import astronaut
from pngs import make_png

import iflowcli
from iflowcli.formats.png import recipe
from iflowcli.models.photo.model import PhotoModel
from iflowcli.native import deflate
from iflowcli.pool import aside, ordered_map
from iflowcli.progress import no_progress

PATIENCE = 60  # seconds, after which a test that would hang fails


class Crowd:
    """The most threads that were at work at once."""

    def __init__(self):
        self.now, self.most = set(), 0

    @contextmanager
    def working(self):
        self.now.add(threading.get_ident())
        self.most = max(self.most, len(self.now))
        time.sleep(0.002)
        yield
        self.now.remove(threading.get_ident())

    def counting(self, function):
        return lambda *given, **named: self.working()(function)(*given, **named)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_nested_jobs_and_their_caller_share_the_seats(threads):
    crowd = Crowd()
    same = crowd.counting(lambda number: number)

    def total(count):
        return sum(map(same, ordered_map(same, range(count), threads)))

    with aside(lambda progress: total(9), threads, no_progress) as outcome:
        assert list(map(same, ordered_map(total, range(6), threads))) == [0, 0, 1, 3, 6, 10]
        assert outcome() == 36
    assert crowd.most <= threads


def test_every_seat_is_used():
    meeting = threading.Barrier(3, timeout=PATIENCE)
    with aside(lambda progress: meeting.wait(), 3, no_progress) as outcome:
        assert sorted([*ordered_map(lambda _: meeting.wait(), range(2), 3), outcome()]) == [0, 1, 2]


def test_work_aside_goes_last_and_reports_on_the_callers_thread():
    order, reports = [], []

    def work(progress):
        order.append("aside")
        progress(7)

    with aside(work, 1, lambda pixels: reports.append((pixels, threading.get_ident()))) as outcome:
        order.append("caller")
        list(ordered_map(order.append, range(2), 1))
        outcome()
    assert order == ["caller", 0, 1, "aside"]
    assert sum(pixels for pixels, _ in reports) == 7
    assert {thread for _, thread in reports} == {threading.get_ident()}


def test_work_aside_ends_when_its_caller_fails():
    started, finished = threading.Event(), []

    def work(progress):
        started.set()
        for _ in range(1000 * PATIENCE):
            progress(1)
            time.sleep(0.001)
        finished.append(True)

    with pytest.raises(KeyError), aside(work, 2, no_progress):
        assert started.wait(PATIENCE)
        raise KeyError
    assert not finished


def test_a_failure_reaches_the_caller_and_frees_its_seats():
    with pytest.raises(ZeroDivisionError):
        list(ordered_map(lambda number: 1 // number, range(-3, 99), 1))
    assert list(ordered_map(abs, [-1, -2], 1)) == [1, 2]


def test_the_proof_and_the_segments_keep_to_the_threads_given(monkeypatch):
    png, crowd = make_png(astronaut()), Crowd()
    alone = iflowcli.compress_png(png, threads=1, model="photo")
    for owner, name in ((deflate, "describe"), (deflate, "replay"), (PhotoModel, "encode")):
        monkeypatch.setattr(owner, name, crowd.counting(getattr(owner, name)))
    assert iflowcli.compress_png(png, threads=2, model="photo") == alone
    assert crowd.most <= 2


def test_a_proof_that_fails_aside_is_heeded(monkeypatch):
    png, describe = make_png(astronaut()[:256]), recipe.describe_stream
    monkeypatch.setattr(recipe, "describe_stream", lambda *given: b"\x1d" + describe(*given)[1:])
    stored = iflowcli.compress_png(png, threads=2, fast=True)
    assert stored == iflowcli.compress_png(png, threads=1, fast=True)
    assert iflowcli.decompress_png(stored) == png
