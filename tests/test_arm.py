"""Cross-compiles the C for ARM and, under qemu, decodes the golden segments and encodes the same bytes."""

import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
from images import ROOT
from make_golden import GOLDEN

import iflowcli
from iflowcli.models.graphics.model import GraphicsModel
from iflowcli.native import photo
from iflowcli.native.library import VARIANTS, ffi
from iflowcli.native.stack import Stack

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"

pytestmark = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)) and not os.environ.get("CI"),
    reason=f"needs {COMPILER} and {EMULATOR}",
)


def stack_blobs(stack):
    return [struct.pack("<Q", stack.handle.state), ffi.buffer(stack.handle.words, 4 * stack.words)[:]]


def case(network, tile, fitted, arrays, stack):
    height, width, channels = tile.samples.shape
    sizes = [len(network.widths), *(*network.widths, 0, 0, 0)[:4], network.head, network.channels, network.rate]
    arrays = [
        np.array([*sizes, width, height, channels, tile.top, fitted], np.int32),
        network.weights,
        network.biases,
        *arrays,
        tile.samples,
    ]
    blobs = [b"" if array is None else array.tobytes() for array in arrays] + stack
    return height * width, b"".join(struct.pack("<I", len(blob)) + blob for blob in blobs)


@pytest.fixture
def golden_segments(monkeypatch):
    cases, decode_photo, decode_graphics = [], photo.decode, GraphicsModel.decode

    def record_photo(network, segment, stack, meter):
        before = stack_blobs(stack)
        decode_photo(network, segment, stack, meter)
        cases.append(case(network, segment, segment.fitted, [segment.predictor, None, None], before))

    def record_graphics(model, coded, tiles, runtime, helper):
        decode_graphics(model, coded, tiles, runtime, helper)
        arrays = [model.prior, tiles[0].palette, tiles[0].before]
        cases.append(case(model.network, tiles[0], False, arrays, stack_blobs(Stack(coded[0].payload))))

    monkeypatch.setattr(photo, "decode", record_photo)
    monkeypatch.setattr(GraphicsModel, "decode", record_graphics)
    for path in sorted(GOLDEN.glob("*.ifl")):
        if not path.name.startswith("flowpp"):
            iflowcli.decode(path.read_bytes())
    return cases


@pytest.mark.parametrize(("architecture", "most_pixels"), [("armv8-a", 20_000), ("armv8.2-a+dotprod", 1100)])
def test_neon_agrees(architecture, most_pixels, golden_segments, folder):
    cases = [recorded for pixels, recorded in golden_segments if pixels <= most_pixels]  # emulation is slow
    sources = [*(ROOT / "csrc").rglob("*.c"), ROOT / "tests" / "c" / "replay.c"]
    flags = [
        "-O2",
        "-std=c11",
        "-static",
        "-Wall",
        "-Wextra",
        "-Werror",
        f"-march={architecture}",
        f"-I{ROOT / 'csrc'}",
    ]
    subprocess.run([COMPILER, *flags, *sources, "-o", "replay"], check=True)
    command = [EMULATOR, "-cpu", "max", "./replay", str(VARIANTS.index("neon"))]
    done = subprocess.run(command, input=b"".join(cases), capture_output=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) == len(cases) > 25
