"""Small files go through their stages together, and nothing that can be seen from outside shows it."""

import os
import threading
from pathlib import Path

import pytest
from commands import iflow, names
from images import astronaut
from pngs import make_png

import iflowcli
from iflowcli.archive import pack
from iflowcli.files import job
from iflowcli.stages import IN_TURN, in_step

FILES = {f"{n}.png": make_png(astronaut()[9 * n : 9 * n + 20, 200:220]) for n in range(6)}


def work(name, pauses, log):
    for number, held in enumerate(pauses):
        log.append(f"{name}{number}")
        yield held
    log.append(f"{name}!")
    return name


@pytest.mark.parametrize(
    ("pauses", "order"),
    [
        ([[1, 1, IN_TURN], [1, IN_TURN, 1], [IN_TURN, 1]], "a0 b0 c0 a1 b1 a2 a! b2 b! c1 c!"),
        ([[1, 1, IN_TURN], [1, 1 << 30, IN_TURN], [1, 1, IN_TURN]], "a0 b0 c0 a1 b1 a2 a! b2 b! c1 c2 c!"),
    ],
    ids=["each waits for its turn", "a large one stops all"],
)
def test_the_order_of_stages(pauses, order):
    log = []
    assert list(in_step([work(name, own, log) for name, own in zip("abc", pauses, strict=True)])) == list("abc")
    assert " ".join(log) == order


@pytest.fixture
def events(folder, monkeypatch):
    for name, contents in FILES.items():
        (folder / name).write_bytes(contents)
    log, encode, write = [], pack.encode_picture, job.write_atomically
    monkeypatch.setattr(pack, "encode_picture", lambda *given: log.append("code") or encode(*given))
    monkeypatch.setattr(job, "write_atomically", lambda path, *rest: log.append(path.stem) or write(path, *rest))
    return log


def test_a_parcel_is_coded_and_then_written_in_order_around_a_bad_file(events):
    Path("2.png").write_bytes(FILES["2.png"][:99])
    results = iflowcli.compress_files(["."], remove=True)
    assert events == ["code"] * 5 + list("01345")
    assert [(result.input.stem, result.status) for result in results] == [
        (name, "failed" if name == "2" else "ok") for name in "012345"
    ]
    assert all(iflowcli.decompress_png(Path(f"{n}.ifl").read_bytes()) == FILES[f"{n}.png"] for n in "01345")


def test_small_pictures_in_large_files_are_not_held_together(events):
    for name, contents in FILES.items():
        Path(name).write_bytes(contents + bytes(1 << 19))
    iflowcli.compress_files(["."])
    assert events == [event for name in "012345" for event in ("code", name)]


def test_a_pipe_among_files_is_not_opened_before_its_turn(folder, events):
    os.mkfifo("pipe")
    there_before = []

    def feed():
        with open("pipe", "wb") as pipe:
            there_before.extend(name for name in names(folder) if name.endswith(".ifl"))
            pipe.write(FILES["2.png"])

    threading.Thread(target=feed, daemon=True).start()
    iflow("compress", "0.png", "pipe", "1.png")
    assert there_before == ["0.ifl"] and (folder / "pipe.ifl").read_bytes() == iflowcli.compress_png(FILES["2.png"])


def test_several_small_files_reach_standard_output_in_order(events):
    joined = iflow("compress", "-c", *reversed(FILES)).stdout
    assert iflow("decompress", data=joined).stdout == b"".join(reversed(FILES.values()))
