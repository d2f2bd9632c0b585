import json

import flow_target
import numpy as np
import pytest
import torch
from commands import PLAIN_KERNELS, iflow, refusal
from images import astronaut, checkerboard, noise
from pngs import essence, make_png
from torch.utils._python_dispatch import TorchDispatchMode

import iflowcli
from iflowcli import flows
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.evaluation.images import evaluate_image
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.flows import canvas, level_mixture
from iflowcli.flows.coder import Coder, OutOfRange, Precision
from iflowcli.flows.passes import passes
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.flowpp.config import PUBLISHED, TRAINABLE, Config, Stage
from iflowcli.models.flowpp.fit import fitted_sheet
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.flowpp.surroundings import surroundings_of
from iflowcli.models.flowpp.weights import empty_flow
from iflowcli.models.photo import torch_backend
from iflowcli.native.meter import Meter
from iflowcli.native.photo import PhotoSegment


def round_trip(image, model="flowpp32", **options):
    data = iflowcli.encode(image, model=model, **options)
    assert np.array_equal(iflowcli.decode(data), image)
    return pixels_by_model(read_record(data))


def awkward_patches(side):
    kinds = [checkerboard(side, side), noise(side, side, 3, top=1) * 255, noise(side, side, 3)]
    return kinds + [np.full((side, side, 3), value, np.uint8) for value in (0, 255, (255, 0, 0))]


@pytest.mark.parametrize("model", ["flowpp32", "flowpp64"])
def test_the_flow_takes_every_awkward_patch_given_random_bits(model):
    config, flow = registry.shipped(model).on(torch.device("cpu"))
    patches = torch.from_numpy(np.stack(awkward_patches(config.side))).long()
    tally, _ = evaluate_patches(flow, config.precision, patches)
    assert (tally.refused_patches, tally.dimensions) == (0, patches.numel())


def test_flowpp_takes_every_awkward_patch():
    image = np.concatenate([noise(64, 6 * 64, 3, seed=1), np.concatenate(awkward_patches(64), axis=1)])
    assert round_trip(image, "flowpp")["flowpp"] == 11 * 64 * 64


def test_flowpp_is_smaller_than_flowpp64_and_meets_its_bound():
    image = astronaut()[64:192, 128:256]
    new, old = (
        evaluate_image(registry.shipped(name), image, torch.device("cpu"))[0] for name in ("flowpp", "flowpp64")
    )
    assert new.figures()["net_bpd"] == pytest.approx(new.figures()["nll_bpd"], abs=0.002)
    assert new.figures()["net_bpd"] < old.figures()["net_bpd"]


@pytest.mark.parametrize("model", ["flowpp32", "flowpp64"])
def test_awkward_patches_round_trip_on_the_skewed_bits_that_noise_leaves(model):
    side = int(model[-2:])
    image = np.concatenate([noise(side, 6 * side, 3, seed=1), np.concatenate(awkward_patches(side), axis=1)])
    assert round_trip(image, model)[model] > 3 * side * side  # more than the top row can give


@pytest.mark.parametrize("shape", [(1, 1), (31, 200), (97, 131)])
def test_odd_sizes_round_trip_and_every_pixel_is_counted(shape):
    assert sum(round_trip(astronaut()[: shape[0], : shape[1]]).values()) == shape[0] * shape[1]


def test_flows_of_random_shape_and_weights_are_lossless():
    assert sum(map(flow_target.round_trip, flow_target.seeds()[:20])) >= 4


def test_uniform_noise_too_wide_for_the_coder_is_refused_on_loading():
    fields = {**TRAINABLE["ivpf"].to_json(), "precision": {"k": 32}}
    assert Config.from_json(fields).dequantiser is None
    with pytest.raises(iflowcli.ModelError, match="outside the limits"):
        Config.from_json({**fields, "level_bits": 0})


def test_a_flow_without_weights_decodes():
    levels = flows.Levels(bits=6, centre=128)
    parts = flows.UniformDequantiser(levels), flows.Rounding(levels, 3), flows.Chain([]), flows.Prior()
    model, patches = flows.BitsBack(*parts, (4, 4, 3)), torch.from_numpy(noise(4, 4, 3)[None]).long()
    coder = flows.Coder([flows.Stack(b"\x5a" * 1000)], [1], flows.Precision())
    model.encode(patches, coder)
    assert torch.equal(model.decode(coder), patches)


def test_other_kinds_go_to_photo(photo):
    assert list(round_trip(photo[..., 0])) == ["photo"]


def test_a_patch_that_the_flow_refuses_is_rolled_back(monkeypatch):
    image = noise(64, 160, 3)
    image[32:, 64:96] = 7
    _, flow = registry.shipped("flowpp32").on(torch.device("cpu"))
    whole, encode = round_trip(image)["flowpp32"], flow.encode

    def refusing(x, coder):
        encode(x, coder)
        if marked := [index for index, patch in enumerate(x) if (patch == 7).all()]:
            raise OutOfRange(marked)

    monkeypatch.setattr(flow, "encode", refusing)
    assert round_trip(image)["flowpp32"] == whole - 1024


def test_segments_in_one_batch_give_the_bytes_they_give_alone():
    model, helper = registry.shipped("flowpp32"), registry.shipped("photo")
    tiles = [Tile(noise(32, width, 3, seed=width).astype(np.uint16), 255) for width in (160, 200)]
    together = model.encode(tiles, Runtime(threads=2), helper)
    assert together == [model.encode([tile], Runtime(), helper)[0] for tile in tiles]
    restored = [Tile(np.zeros_like(tile.samples), 255) for tile in tiles]
    model.decode(together, restored, Runtime(threads=2), helper)
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(tiles, restored, strict=True))


def test_plain_kernels_and_other_thread_counts_decode_it(folder):
    original = make_png(astronaut()[200:296, 100:260])
    (folder / "a.png").write_bytes(original)
    iflow("compress", "a.png", "--model", "flowpp32", "-T1")
    assert json.loads(iflow("info", "--json", "a.ifl").stdout)["pixels_by_model"]["flowpp32"] > 4096
    assert essence(iflow("decompress", "-c", "-T3", "a.ifl", env=PLAIN_KERNELS).stdout) == essence(original)


def test_compress_says_when_the_flow_took_under_half(photo):
    assert b"flowpp64 took under half" in iflow("compress", "--model", "flowpp64", data=make_png(photo)).stderr


@pytest.mark.parametrize("config", [*TRAINABLE.values(), *PUBLISHED.values()])
def test_configurations_survive_a_model_file(config):
    assert Config.from_json(json.loads(json.dumps(config.to_json()))) == config


class DeviceOnlyCoder(Coder):
    """Stands in for the host side, which needs values that meta tensors lack."""

    def coarser(self, bits):
        return DeviceOnlyCoder([], self.counts, self.precision.without(bits))

    def require(self, holds):
        assert holds.is_meta

    def push(self, symbols, ranges):
        assert symbols.is_meta

    def pop(self, ranges, like):
        return torch.empty_like(like, dtype=torch.int64)


class CudaRules(TorchDispatchMode):
    """Fails on a tensor left on the host, and on products that CUDA lacks or that may round."""

    products = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        name = operation.overloadpacket.__name__
        tensors = [item for arg in args for item in (arg if isinstance(arg, list) else [arg]) if torch.is_tensor(item)]
        assert name in ("_to_copy", "lift_fresh", "split_with_sizes") or all(
            t.is_meta or not t.dim() for t in tensors
        ), name
        assert "convolution" not in name
        if name.rstrip("_") in ("mm", "bmm", "addmm"):
            assert all(tensor.is_floating_point() for tensor in tensors)
            self.products += 1
        return operation(*args, **(kwargs or {}))


@pytest.mark.parametrize("family", ["flowpp32", "ivpf", "cifar10"])
def test_flows_keep_to_their_device_and_to_what_cuda_has(family):
    config = {**TRAINABLE, **PUBLISHED}[family]
    tower = type(config.stages[1].tower or config.stages[0].tower)(8, 1, True)
    stage = (
        Stage("level", 3, tower)
        if family == "flowpp32"
        else Stage("channel" if family == "ivpf" else "column", 1, tower)
    )
    small = {"stages": (Stage("squeeze"), stage)[family != "ivpf" :], "precision": Precision(16, 2, b=1)}
    small |= (
        {"dequantiser": Stage("column", 1, tower), "context": tower} if family == "cifar10" else {"dequantiser": None}
    )
    flow = empty_flow(Config(**{**vars(config), **small}))
    coder = DeviceOnlyCoder([], [2], small["precision"])
    with CudaRules() as rules:
        flow.encode(torch.empty(2, 32, 32, 3, dtype=torch.int64, device="meta"), coder)
        assert flow.decode(coder).shape == (2, 32, 32, 3)
    assert rules.products


def test_a_pass_flow_keeps_to_its_device_and_to_what_cuda_has(monkeypatch):
    monkeypatch.setattr(canvas, "passes", lambda side, device: passes(side, device)[-1:])  # meta tensors are slow
    monkeypatch.setattr(level_mixture, "_NOISE_PARTS", 1)
    config, meta = PassConfig(32, (4, 3), (4,), 1, 4), torch.device("meta")
    sheet = fitted_sheet(noise(32, 64, 3), 32)
    flow, surroundings = empty_flow(config), surroundings_of([(sheet, 0)]).to(meta)
    coder = DeviceOnlyCoder([], [1], config.precision)
    with CudaRules() as rules:
        flow.encode(torch.empty(1, 32, 32, 3, dtype=torch.int64, device=meta), coder, surroundings)
        assert flow.decode(coder, surroundings).shape == (1, 32, 32, 3)
    assert rules.products


def test_the_photo_back_end_keeps_to_its_device():
    model, meta = registry.shipped("photo"), torch.device("meta")
    flow, _ = torch_backend._flow(
        model.network, PhotoSegment(np.zeros((2, 2, 3), np.uint16), 255, model.predictor, False), None, meta, Meter()
    )
    with CudaRules() as rules:
        flow.decode(torch.empty(12, dtype=torch.int64, device=meta), DeviceOnlyCoder([], [1], Precision(b=1)))
    assert rules.products


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize("model", ["photo", "flowpp32"])
def test_cuda_writes_the_bytes_of_the_cpu(model):
    image = astronaut()[200:296, 100:260]
    data = iflowcli.encode(image, model=model, device="cuda")
    assert data == iflowcli.encode(image, model=model, device="cpu")
    assert np.array_equal(iflowcli.decode(data, device="cuda"), image)


def test_a_missing_device_gets_one_line(photo):
    assert "no device cuda:9" in refusal("compress", "--device", "cuda:9", data=make_png(photo))
