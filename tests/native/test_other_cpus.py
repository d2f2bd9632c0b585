"""Variants that this CPU cannot run as they are. Each decodes the golden segments and encodes the same bytes."""

import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
import torch
from encoder_pins import CASES
from images import ROOT
from libiflow import make
from make_golden import GOLDEN

import iflowcli
from iflowcli.flows import arithmetic
from iflowcli.flows.networks import InterpolatingConditioner, TowerShape
from iflowcli.models.graphics.model import GraphicsModel, _bands
from iflowcli.native import corrected, fast, jpeg, photo
from iflowcli.native.library import VARIANTS, ffi, supported_variants
from iflowcli.native.stack import Stack

PHOTO, GRAPHICS, CORRECTED, FAST, JPEG, FLOW = range(6)
COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"


def stack_blobs(stack):
    return [struct.pack("<Q", stack.handle.state), ffi.buffer(stack.handle.words, 4 * stack.words)[:]]


def case(family, network, samples, top, numbers, arrays, stack, shape=None):
    """The fields are those that tests/c/replay.c reads."""
    height, width, channels = shape or samples.shape
    sizes, weights = [0] * 8, [None, None]
    if network:
        sizes = [len(network.widths), *(*network.widths, 0, 0, 0)[:4], network.head, network.channels, network.rate]
        weights = [network.weights, network.biases]
    head = np.array([*sizes, width, height, channels, top, family, *numbers], np.int32)
    arrays = [head, *weights, *[*arrays, None, None, None][:3], samples]
    blobs = [b"" if array is None else array.tobytes() for array in arrays] + stack
    return family, height * width, b"".join(struct.pack("<I", len(blob)) + blob for blob in blobs)


def flow_case(spread, reach):
    torch.manual_seed(0)
    network = InterpolatingConditioner(5, 1, 3, (9, 8), TowerShape(20, 1, True)).requires_grad_(False)
    weights = torch.cat([weight.add_(spread * torch.randn_like(weight)).view(-1) for weight in network.parameters()])
    x, most = torch.randint(-reach, reach, (1, 9, 8, 5)), arithmetic.MAX_PARAMETER
    theta = network(x.double(), None, arithmetic.EXACT).long().clamp(-most, most)
    tables = np.concatenate([build() for build in arithmetic.TABLES.values()]).astype(np.int32)
    arrays = [weights.numpy(), tables, x.int().numpy()]
    return case(FLOW, None, theta.numpy(), 0, [20, theta.shape[-1]], arrays, stack_blobs(Stack()), x.shape[1:])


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
        if len(_bands(tile)) == 1:  # a case has one stack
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
    return [*cases, flow_case(0.1, 1 << 13), flow_case(8, 1 << 21)]


def replay(build, variant, segments, most_pixels, *emulator):
    families, _, cases = zip(*(entry for entry in segments if entry[1] <= most_pixels), strict=True)
    assert len(set(families)) == 6
    command = [*emulator, ROOT / build / "replay", str(VARIANTS.index(variant))]
    done = subprocess.run(command, input=b"".join(cases), capture_output=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) == len(cases) > 25


@pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)) and not os.environ.get("CI"),
    reason=f"needs {COMPILER} and {EMULATOR}",
)
def test_arm_agrees_with_and_without_dot_products(golden_segments):
    make("arm-library")
    replay("build/arm", "neon", golden_segments, 20_000, EMULATOR, "-cpu", "cortex-a53")  # emulation is slow
    replay("build/arm", "neon-dot", golden_segments, 1100, EMULATOR, "-cpu", "max")
    with pytest.raises(AssertionError, match="simd_supported"):
        replay("build/arm", "neon-dot", golden_segments, 1100, EMULATOR, "-cpu", "cortex-a53")


@pytest.mark.skipif(
    "avx512" not in supported_variants() or "avxvnni" in supported_variants() or not shutil.which("gcc"),
    reason="needs gcc and AVX-512; a CPU with AVX-VNNI runs that variant in the other tests",
)
def test_avx_vnni_agrees_in_the_encoding_of_avx512(golden_segments):
    make("LIBRARY_BUILD=build/vnni", "WITH_FLOWS=1", "CPPFLAGS=-DIFLOW_VNNI_BY_AVX512", "build/vnni/replay")
    replay("build/vnni", "avxvnni", golden_segments, 1 << 30)
