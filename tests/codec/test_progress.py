"""Progress comes from inside a segment, and so does the end when the caller gives up."""

import numpy as np
import pytest
from images import astronaut, noise
from pngs import make_png

from iflowcli import pool
from iflowcli.cli.workers import run_locally
from iflowcli.codec.settings import Settings
from iflowcli.files import batch
from iflowcli.files.job import Action, Job, run
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile
from iflowcli.native.library import Stopped
from iflowcli.native.meter import Meter

WAYS = [("photo", "native"), ("photo", "torch"), ("best", "native"), ("graphics", "native"), ("flowpp32", "native")]


@pytest.fixture(autouse=True)
def quick_ticks(monkeypatch):
    for module in (pool, batch):
        monkeypatch.setattr(module, "TICK_SECONDS", 0.001)


def job_for(path, image, **options):
    path.write_bytes(make_png(image))
    return Job(Action.COMPRESS, path, path.with_suffix(".ifl"), Settings(**options), verify=True)


@pytest.mark.parametrize(("name", "backend"), WAYS)
def test_every_model_counts_its_pixels_and_can_be_stopped(name, backend):
    model, runtime = registry.shipped(name), Runtime(backend=backend)
    tiles = [Tile(noise(32, 160, 3).astype(np.uint16) // 4 + 90, 255)]
    model.encode(tiles, runtime, registry.shipped("photo"))
    assert runtime.meter.pixels > 0.95 * 32 * 160
    runtime = Runtime(backend=backend)
    runtime.meter.stop()
    with pytest.raises(Stopped):
        model.encode(tiles, runtime, registry.shipped("photo"))
    assert runtime.meter.pixels <= 160


def test_one_segment_of_best_reports_in_many_steps_through_verification(folder):
    steps = []
    run(job_for(folder / "a.png", astronaut()[:300, :300], model="best"), steps.append)
    assert sum(steps) == pytest.approx(300 * 300) and np.count_nonzero(steps) > 10


def test_workers_report_before_their_files_are_done(folder):
    jobs = [(job_for(folder / f"{n}.png", astronaut()[:260, :260], model="best"), 260 * 260) for n in range(4)]
    steps = []
    assert [result.status for result in run_locally(jobs, 2, steps.append)] == ["ok"] * 4
    assert sum(steps) == pytest.approx(4 * 260 * 260) and np.count_nonzero(steps) > 4


def test_ctrl_c_stops_the_running_segment(folder, monkeypatch):
    meters, start = [], Meter.__init__
    monkeypatch.setattr(Meter, "__init__", lambda meter: meters.append(meter) or start(meter))

    def interrupt(pixels):
        if any(meter.pixels for meter in meters):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(job_for(folder / "a.png", astronaut(), model="best"), interrupt)
    assert 0 < sum(meter.pixels for meter in meters) < 512 * 512
