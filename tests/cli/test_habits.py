"""Short forms, the man page, viewing, and --dry-run."""

import json
import os
import runpy
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from commands import iflow, names, refusal
from images import ROOT, astronaut
from PIL import Image

import iflowcli
from iflowcli.cli.short_forms import with_command


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("a.png", "compress -- a.png"),
        ("-9kv a.png b.png", "compress -9 -k -v -- a.png b.png"),
        ("-dc a.ifl", "decompress -c -- a.ifl"),
        ("a.ifl --decompress -T2 -o -t", "decompress -T2 -o -t -- a.ifl"),
        ("-9 -T2 -d", "decompress -T2 --"),
        ("--level 3 --level=3 --fast -o -3 -3d", "decompress -o -3 --"),
        ("-fo x.ifl -", "compress -f -o x.ifl -- -"),
        ("-dt -r folder", "test -r -- folder"),
        ("-l -- -a.ifl test", "info -- -a.ifl test"),
        ("-q compress a.png", "-q compress a.png"),
        ("compres a.png", "compres a.png"),
    ],
)
def test_short_forms(short, long, folder):
    assert with_command(short.split(), ("compress", "test")) == long.split()


def test_short_forms_run_and_a_commands_name_wins(folder, photo):
    Image.fromarray(photo).save("models", "PNG")
    assert b"graphics" in iflow("models").stdout
    assert b"fast 100%" in iflow("-1v", "./models").stderr
    assert b"120x96" in iflow("-l", "models.ifl").stdout
    assert iflow("-dc", "models.ifl").stdout == Path("models").read_bytes()
    assert b"No such command" in iflow("compres", "models", code=2).stderr
    iflow("-dl", "models.ifl", code=2)


def test_the_man_page_is_up_to_date():
    page = runpy.run_path(ROOT / "tools" / "make_man_page.py")["man_page"]()
    assert page == (ROOT / "docs" / "iflow.1").read_text(), "run tools/make_man_page.py > docs/iflow.1"


def test_view_draws_in_the_terminal(folder):
    Path("a.ifl").write_bytes(iflowcli.encode(np.array([[[255, 0, 0]], [[0, 0, 9]]], np.uint8)))
    drawn = iflow("view", "--terminal", "a.ifl", env={"PYTHONUTF8": "1"}).stdout.decode()
    assert drawn == "\x1b[38;2;255;0;0m\x1b[48;2;0;0;9m\u2580\x1b[0m\n"
    assert "missing.ifl" in refusal("view", "missing.ifl")


def test_view_hands_a_png_to_the_desktop(folder, photo):
    Path("a.ifl").write_bytes(iflowcli.encode(photo))
    os.mkfifo("shown")
    Path("xdg-open").write_text(f'#!/bin/sh\nexec 1>&- 2>&-\necho "$1" > {folder}/shown\n')
    Path("xdg-open").chmod(0o755)
    iflow("view", "a.ifl", env={"DISPLAY": ":0", "PATH": f"{folder}:{os.environ['PATH']}"})
    assert np.array_equal(Image.open(Path("shown").read_text().strip()), photo)


def test_the_installed_thumbnailer_works(folder, photo):
    Path("a.ifl").write_bytes(iflowcli.encode(photo.astype(np.uint16)[..., 1] * 16))
    iflow("view", "--install", env={"XDG_DATA_HOME": str(folder)})
    assert "*.ifl" in Path("mime/packages/iflow.xml").read_text()
    line = Path("thumbnailers/iflow.thumbnailer").read_text().partition("\nExec=")[2]
    subprocess.run(shlex.split(line.replace("%s", "60").replace("%o", "t.png").replace("%i", "a.ifl")), check=True)
    assert Image.open("t.png").size == (60, 48) and np.asarray(Image.open("t.png").convert("L")).max() > 200
    assert "already exists" in refusal("view", "--thumbnail", "9", "t.png", "a.ifl")


def test_dry_run_estimates_and_writes_nothing(folder):
    for number in range(60):
        Image.fromarray(astronaut()[6 * number :, 5 * number :][: 30 + number, :70]).save(f"{number}.png")
    before = names(folder)
    estimate = json.loads(iflow("compress", "-r", "--rm", "--dry-run", "--json", "--output-dir", "out", ".").stdout)
    assert names(folder) == before and not Path("out").exists()
    actual = sum(result.output_bytes for result in iflowcli.compress_files("."))
    assert (estimate["files"], estimate["output_bytes"]) == (60, pytest.approx(actual, rel=0.05))
    assert 0 < estimate["sampled"] <= 24 and estimate["seconds"] > 0
