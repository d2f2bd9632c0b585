import json
from dataclasses import replace

import numpy as np
import pytest
from commands import iflow, refusal
from images import noise
from pngs import essence, make_png

import iflowcli
from iflowcli.models import registry
from iflowcli.models.photo.model import export_photo
from iflowcli.models.weight_file import WeightFile, write_weights
from iflowcli.native.library import supported_variants


def altered(path, name, config=None, family=None, **arrays):
    file = WeightFile(registry.shipped_path(name))
    contents = {key: array for key, array in {**file.arrays(), **arrays}.items() if array is not None}
    path.write_bytes(write_weights(family or file.family, "mine", {**file.config, **(config or {})}, contents))
    return path


def test_a_file_made_with_ones_own_model_needs_it(folder, photo):
    altered(folder / "mine.safetensors", "photo")
    original = make_png(photo)
    data = iflow("compress", "--model", "mine.safetensors", data=original).stdout
    assert "needs the model mine" in refusal("decompress", data=data)
    assert json.loads(iflow("info", "--json", "-", data=data).stdout)["pixels_by_model"] == {"mine": photo[..., 0].size}
    assert essence(iflow("decompress", "--model", "mine.safetensors", data=data).stdout) == essence(original)
    registry.data_folder().mkdir(parents=True)
    (folder / "mine.safetensors").rename(registry.data_folder() / "kept.safetensors")
    assert np.array_equal(iflowcli.decode(data), photo)
    assert [json.loads(line)["name"] for line in iflow("models", "--json").stdout.splitlines()] == [
        *registry.SHIPPED,
        "kept",
    ]


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("photo", {"config": {"widths": [1 << 30]}}, "outside the limits"),
        ("photo", {"config": {"head": 48}}, "do not fit"),
        ("photo", {"config": {"rate": "fast"}}, "outside the limits"),
        ("photo", {"predictor": None}, "predictor"),
        ("photo", {"biases": None}, "lacks"),
        ("photo", {"family": "other"}, "family"),
        ("graphics", {"mixer": np.full((8, 14, 4), 1 << 30, np.int32)}, "mixer"),
        ("flowpp32", {"config": {"side": 1 << 20}}, "outside the limits"),
        ("flowpp32", {"config": {"side": 8}}, "outside the limits"),
        ("flowpp32", {"config": {"stages": 3}}, "malformed"),
        ("flowpp32", {"flow.0.order": np.array([0, 0, 7])}, "flow.0.order"),
        ("flowpp32", {"flow.0.factors": np.full((3, 3), np.nan, np.float32)}, "flow.0.factors"),
    ],
)
def test_unsound_model_files_are_refused(folder, photo, name, changes, cause):
    with pytest.raises(iflowcli.ModelError, match=f"bad.safetensors.*{cause}"):
        iflowcli.encode(photo, model=altered(folder / "bad.safetensors", name, **changes))


@pytest.mark.parametrize(
    "contents", [b"", b"not a model", b"\xff" * 64, registry.shipped_path("photo").read_bytes()[:-9]]
)
def test_other_files_are_refused(folder, photo, contents):
    (folder / "bad").write_bytes(contents)
    with pytest.raises(iflowcli.ModelError, match="not an iflow model"):
        iflowcli.encode(photo, model="bad")


@pytest.mark.parametrize("rate", [0, 4096])
def test_the_most_extreme_weights_still_agree_on_every_variant(folder, rate, monkeypatch):
    network, signs = registry.shipped("photo").network, np.random.default_rng(0).choice([-1, 1, 1], 1 << 16)
    weights, biases = (signs[: len(a)] * reach for a, reach in ((network.weights, 127), (network.biases, 1 << 20)))
    wild = replace(network, rate=rate, weights=weights.astype(np.int8), biases=biases.astype(np.int32))
    (folder / "wild").write_bytes(export_photo("wild", wild, np.full((3, 42), 1023, np.int32)))
    image = noise(70, 70, 3, top=65535)
    outputs = {iflowcli.encode(image, model="wild", backend="torch")}
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        outputs.add(iflowcli.encode(image, model="wild"))
    assert len(outputs) == 1
    assert np.array_equal(iflowcli.decode(outputs.pop(), model="wild"), image)


@pytest.mark.parametrize(
    ("name", "top", "mixer_reach"), [("lean", 255, 20000), ("graphics", 255, 1 << 19), ("sensor", 65535, None)]
)
def test_extreme_weights_of_the_other_families_agree_on_every_variant(folder, name, top, mixer_reach, monkeypatch):
    shipped, rng = WeightFile(registry.shipped_path(name)).arrays(), np.random.default_rng(0)
    reaches = {"weights": 127, "biases": 1 << 12, "predictor": 1023, "mixer": mixer_reach}
    wild = {
        key: (rng.choice([-1, 1], array.shape) * reaches[key]).astype(array.dtype)
        for key, array in shipped.items()
        if key in reaches
    }
    path = altered(folder / "wild", name, **wild)
    # From flat to noise, so that any number of a block's pixels may be open.
    image = noise(70, 70, 3, top=top)
    image[rng.random((70, 70)) > np.linspace(0, 1, 70) ** 4] = top
    outputs = set()
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        outputs.add(iflowcli.encode(image, model=path))
    assert len(outputs) == 1
    assert np.array_equal(iflowcli.decode(outputs.pop(), model=path), image)
