"""A stream's finished images cannot be had again, so they stay whatever ends the run."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
from commands import IFLOW, names, refusal
from images import astronaut
from pngs import make_png

import iflowcli
from iflowcli.files.capture import Captured, write_capture

FRAMES = [make_png(astronaut()[top : top + 30, 190:230]) for top in (80, 90, 100)]
RECORDS = [iflowcli.compress_png(frame) for frame in FRAMES]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_finished_images(folder, number):
    with subprocess.Popen(
        [*IFLOW, "compress", "-o", "capture.ifl"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # This is more than a pipe holds, so it is only taken once the first two images are done with.
        process.stdin.write(FRAMES[0] + FRAMES[1] + b"P6 2000 2000 255\n" + bytes(1 << 21))
        process.stdin.flush()
        process.send_signal(number)
        assert process.stderr.read() == b"iflow: interrupted; 2 finished images are kept in capture.ifl\n"
    assert (process.returncode, names(folder)) == (-number, ["capture.ifl"])
    assert Path("capture.ifl").read_bytes() == RECORDS[0] + RECORDS[1]


def test_a_full_disk_keeps_the_whole_records(folder):
    room = len(RECORDS[0] + RECORDS[1]) + 100
    line = refusal(
        *("compress", "-o", "capture.ifl"),
        data=b"".join(FRAMES),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert line.endswith("File too large; 2 finished images are kept in capture.ifl")
    assert names(folder) == ["capture.ifl"] and Path("capture.ifl").read_bytes() == RECORDS[0] + RECORDS[1]


def test_a_late_image_that_is_refused_keeps_those_before(folder):
    stream = FRAMES[0] + b"\n" + make_png(astronaut()[:90, :90])
    line = refusal("compress", "--max-pixels", "2000", "-o", "capture.ifl", data=stream)
    assert "over the limit" in line and line.endswith("1 finished image is kept in capture.ifl")
    assert iflowcli.decompress_png(Path("capture.ifl").read_bytes()) == FRAMES[0] + b"\n"


def parts_then(ending, count=1):
    yield from [Captured([RECORDS[0]], True)] * count
    ending()


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("count", [0, 2])
def test_a_calling_program_is_told_too_and_nothing_is_left_of_no_image(folder, count):
    with pytest.raises(KeyboardInterrupt) as raised:
        write_capture(Path("a.ifl"), parts_then(interrupt, count), False, False)
    assert getattr(raised.value, "__notes__", []) == ["2 finished images are kept in a.ifl"] * bool(count)
    assert names(folder) == ["a.ifl"] * bool(count)


def test_a_name_that_was_taken_meanwhile_loses_neither_file(folder):
    with pytest.raises(iflowcli.FileError, match=r"already exists.* kept in a-\w+\.ifl"):
        write_capture(Path("a.ifl"), parts_then(lambda: Path("a.ifl").write_bytes(b"theirs")), False, False)
    assert [Path(name).read_bytes() for name in names(folder)] == [RECORDS[0], b"theirs"]


def test_a_stream_that_ends_early_replaces_no_file(folder):
    Path("a.ifl").write_bytes(b"yesterday's")
    stream = FRAMES[0] + make_png(astronaut()[:90, :90])
    line = refusal("compress", "-f", "--max-pixels", "2000", "-o", "a.ifl", data=stream)
    assert line.endswith(f"1 finished image is kept in {names(folder)[0]}")
    assert [Path(name).read_bytes() for name in names(folder)] == [RECORDS[0], b"yesterday's"]


def test_non_blocking_pipes_are_waited_for():
    (their_input, feed), (drain, their_output) = os.pipe(), os.pipe()
    os.set_blocking(their_input, False)
    os.set_blocking(their_output, False)
    stream = FRAMES[0] + os.urandom(1 << 20)  # its output is more than a pipe holds
    with subprocess.Popen([*IFLOW, "compress"], stdin=their_input, stdout=their_output) as process:
        os.close(their_input)
        os.close(their_output)
        with open(drain, "rb") as output:
            with open(feed, "wb") as pipe:
                pipe.write(stream[: len(FRAMES[0]) + 5])
                pipe.flush()
                first = output.read(len(RECORDS[0]))
                time.sleep(0.1)  # so that it finds its input empty
                pipe.write(stream[len(FRAMES[0]) + 5 :])
            time.sleep(0.3)  # and its output full
            packed = first + output.read()
    assert process.returncode == 0 and iflowcli.decompress_png(packed) == stream
