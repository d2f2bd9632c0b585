"""The floats that all models share give the same integers, whatever the compiler's flags and the rounding mode."""

import platform
import shutil
import subprocess

import pytest
from images import ROOT


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("flags", ["-Ofast -ffp-contract=fast", "-O2 -ffast-math -mfpmath=387 -fexcess-precision=fast"])
def test_logarithms_and_quotients_are_exact(flags, tmp_path):
    if "387" in flags and platform.machine() != "x86_64":
        pytest.skip("needs an x87")
    source, program = ROOT / "tests" / "c" / "shared_floats.c", tmp_path / "floats"
    subprocess.run(["gcc", "-std=c11", *flags.split(), f"-I{ROOT / 'csrc'}", source, "-lm", "-o", program], check=True)
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert int(done.stdout) > 1 << 25
