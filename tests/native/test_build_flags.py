"""Both builds keep GCC from dropping a call that has effects."""

import runpy
import shutil
import subprocess

import pytest
from images import ROOT

SOURCE = "tests/c/kept_call.c"

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


def status_of(compiled, tmp_path):
    subprocess.run(["gcc", compiled, "-o", tmp_path / "program"], check=True)
    return subprocess.run([tmp_path / "program"], check=False).returncode


def test_the_extensions_flags_keep_the_call(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    flags = runpy.run_path("src/iflowcli/native/build.py")["_GCC_FLAGS"]
    compiled = tmp_path / "kept_call.o"
    subprocess.run(["gcc", *flags, "-O1", "-c", SOURCE, "-o", compiled], check=True)
    assert status_of(compiled, tmp_path) == 0


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_librarys_flags_keep_the_call(tmp_path):
    compiled = (tmp_path / "objects" / SOURCE).with_suffix(".o")
    subprocess.run(["make", "-s", "CC=gcc", "CFLAGS=-O1", f"LIBRARY_BUILD={tmp_path}", compiled], cwd=ROOT, check=True)
    assert status_of(compiled, tmp_path) == 0
