"""What `make install-lib` gives a program to build with."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from goldens import GOLDEN
from libiflow import HEADER, ROOT, make

pytestmark = pytest.mark.skipif(
    not (sys.platform == "linux" and shutil.which("pkg-config") and shutil.which("nm")) and not os.environ.get("CI"),
    reason="needs Linux, pkg-config and nm",
)


def output_of(*command, **environment):
    return subprocess.run(command, env={**os.environ, **environment}, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    make("install-lib", f"PREFIX={prefix}")
    return prefix / "lib"


def test_the_example_builds_by_pkg_config(installed, folder):
    flags = output_of("pkg-config", "--cflags", "--libs", "iflow", PKG_CONFIG_PATH=str(installed / "pkgconfig"))
    output_of(
        "cc", "-std=c99", "-pedantic", "-Werror", ROOT / "examples" / "ifl2pam.c", *flags.split(), "-o", "ifl2pam"
    )
    pam = output_of("./ifl2pam", GOLDEN / "array.ifl", LD_LIBRARY_PATH=str(installed))
    assert pam.startswith(b"P7\nWIDTH 30\nHEIGHT 20\n")


@pytest.mark.parametrize(("name", "option"), [("libiflow.a", "--extern-only"), ("libiflow.so", "--dynamic")])
def test_it_exports_the_header_and_nothing_else(installed, name, option):
    listed = output_of("nm", option, "--defined-only", installed / name).decode()
    declared = set(re.findall(r"IFLOW_API [^(;]*?(iflow_\w+)\(", HEADER.read_text()))
    assert set(re.findall(r"^\w+ \w (\S+)$", listed, re.MULTILINE)) == declared and len(declared) > 10


def test_it_takes_only_memory_and_strings_from_the_c_library(installed):
    listed = output_of("nm", "--undefined-only", installed / "libiflow.a").decode()
    allowed = r"(m|c|re)alloc|free|madvise|getauxval|mem\w+|str(len|cmp)|_.*"
    names = re.findall(r" U (\S+)", listed)
    assert names and [name for name in names if not re.fullmatch(allowed, name) or "assert" in name] == []
