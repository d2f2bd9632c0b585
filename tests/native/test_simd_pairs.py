"""Each instruction set limits and compands pairs in its own way, and all give the format's numbers."""

import shutil
import subprocess

import pytest
from images import ROOT

from iflowcli.native.library import supported_variants


@pytest.mark.parametrize("variant", ["scalar", "avx2", "avx512", "neon"])
def test_pairs_are_limited_and_companded_as_single_values_are(variant, tmp_path):
    compiler, emulator = "gcc", []
    if variant not in supported_variants():
        if variant != "neon":
            pytest.skip("this CPU lacks the instruction set")
        compiler, emulator = "aarch64-linux-gnu-gcc", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
    if not all(map(shutil.which, [compiler, *emulator[:1]])):
        pytest.skip(f"needs {compiler}, and on another CPU qemu")
    source, program = ROOT / "tests" / "c" / "simd_pairs.c", tmp_path / "pairs"
    flags = ["-std=c11", "-O1", f"-I{ROOT / 'csrc'}", f'-DSIMD_HEADER="simd/{variant}.h"']
    subprocess.run([compiler, *flags, source, "-o", program], check=True)
    done = subprocess.run([*emulator, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert int(done.stdout) > 1 << 15
