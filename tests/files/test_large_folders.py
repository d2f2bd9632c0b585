"""A large folder is planned while work runs, and to the same effect."""

from pathlib import Path

import pytest
from commands import iflow, names
from pngs import png_of_kind

import iflowcli
from iflowcli.codec.settings import Settings
from iflowcli.files import batch, large_folders
from iflowcli.files.job import Action, Job
from iflowcli.files.planning import Selection, plan_jobs

PNG = png_of_kind(2, 8, 2, 2)
IFL = iflowcli.compress_png(PNG)


@pytest.fixture(autouse=True)
def few_are_many(monkeypatch):
    monkeypatch.setattr(large_folders, "LARGE_FROM", 2)


def fill(paths):
    for path in (Path("in", path) for path in paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(IFL if path.suffix.lower() == ".ifl" else PNG)


@pytest.mark.parametrize("output_dir", [None, Path("out"), Path("in/out"), Path("in")])
@pytest.mark.parametrize(
    ("action", "paths", "is_gradual"),
    [
        (Action.COMPRESS, ["a.PNG", "a.b.png", "a.png", "a.txt", "b.png", "x/a.png", "z.ifl"], True),
        (Action.COMPRESS, ["a.png", "b.png", "b.ifl"], False),
        (Action.DECOMPRESS, ["a.IFL", "a.b.ifl", "a.ifl", "b.ifl", "notes.txt"], True),
        (Action.DECOMPRESS, ["a.ifl", "b.ifl", "b.png"], False),
    ],
)
def test_the_plan_is_the_same(folder, action, paths, is_gradual, output_dir):
    fill(paths)
    given = Job(action, None, None, Settings(), True), [Path("in")], Selection(True, None, output_dir)
    count, items = large_folders.plan_as_needed(*given)
    assert isinstance(items, list) != (output_dir != Path("in") if output_dir else is_gradual)
    assert list(items) == plan_jobs(*given) and count == len(plan_jobs(*given))


def test_files_are_written_before_the_last_is_looked_at(folder, monkeypatch):
    fill([f"{number:02}.png" for number in range(40)])
    peek, written = batch.peek_pixels, []
    monkeypatch.setattr(batch, "peek_pixels", lambda job: written.append(Path("in/00.ifl").exists()) or peek(job))
    assert [result.status for result in iflowcli.compress_files("in")] == ["ok"] * 40
    assert written[-1]


def test_an_output_that_appears_meanwhile_is_not_replaced(folder):
    fill(["a.png", "b.png", "b.x.png"])
    template = Job(Action.COMPRESS, None, None, Settings(), True, remove=True)
    _, items = large_folders.plan_as_needed(template, [Path("in")], Selection(True))
    for name in ("a.ifl", "b.ifl"):
        Path("in", name).write_bytes(b"somebody's")
    results = []
    results += batch.run_here(list(batch.sized_jobs(items, results.append)))
    assert sorted(result.status for result in results) == ["failed", "failed", "ok"]
    assert Path("in/a.ifl").read_bytes() == Path("in/b.ifl").read_bytes() == b"somebody's"


def test_the_command_leaves_a_clash_alone_though_its_files_are_far_apart(folder):
    fill(["a.PNG", *(f"a.b{number}.png" for number in range(500)), "a.png", *(f"{n}.png" for n in range(500))])
    errors = iflow("compress", "-r", "-T2", "--output-dir", "out", "in", code=1).stderr
    assert errors.count(b"also the output of") == 2 and b"1000 files compressed" in errors
    assert len(names(folder / "out")) == 1000 and not Path("out/a.ifl").exists()
