"""The published architectures, with synthetic weights. The expected figures come from the authors' implementation
in float64, on the same weights and inputs."""

import math
import zlib

import numpy as np
import pytest
import torch
from commands import iflow, refusal
from images import SHARED, astronaut, needs_shared, noise
from pngs import chunk, essence, insert, make_png

import iflowcli
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.flows import LogisticMixture, Prior
from iflowcli.flows.arithmetic import FLOAT
from iflowcli.models import registry
from iflowcli.models.flowpp.checkpoint import checkpoint_shapes, convert_checkpoint, convert_state
from iflowcli.models.flowpp.config import PUBLISHED
from iflowcli.models.flowpp.weights import empty_flow

# L_q, L_m, bits per dimension, and the plain and weighted sums of u and of z
VECTORS = {
    "imagenet32": (-6667.160805716, -15137.081596431, 9.761865889, 1438.0178917, 6.8339806, -38.8939392, 80.7942446),
    "imagenet64": (-24342.602548095, -56394.864686527, 9.427507448, 5860.8058343, 76.1573614, 38.7737375, 514.3690420),
    "cifar10": (-5848.259052112, -14663.937825885, 9.315727006, 1542.3327059, 34.4417670, -178.1906724, -31.4525420),
}


def random_for(name, shape):
    return 2 * np.random.RandomState(zlib.crc32(name.encode())).random_sample(shape) - 1


def synthetic(key, shape):
    name = key.removesuffix("/ExponentialMovingAverage")
    r, parts = random_for(name, shape), name.split("/")
    is_exit = parts[0].startswith("MixLogistic") and parts[1] in ("c2", "proj_out")
    alpha = 0.25 if is_exit else 0.95 if parts[0].startswith("Norm") else 1
    recipes = {
        "W": lambda: alpha * r * math.sqrt(3 / math.prod(shape[:-1])),
        "g": lambda: alpha * (1 + 0.2 * r),
        **dict.fromkeys(["V", "b"], lambda: 0.1 * r),
        **dict.fromkeys(["pos_emb", "pos_emb_dq"], lambda: 0.5 * r),
        **dict.fromkeys(["W0", "W1"], lambda: np.eye(len(r)) + 0.1 * r),
    }
    return recipes[parts[-1]]().astype(np.float32)


def sums(tensor):
    values = tensor.flatten().double()
    return values.sum().item(), (values * (torch.arange(len(values)) % 7 - 3)).sum().item()


def test_the_element_wise_transform():
    theta = torch.tensor([0.3, -0.2, 0.5, -1, 0, 1, -1, 0.25, 0.5, 2, 0, -9, -1, 0.5], dtype=torch.float64)
    value, log_slope = LogisticMixture(4).forward(torch.tensor([-3, 0.2505, 1.5], dtype=torch.float64), theta[:, None])
    assert value.tolist() == pytest.approx([-3.978218688134, -0.497175849970, 0.900477852777], abs=1e-10)
    assert log_slope.tolist() == pytest.approx([0.079570472919, 4.495619848981, -0.295593365530], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "arrays", "values"),
    [("imagenet32", 5739, 168955724), ("imagenet64", 2640, 73489960), ("cifar10", 1349, 31443440)],
)
def test_checkpoint_sizes(name, arrays, values):
    shapes = checkpoint_shapes(name)
    assert (len(shapes), sum(map(math.prod, shapes.values()))) == (arrays, values)


@needs_shared
@pytest.mark.parametrize("name", PUBLISHED)
def test_checkpoint_names(name):
    rows = (SHARED / "design" / "checkpoint-keys" / f"{name}.tsv").read_text().splitlines()[1:]
    assert {row.split("\t")[0] for row in rows} == checkpoint_shapes(name).keys()


@pytest.mark.parametrize(
    "name", ["cifar10", *(pytest.param(name, marks=pytest.mark.slow) for name in ("imagenet32", "imagenet64"))]
)
@torch.no_grad()
def test_vectors(name):
    flow, side = empty_flow(PUBLISHED[name]), PUBLISHED[name].side
    flow.load_state_dict(convert_state(name, synthetic), assign=True)
    i, j, c = np.indices((side, side, 3))
    x = torch.tensor((7 * i + 13 * j + 71 * c + i * j) % 256)[None].double()
    epsilon, dequantiser = torch.tensor(2 * random_for("eps", (side, side, 3)))[None], flow.double().posterior.noise
    u, l_q = dequantiser.flow(epsilon, dequantiser.context(x / 256 - 0.5, FLOAT))
    z, l_m = flow.flow(x + u)
    bpd = -(Prior().log_prob(z) + l_m + l_q - Prior().log_prob(epsilon)) / (x.numel() * math.log(2))
    # Folded and factorised weights are kept in float32, hence the tolerance.
    assert (l_q.item(), l_m.item(), bpd.item(), *sums(u), *sums(z)) == pytest.approx(VECTORS[name], abs=5e-4)


def write_checkpoint(path, name):
    np.savez(path, **{key: synthetic(key, shape) for key, shape in checkpoint_shapes(name).items()})


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_patch_round_trips_through_the_full_size_model(name, folder):
    write_checkpoint("weights.npz", name)
    iflow("models", "import", "weights.npz")
    assert name.encode() in iflow("models").stdout
    config, flow = registry.by_name(name).on(torch.device("cpu"))
    patch = torch.tensor(astronaut()[None, 90 : 90 + config.side, 190 : 190 + config.side]).long()
    figures = evaluate_patches(flow, config.precision, patch)[0].figures()
    assert figures["net_bpd"] == pytest.approx(figures["nll_bpd"], abs=0.1)  # one draw each, of an untrained posterior


@pytest.mark.slow
def test_an_imported_model_codes_files_and_is_named_when_missing(folder):
    write_checkpoint("weights.npz", "cifar10")
    iflow("models", "import", "weights.npz")
    assert registry.by_name("cifar10").id.hex() == "c2dd9d2f"  # files name it, so importing must never drift
    padding = chunk(b"tEXt", b"k" + bytes(20_000))  # or storing the PNG would beat untrained weights
    original = insert(make_png(noise(32, 192, 3)), b"IDAT", padding)
    data = iflow("compress", "--model", "cifar10", data=original).stdout
    assert b"cifar10" in iflow("info", "-", data=data).stdout
    assert essence(iflow("decompress", data=data).stdout) == essence(original)
    line = refusal("decompress", data=data, env={"IFLOW_HOME": str(folder / "elsewhere")})
    assert "cifar10" in line and "iflow models import" in line


def test_wrong_checkpoints_are_refused_with_the_array_that_is_off(folder):
    arrays = dict.fromkeys(checkpoint_shapes("cifar10"), np.zeros(1, np.float32))
    cases = {
        "context_proc/proj/W is float32 .1,.": arrays,
        "Norm_3/norm0/g is missing": {key: array for key, array in arrays.items() if key != "Norm_3/norm0/g"},
        "extra is surplus": {**arrays, "extra": np.zeros(1)},
        "none of the published": {"weights": np.zeros(1)},
    }
    for message, contents in cases.items():
        np.savez("bad.npz", **contents)
        with pytest.raises(iflowcli.ModelError, match=message):
            convert_checkpoint(folder / "bad.npz")
    (folder / "bad.npz").write_bytes(b"<html>")
    assert "bad.npz: is not a readable .npz" in refusal("models", "import", "bad.npz")


def test_a_model_that_is_not_imported_says_how_to_get_it(photo):
    with pytest.raises(iflowcli.ModelError, match=r"imagenet64 is not installed.*iflow models import"):
        iflowcli.encode(photo, model="imagenet64")
