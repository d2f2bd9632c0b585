import json
import os
import pty
import re
import subprocess
import sys

import numpy as np
import pytest
from commands import IFLOW, iflow, names, patched, refusal
from images import astronaut
from PIL import Image
from pngs import essence, png_of_kind

import iflowcli

PNG = png_of_kind(2, 8)
IFL = iflowcli.compress_png(PNG)


@pytest.fixture
def image(folder):
    (folder / "a.png").write_bytes(PNG)
    return folder / "a.png"


def on_terminal(command, typed=b""):
    """The exit code and all that the terminal showed."""
    master, slave = pty.openpty()
    os.write(master, typed)
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=slave, check=True)
    with subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave) as process:
        os.close(slave)
        shown = b""
        try:
            while more := os.read(master, 4096):
                shown += more
        except OSError:
            pass
    os.close(master)
    return process.returncode, shown


def test_there_and_back_with_mode_and_time(folder, image):
    image.chmod(0o640)
    os.utime(image, ns=(10**18, 10**18 + 5))
    assert iflow("compress", "a.png").stdout == b""
    assert names(folder) == ["a.ifl", "a.png"]
    image.unlink()
    iflow("decompress", "a.ifl")
    assert essence(image.read_bytes()) == essence(PNG)
    assert (image.stat().st_mode & 0o777, image.stat().st_mtime_ns) == (0o640, 10**18 + 5)


def test_an_existing_output_needs_force(folder, image):
    (folder / "a.ifl").write_bytes(b"precious")
    assert "a.ifl already exists" in refusal("compress", "a.png")
    assert (folder / "a.ifl").read_bytes() == b"precious"
    iflow("compress", "-f", "a.png")
    assert (folder / "a.ifl").read_bytes() == IFL


@pytest.mark.parametrize(("answer", "code", "contents"), [(b"y\n", 0, IFL), (b"n\n", 1, b"precious")])
def test_a_terminal_is_asked(folder, image, answer, code, contents):
    (folder / "a.ifl").write_bytes(b"precious")
    returned, shown = on_terminal([*IFLOW, "compress", "a.png"], answer)
    assert b"replace it?" in shown
    assert (returned, (folder / "a.ifl").read_bytes()) == (code, contents)


@pytest.mark.parametrize(
    "arguments", [[], ["-"], ["-c", "a.png"], ["a.png", "-o", "-"], ["-c", "--rm", "--verify", "a.png"]]
)
def test_pipes(folder, image, arguments):
    done = iflow("compress", *arguments, data=PNG)
    assert (done.stdout, done.stderr, names(folder)) == (IFL, b"", ["a.png"])


def test_standard_input_to_a_named_file(folder):
    iflow("decompress", "-o", "out.png", data=IFL)
    assert essence((folder / "out.png").read_bytes()) == essence(PNG)


def test_no_binary_goes_to_a_terminal_without_force(image):
    code, shown = on_terminal([*IFLOW, "compress", "-c", "a.png"])
    assert code == 1 and b"standard output is a terminal" in shown
    assert on_terminal([*IFLOW, "compress", "-cf", "a.png"])[1].startswith(b"\x89IFL")
    assert b"standard input is a terminal" in on_terminal([*IFLOW, "compress"])[1]


def test_a_closed_pipe_ends_quietly(image):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*IFLOW, "compress", "-c", "a.png"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (-13, b"")


@pytest.mark.parametrize("descriptor", [0, 1, 2])
def test_a_closed_stream_only_fails_what_needs_it(folder, image, descriptor):
    iflow("compress", "a.png", preexec_fn=lambda: os.close(descriptor))
    assert (folder / "a.ifl").read_bytes() == IFL
    iflow("compress", "-c", "a.png", code=int(descriptor == 1), preexec_fn=lambda: os.close(descriptor))


def test_progress_shows_on_a_terminal_within_one_image_unless_quiet(folder):
    Image.fromarray(np.tile(astronaut(), (2, 1, 1))).save("a.png", compress_level=1)
    at_once = "import iflowcli.cli.report as report; report._BAR_AFTER_SECONDS = -1"
    # Every step is drawn, or a quick machine could finish between two redrawings.
    at_once += "; import os; os.environ.update(TQDM_MININTERVAL='0', TQDM_MINITERS='0')"
    shown = on_terminal(patched(at_once, "compress", "-T1", "--model", "photo", "a.png"))[1]
    assert re.search(rb" [1-9][0-9]%", shown)
    assert on_terminal(patched(at_once, "compress", "-fq", "--model", "photo", "a.png")) == (0, b"")


@pytest.mark.parametrize(
    ("command", "contents", "cause"),
    [
        ("compress", b"RIFF\0\0\0\0WEBP", "is a WebP"),
        ("compress", IFL, "is an .ifl file"),
        ("decompress", PNG, "is a PNG"),
        ("decompress", IFL[:-20], "is truncated"),
        ("decompress", IFL[:99] + b"?" + IFL[100:], "is damaged"),
        ("test", b"", "is empty"),
        ("info", IFL[:4] + b"\x09", "has format version 9"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(folder, command, contents, cause):
    (folder / "bad").write_bytes(contents)
    assert refusal(command, "bad").startswith(f"iflow: bad: {cause}")
    assert names(folder) == ["bad"]


def test_missing_files_folders_and_limits(folder, image):
    assert "No such file" in refusal("compress", "absent.png")
    assert "is a folder" in refusal("compress", ".")
    assert "cannot write absent/a.ifl" in refusal("compress", "a.png", "-o", "absent/a.ifl")
    assert "over the limit of 100" in refusal("compress", "--max-pixels", "100", "a.png")
    assert "over the limit of 100" in refusal("decompress", "--max-pixels", "100", data=IFL)


def test_control_characters_in_names_are_escaped(folder):
    name = os.fsdecode(b"\x1b[2J\n\xff.png")
    (folder / name).write_bytes(PNG)
    assert b"\\x1b[2J\\n\\udcff.png" in iflow("compress", name).stderr
    assert b"\x1b" not in iflow("info", name[:-3] + "ifl").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ["a", "b", "-o", "c"],
        ["-", "--dry-run"],
        ["a", "-c", "-o", "b"],
        ["-", "a"],
        ["a", "-c", "--json"],
        ["a", "--best", "--model", "photo"],
        ["a", "--device", "tpu"],
    ],
)
def test_contradictions_are_usage_errors(folder, arguments):
    assert b"Error" in iflow("compress", *arguments, code=2).stderr


def test_test_and_info(folder):
    (folder / "a.ifl").write_bytes(IFL)
    assert iflow("test", "a.ifl").stderr == b"a.ifl: ok\n"
    assert names(folder) == ["a.ifl"]
    assert json.loads(iflow("info", "--json", "a.ifl").stdout) == {
        **{
            "file": "a.ifl",
            "format_version": 2,
            "width": 37,
            "height": 29,
            "channels": 3,
            "bit_depth": 8,
            "palette": False,
        },
        **{"original_format": "png", "dtype": "uint8", "shape": [29, 37, 3], "parts": 1},
        **{"frames": 1, "bytes": len(IFL), "bpd": 8 * len(IFL) / (37 * 29 * 3), "pixels_by_model": {"photo": 37 * 29}},
        **{"exact": True, "exact_bytes": len(IFL) - len(iflowcli.compress_png(PNG, exact=False)), "name": None},
    }


def test_version_help_and_completion():
    assert (
        iflow("--version", env={"IFLOW_SIMD": "scalar"}).stdout.decode()
        == f"iflow {iflowcli.__version__} (SIMD: scalar)\n"
    )
    assert b"iflow compress -r --rm photos/" in iflow("--help").stdout
    completing = {"_IFLOW_COMPLETE": "bash_complete", "COMP_WORDS": "iflow compress --model fl", "COMP_CWORD": "3"}
    assert iflow(env=completing).stdout.split() == [b"plain,flowpp32", b"plain,flowpp64", b"plain,flowpp"]


def test_torch_is_only_needed_by_what_uses_it(image):
    without_torch = "import sys; sys.modules['torch'] = None"
    assert subprocess.run(patched(without_torch, "compress", "--best", "a.png"), capture_output=True).returncode == 0
    for arguments in (["--model", "flowpp32"], ["--backend", "torch"]):
        done = subprocess.run(
            patched(without_torch, "compress", "-f", "a.png", *arguments), capture_output=True, text=True
        )
        assert done.returncode == 1 and done.stderr.count("\n") == 1 and "pip install" in done.stderr


def test_the_default_path_imports_nothing_heavy():
    script = "import sys, iflowcli.cli.compress; print(*{'torch', 'PIL', 'tqdm', 'multiprocessing'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
