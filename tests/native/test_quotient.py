"""The models' one float division gives the same bits under any compiler flags."""

import shutil
import subprocess

import pytest
from images import ROOT


@pytest.mark.parametrize("flags", ["-O2", "-O3 -ffast-math", "-Ofast -march=native"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_every_quotient_is_exact(compiler, flags, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    program, source = tmp_path / "quotients", ROOT / "tests" / "c" / "quotients.c"
    subprocess.run([compiler, *flags.split(), "-I", ROOT / "csrc", source, "-o", program], check=True)
    wrong, tried = map(int, subprocess.check_output([program]).split())
    # A counter's gap is below 2^16, and its count below 256. A sum of shares is from 1 to 16 times 256 * 255.
    assert (wrong, tried) == (0, 256 * (2 * 65535 + 513) + 256 * (15 * 255 + 1))
