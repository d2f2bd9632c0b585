import json
import os
import signal
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from commands import IFLOW, iflow, names, refusal
from images import astronaut
from pngs import essence, make_png, png_of_kind

import iflowcli
from iflowcli.codec.settings import Settings
from iflowcli.files.batch import run_parcel
from iflowcli.files.job import Action, Job


@pytest.fixture
def tree(folder):
    files = {
        "a.png": png_of_kind(2, 8),
        "B.PNG": png_of_kind(0, 4),
        "in/c.png": png_of_kind(6, 16),
        "in/deep/d.e.png": png_of_kind(3, 8),
        "f.png": png_of_kind(4, 8),
    }
    for name, contents in {**files, "notes.txt": b"words"}.items():
        (folder / "photos" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "photos" / name).write_bytes(contents)
    return files


def assert_restored(folder, files):
    for name, contents in files.items():
        assert essence((folder / name).with_suffix(".png").read_bytes()) == essence(contents)


@pytest.mark.parametrize("threads", ["-T1", "-T2"])
def test_a_folder_there_and_back_in_place(folder, tree, threads):
    assert b"5 files compressed" in iflow("compress", "-r", "--rm", threads, "photos").stderr
    assert names(folder / "photos") == ["B.ifl", "a.ifl", "f.ifl", "in/c.ifl", "in/deep/d.e.ifl", "notes.txt"]
    assert b"5 files tested" in iflow("test", "-r", threads, "photos").stderr
    iflow("decompress", "-r", "--rm", threads, "photos")
    assert {name: (folder / "photos" / name).read_bytes() for name in tree} == tree


def test_output_dir_mirrors_the_tree_and_skip_existing_resumes(folder, tree):
    iflow("compress", "-r", "photos", "--output-dir", "out/new")
    (folder / "out/new/in/c.ifl").unlink()
    assert b"1 file compressed" in iflow("compress", "-r", "photos", "--output-dir", "out/new", code=1).stderr
    (folder / "out/new/a.ifl").unlink()
    assert b"4 skipped" in iflow("compress", "-r", "photos", "--output-dir", "out/new", "--skip-existing").stderr
    iflow("decompress", "-r", "out/new", "--output-dir", "back")
    assert_restored(folder / "back", tree)


def test_one_bad_file_does_not_stop_the_rest(folder, tree):
    (folder / "photos/bad.png").write_bytes(tree["a.png"][:90])
    done = iflow("compress", "-r", "--rm", "--json", "photos", "absent.png", code=1)
    lines = {line["input"]: line for line in map(json.loads, done.stdout.splitlines())}
    assert len(lines) == 7 and lines["photos/bad.png"]["message"] == "is truncated"
    assert lines["photos/a.png"] == {
        **{
            "input": "photos/a.png",
            "output": "photos/a.ifl",
            "status": "ok",
            "message": "",
            "input_bytes": len(tree["a.png"]),
        },
        **{"output_bytes": (folder / "photos/a.ifl").stat().st_size, "pixels_by_model": {"photo": 37 * 29}},
        "warnings": [],
    }
    assert done.stderr.splitlines()[-1].endswith(b"2 failed") and (folder / "photos/bad.png").exists()


def test_two_inputs_with_one_output_lose_nothing(folder, tree):
    done = iflow(
        "compress", "-f", "--rm", "photos/a.png", "photos/../photos/a.png", "photos/f.png", "--output-dir", "out"
    )
    assert b"2 files compressed" in done.stderr
    (folder / "c.png").write_bytes(tree["f.png"])
    done = iflow("compress", "-f", "--rm", "photos/in/c.png", "c.png", "--output-dir", "out", code=1)
    assert b"also the output of photos/in/c.png" in done.stderr
    assert (folder / "c.png").exists() and (folder / "photos/in/c.png").exists()


def test_links_are_not_followed_and_loops_are_caught(folder, tree):
    (folder / "photos/in/loop").symlink_to(folder / "photos")
    (folder / "photos/self.png").symlink_to("self.png")
    done = iflow("compress", "-r", "photos")
    assert done.stderr.count(b"is a symbolic link") == 2 and b"5 files compressed" in done.stderr
    assert "symbolic links" in refusal("compress", "photos/self.png")


@pytest.mark.parametrize(
    "make", [lambda: None, ThreadPoolExecutor, lambda: ProcessPoolExecutor(2, get_context("spawn"))]
)
def test_any_executor_runs_a_batch(folder, tree, make):
    executor = make()
    results = iflowcli.compress_files(["photos"], executor=executor, output_dir="out")
    assert sorted(result.input.as_posix() for result in results if result.status == "ok") == sorted(
        f"photos/{name}" for name in tree
    )
    iflowcli.decompress_files(["out"], executor=executor, remove=True)
    assert_restored(folder / "out", tree)
    if executor:
        executor.shutdown()


def test_a_broken_executor_fails_its_files_and_keeps_them(folder, tree):
    executor = ThreadPoolExecutor()
    executor.shutdown()
    assert [result.status for result in iflowcli.compress_files(["photos"], executor=executor, remove=True)] == [
        "failed"
    ] * 5
    assert len(names(folder)) == 6


@pytest.mark.parametrize("remove", [False, True])
def test_a_job_can_run_twice(folder, tree, remove):
    job = Job(Action.COMPRESS, folder / "photos/a.png", folder / "a.ifl", Settings(), remove=remove)
    assert [result["status"] for result in run_parcel([(job, 0)] * 2)] == ["ok", "skipped" if remove else "ok"]


def test_a_cluster_that_loses_a_worker_loses_no_file(folder):
    distributed = pytest.importorskip("distributed")
    files = {f"{n}.png": make_png(astronaut()[n * 6 : n * 6 + 256, :256]) for n in range(24)}
    for name, contents in files.items():
        (folder / name).write_bytes(contents)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = min(client.run(os.getpid).values())
        process = subprocess.Popen(
            [*IFLOW, "compress", "-r", "--rm", ".", "--scheduler", cluster.scheduler_address], stderr=subprocess.PIPE
        )
        while len(list(folder.glob("*.ifl"))) < 3 and process.poll() is None:
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        assert list(folder.glob("*.png")), "the batch ended before the worker was killed"
        errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors
    assert not list(folder.glob("*.png"))
    assert [result.status for result in iflowcli.decompress_files([folder])] == ["ok"] * 24
    assert_restored(folder, files)


def test_a_job_that_runs_again_after_removing_its_input_keeps_its_output(folder, photo):
    (folder / "a.png").write_bytes(make_png(photo))
    job = Job(Action.COMPRESS, folder / "a.png", folder / "a.ifl", Settings(), remove=True)
    assert [run_parcel([(job, 0)])[0]["status"] for _ in range(3)] == ["ok", "skipped", "skipped"]
    assert names(folder) == ["a.ifl"]
