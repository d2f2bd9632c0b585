"""Cross-compiles the C for ARM and, under qemu, decodes the golden segments and encodes the same bytes."""

import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
from encoder_pins import CASES
from images import ROOT
from make_golden import GOLDEN

import iflowcli
from iflowcli.models.graphics.model import GraphicsModel
from iflowcli.native import corrected, fast, jpeg, photo
from iflowcli.native.library import VARIANTS, ffi
from iflowcli.native.stack import Stack

PHOTO, GRAPHICS, CORRECTED, FAST, JPEG = range(5)
COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"

pytestmark = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)) and not os.environ.get("CI"),
    reason=f"needs {COMPILER} and {EMULATOR}",
)


def stack_blobs(stack):
    return [struct.pack("<Q", stack.handle.state), ffi.buffer(stack.handle.words, 4 * stack.words)[:]]


def case(family, network, samples, top, numbers, arrays, stack):
    """The fields are those that tests/c/replay.c reads."""
    height, width, channels = samples.shape
    sizes, weights = [0] * 8, [None, None]
    if network:
        sizes = [len(network.widths), *(*network.widths, 0, 0, 0)[:4], network.head, network.channels, network.rate]
        weights = [network.weights, network.biases]
    head = np.array([*sizes, width, height, channels, top, family, *numbers], np.int32)
    arrays = [head, *weights, *[*arrays, None, None, None][:3], samples]
    blobs = [b"" if array is None else array.tobytes() for array in arrays] + stack
    return family, height * width, b"".join(struct.pack("<I", len(blob)) + blob for blob in blobs)


@pytest.fixture
def golden_segments(monkeypatch):
    cases, decode_graphics = [], GraphicsModel.decode
    decoders = {module: module.decode for module in (photo, corrected, fast, jpeg)}

    def record_photo(network, segment, stack, meter):
        before = stack_blobs(stack)
        decoders[photo](network, segment, stack, meter)
        cases.append(case(PHOTO, network, segment.samples, segment.top, [segment.fitted], [segment.predictor], before))

    def record_graphics(model, coded, tiles, runtime, helper):
        decode_graphics(model, coded, tiles, runtime, helper)
        tile, stack = tiles[0], stack_blobs(Stack(coded[0].payload))
        arrays = [model.prior, tile.palette, tile.before]
        cases.append(case(GRAPHICS, model.network, tile.samples, tile.top, [], arrays, stack))

    def record_corrected(network, segment, stack, meter):
        before, flow, mixer = stack_blobs(stack), segment.flow, segment.weights.copy()
        decoders[corrected](network, segment, stack, meter)
        numbers = [
            flow.fitted,
            segment.top,
            segment.shift,
            segment.is_full,
            -1 if segment.hole is None else segment.hole,
        ]
        cases.append(case(CORRECTED, network, flow.samples, flow.top, numbers, [flow.predictor, mixer], before))

    def record_fast(samples, top, stack, meter):
        before, guessing = stack_blobs(stack), Stack(stack.to_bytes()).pop_one(2)
        decoders[fast](samples, top, stack, meter)
        cases.append(case(FAST, None, samples, top, [guessing], [], before))

    def record_jpeg(payload, samples, state, meter):
        arrays = [state.copy(), np.frombuffer(payload, np.uint8)]
        decoders[jpeg](payload, samples, state, meter)
        cases.append(case(JPEG, None, samples, 255, [], arrays, stack_blobs(Stack())))

    for module, recorder in zip(decoders, (record_photo, record_corrected, record_fast, record_jpeg), strict=True):
        monkeypatch.setattr(module, "decode", recorder)
    monkeypatch.setattr(GraphicsModel, "decode", record_graphics)
    for path in sorted(GOLDEN.glob("*.ifl")):
        if path.name.startswith(("fast", "jpeg")):  # their encoders choose in C, and need not repeat an old choice
            iflowcli.decode(iflowcli.compress_png(path.with_suffix(".png").read_bytes(), **CASES[path.stem]))
        elif not path.name.startswith("flowpp"):
            iflowcli.decode(path.read_bytes())
    return cases


@pytest.mark.parametrize(("architecture", "most_pixels"), [("armv8-a", 20_000), ("armv8.2-a+dotprod", 1100)])
def test_neon_agrees(architecture, most_pixels, golden_segments, folder):
    families, _, cases = zip(
        *(entry for entry in golden_segments if entry[1] <= most_pixels), strict=True
    )  # it is slow
    assert len(set(families)) == 5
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
