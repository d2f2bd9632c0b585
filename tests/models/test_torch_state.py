"""The caller's torch state changes no byte and is left as it was, and a device must prove itself."""

import contextlib

import numpy as np
import pytest
import torch
from images import astronaut
from make_golden import GOLDEN
from pngs import make_png

import iflowcli
from iflowcli.flows import arithmetic, fixed
from iflowcli.models import registry, torch_support
from iflowcli.models.base import Runtime, Tile
from iflowcli.models.photo import torch_backend, torch_math

IMAGE = astronaut()[100:124, 200:232]
MODELS = {"photo": "photo", "flow": GOLDEN / "published-style.safetensors"}


@contextlib.contextmanager
def setting(get, put, value):
    before = get()
    put(value)
    try:
        yield
    finally:
        put(before)


STATES = {
    "autocast": lambda: torch.autocast("cpu"),
    "autocast to half": lambda: torch.autocast("cpu", torch.float16),
    "default bfloat16": lambda: setting(torch.get_default_dtype, torch.set_default_dtype, torch.bfloat16),
    "default double": lambda: setting(torch.get_default_dtype, torch.set_default_dtype, torch.float64),
    "default device": lambda: torch.device("meta"),
    "precision": lambda: setting(torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, "medium"),
    "no grad": torch.no_grad,
    "inference": torch.inference_mode,
}


def state():
    modes = torch.is_autocast_enabled("cpu"), torch.is_grad_enabled(), torch.is_inference_mode_enabled()
    defaults = torch.get_default_dtype(), torch.get_default_device(), torch.get_float32_matmul_precision()
    return modes, defaults, torch.get_num_threads()


@pytest.fixture(autouse=True)
def nothing_cached(monkeypatch):
    monkeypatch.setattr(torch_support, "_proven", set())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", STATES)
def test_no_state_changes_the_bytes_or_is_changed(name, model):
    """Both through the codec, which has a thread for torch, and on the caller's own thread."""
    coder, helper = registry.by_name(MODELS[model]), registry.shipped("photo")
    tiles = [Tile(IMAGE.astype(np.uint16), 255)]
    expected, payload = iflowcli.encode(IMAGE, model=MODELS[model]), coder.encode(tiles, Runtime(), helper)
    for cached in (registry._load, fixed.table, torch_math.tables):
        cached.cache_clear()
    with STATES[name]():
        before = state()
        assert registry.by_name(MODELS[model]).encode(tiles, Runtime(3, "torch"), helper) == payload
        assert iflowcli.encode(IMAGE, 3, MODELS[model], backend="torch") == expected
        assert np.array_equal(iflowcli.decode(expected, 3, MODELS[model], backend="torch"), IMAGE)
        assert state() == before


def test_verification_is_native_so_a_faulty_torch_removes_nothing(folder, monkeypatch):
    (folder / "a.png").write_bytes(make_png(IMAGE))
    iflowcli.encode(IMAGE, model="photo", backend="torch")  # passes its self-check, and goes wrong later
    monkeypatch.setattr(torch_backend, "_FLAG", 31)
    with pytest.raises(iflowcli.VerifyError):
        iflowcli.compress_file("a.png", model="photo", backend="torch", remove=True)
    assert [path.name for path in folder.iterdir()] == ["a.png"]


@pytest.mark.parametrize("model", MODELS)
def test_a_device_with_inexact_products_is_refused(model, monkeypatch):
    weights, sums = arithmetic._weights, torch_math.TorchNetwork._sums
    monkeypatch.setattr(arithmetic, "_weights", lambda weight: weights(weight).half().double())
    monkeypatch.setattr(torch_math.TorchNetwork, "_sums", lambda *given: sums(*given).bfloat16().double())
    with pytest.raises(iflowcli.ModelError, match="torch on cpu gave a wrong answer"):
        iflowcli.encode(IMAGE, model=MODELS[model], backend="torch", device="cpu")
