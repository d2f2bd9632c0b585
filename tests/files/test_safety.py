"""Nothing lost, with real processes: signals, full disks, and faults that verification must catch."""

import os
import resource
import signal
import stat
import subprocess
import time

import pytest
from commands import IFLOW, iflow, names, patched, refusal
from pngs import essence, png_of_kind

import iflowcli
from iflowcli.files import members, output

PNG = png_of_kind(2, 8, 60, 60)
IFL = iflowcli.compress_png(PNG)

STALL_WHILE_WRITING = """
import os, time, iflowcli.files.output as output
def stall(descriptor, pieces):
    os.write(descriptor, b"partial")
    time.sleep(60)
output.write_all = stall
"""
ENCODER_FAULT = """
import iflowcli.formats.png.kit as files
read = files.read_png
def misread(*arguments):
    png = read(*arguments)
    png.frames[0].samples[3, 3] ^= 1
    return png
files.read_png = misread
"""
WRITER_FAULT = """
from iflowcli.native.png import Rows
write = Rows.stream
def miswrite(*arguments):
    stream = write(*arguments)
    stream[-1] ^= 1
    return stream
Rows.stream = miswrite
"""


@pytest.fixture
def image(folder):
    (folder / "a.png").write_bytes(PNG)
    return folder / "a.png"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_stalled(folder, count):
    originals = [f"{number}.png" for number in range(count)]
    for name in originals:
        (folder / name).write_bytes(PNG)
    forking = "import multiprocessing; multiprocessing.set_start_method('fork')"  # so that workers stall too
    process = subprocess.Popen(
        patched(STALL_WHILE_WRITING + forking, "compress", "--rm", "-T2", *originals),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: any(path.stat().st_size for path in folder.glob(".iflow-*")))
    return process, sorted(originals)


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_only_the_originals(folder, number, count):
    process, originals = start_stalled(folder, count)
    process.send_signal(number)
    assert process.communicate(timeout=30)[1] == b""
    assert (process.returncode, names(folder)) == (-number, originals)


@pytest.mark.parametrize("count", [1, 40])
def test_after_sigkill_nothing_partial_has_a_final_name_and_no_worker_lives_on(folder, count):
    process, originals = start_stalled(folder, count)
    process.kill()
    process.communicate(timeout=30)  # returns once every worker has let go of the pipe
    assert [name for name in names(folder) if not name.startswith(".iflow-")] == originals


def test_a_file_size_limit_leaves_only_the_original(folder, image):
    line = refusal(
        "compress", "--rm", "a.png", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
    )
    assert "File too large" in line
    assert names(folder) == ["a.png"]


def test_a_disk_that_fills_leaves_only_the_original(folder, image):
    full = "import os\ndef full(descriptor): raise OSError(28, os.strerror(28))\nos.fsync = full"
    done = subprocess.run(patched(full, "compress", "--rm", "a.png"), capture_output=True)
    assert done.returncode == 1 and b"No space left" in done.stderr
    assert names(folder) == ["a.png"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device_is_reported(image):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*IFLOW, "compress", "-c", "a.png"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1) and b"No space left" in done.stderr


@pytest.mark.parametrize("flag", ["--verify", "--rm"])
@pytest.mark.parametrize(
    ("fault", "command", "name", "contents"),
    [(ENCODER_FAULT, "compress", "a.png", PNG), (WRITER_FAULT, "decompress", "a.ifl", IFL)],
    ids=["compress", "decompress"],
)
def test_verification_fires(folder, flag, fault, command, name, contents):
    (folder / name).write_bytes(contents)
    done = subprocess.run(patched(fault, command, "--no-exact", flag, name), capture_output=True)
    assert done.returncode == 1 and b"failed verification" in done.stderr
    assert names(folder) == [name]
    # Without a recipe to prove, no other check sees it.
    assert subprocess.run(patched(fault, command, "--no-exact", name), capture_output=True).returncode == 0


def test_short_writes_lose_nothing_and_an_empty_piece_hands_on_what_is_held(folder, monkeypatch):
    pieces, write = [os.urandom(size) for size in (3, 40_000, 30_000, 5, 70_000, 7)], os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:999]))

    def watched():
        yield from [*pieces, b""]
        assert (folder / "a").read_bytes() == b"".join(pieces)
        yield memoryview(b"end")

    assert output.write_atomically(folder / "b", pieces, False).size == (folder / "b").stat().st_size
    with open("a", "wb") as file:
        assert output.write_all(file.fileno(), watched()) == sum(map(len, pieces)) + 3
    assert (folder / "a").read_bytes() == (folder / "b").read_bytes() + b"end"


def test_rm_goes_both_ways(folder, image):
    iflow("compress", "--rm", "a.png")
    assert names(folder) == ["a.ifl"]
    iflow("decompress", "--rm", "a.ifl")
    assert names(folder) == ["a.png"] and essence(image.read_bytes()) == essence(PNG)


def test_rm_syncs_file_and_folder_before_it_removes(folder, image, monkeypatch):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda descriptor: synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), image.exists()))
    )
    iflowcli.compress_file(image, remove=True)
    assert synced == [(False, True), (True, True)] and not image.exists()


def test_rm_keeps_an_input_that_changed_meanwhile(image, monkeypatch):
    monkeypatch.setattr(members, "verify_compressed", lambda *arguments, **options: image.write_bytes(PNG + b"edited"))
    with pytest.raises(iflowcli.FileError, match="changed"):
        iflowcli.compress_file(image, remove=True)
    assert image.exists()


@pytest.mark.parametrize("hard_links", [True, False])
def test_an_output_that_appears_meanwhile_is_not_replaced(folder, hard_links, monkeypatch):
    def unsupported(source, target):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", unsupported)
    with pytest.raises(iflowcli.FileError, match="already exists"):
        output.write_atomically(folder / "a", [b"ours"], False, check=lambda _: (folder / "a").write_bytes(b"theirs"))
    assert names(folder) == ["a"] and (folder / "a").read_bytes() == b"theirs"


def test_a_fifo_is_written_to_and_the_input_kept(folder, image):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    iflow("compress", "--rm", "a.png", "-o", "pipe")
    assert os.read(reader, 1 << 16) == IFL
    os.close(reader)
    assert (folder / "pipe").is_fifo() and image.exists()


def test_the_null_device_is_written_to_and_the_input_kept(image):
    iflow("compress", "--rm", "a.png", "-o", os.devnull)
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode) and image.exists()


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_output_that_is_its_input_is_refused(image, link):
    if link:
        link("a.png", "same")
    assert "is an input" in refusal("compress", "-f", "--rm", "a.png", "-o", "same" if link else "./a.png")
    assert image.read_bytes() == PNG
