"""The deep flows' C against the torch form, which defines it."""

import numpy as np
import pytest
import torch
from images import astronaut

import iflowcli
from iflowcli.flows import Coder, LogisticMixture, Precision, Stack
from iflowcli.flows.arithmetic import bounded
from iflowcli.flows.compiled import ExactPerceptrons, MixtureKnots, exact_context, exact_parameters
from iflowcli.flows.networks import (
    ContextNetwork,
    InterpolatingConditioner,
    Linear,
    Perceptron,
    Tower,
    TowerConditioner,
    TowerShape,
)
from iflowcli.native import flow
from iflowcli.native.library import supported_variants

# How far weights and activations spread: as trained, past one limb of each, and past every clamp.
SPREADS = [(0.05, 1 << 13), (0.7, 1 << 17), (30, 1 << 22), (20_000, 1 << 22)]
CONDITIONERS = {
    "published": (lambda: TowerConditioner(Tower(Linear(3, 24, 9), (9, 8), TowerShape(24, 2, True), 12), 21), 9, 8, 3),
    "odd-heads": (lambda: TowerConditioner(Tower(Linear(6, 4, 9), (3, 5), TowerShape(4, 1, True)), 5, False), 3, 5, 6),
    "wide": (
        lambda: TowerConditioner(Tower(Linear(96, 192, 9), (2, 1), TowerShape(192, 1, True)), 2, True, 1),
        2,
        1,
        96,
    ),
    "no-norm": (
        lambda: TowerConditioner(Tower(Linear(1, 8, 9), (4, 4), TowerShape(8, 3, False, False, 9)), 16),
        4,
        4,
        1,
    ),
    "interpolating": (lambda: InterpolatingConditioner(10, 2, 3, (9, 9), TowerShape(32, 2)), 9, 9, 10),
    "one-position": (lambda: InterpolatingConditioner(3, 3, 2, (1, 1), TowerShape(8, 1, True)), 1, 1, 3),
}


def coder(compiled, **precision):
    return Coder([Stack()], [1], Precision(**precision), compiled=compiled)


def disturbed(make, spread):
    torch.manual_seed(0)
    network = make().requires_grad_(False)
    for parameter in network.parameters():
        parameter += spread * torch.randn_like(parameter)
        parameter.view(-1)[::3].mul_(1 << 17).round_().div_(1 << 17)  # half of these are ties
    return network


def activations(reach, *shape):
    return bounded(torch.randint(-reach, reach, shape).double())


@pytest.fixture(params=supported_variants()[1:])
def runs_in_c(request, monkeypatch):
    monkeypatch.setenv("IFLOW_SIMD", request.param)
    calls = []
    for kind in (flow.Network, flow.Perceptron):
        monkeypatch.setattr(kind, "run", lambda *arguments, run=kind.run: calls.append(run(*arguments)))
    yield
    assert calls


@pytest.mark.parametrize("name", CONDITIONERS)
def test_conditioners_agree(name, runs_in_c):
    make, *shape = CONDITIONERS[name]
    for spread, reach in SPREADS:
        network = disturbed(make, spread)
        x, context = activations(reach, 9, *shape), activations(reach, 9, *shape[:2], 12)
        ours, theirs = (exact_parameters(network, x, context, coder(compiled)) for compiled in (True, False))
        assert torch.equal(ours, theirs)


@pytest.mark.parametrize(("widths", "final"), [((137, 32, 17, 6), False), ((1, 3), True), ((7, 512, 25), True)])
def test_perceptrons_agree(widths, final, runs_in_c):
    for spread, reach in SPREADS:
        network = disturbed(lambda: Perceptron(widths, final), spread)
        x = activations(reach, 2, 67, widths[0]).int()
        ours, theirs = (ExactPerceptrons([network], coder(compiled))(x) for compiled in (True, False))
        assert torch.equal(ours, theirs)


@pytest.mark.parametrize("flushes", [False, True])
def test_floats_of_every_size_are_quantised_alike(flushes, runs_in_c):
    """Every exponent from the subnormals up, with fractions that are ties and next to ties, however the CPU is set."""
    make, *shape = CONDITIONERS["odd-heads"]
    network, rng = disturbed(make, 0), np.random.default_rng(0)
    for parameter in network.parameters():
        exponents = rng.choice([0, 1, *range(95, 143), 254], parameter.shape)
        fractions = rng.choice([0, 1, 1 << 21, 1 << 22, (1 << 23) - 1], parameter.shape)
        bits = rng.integers(2, size=parameter.shape) << 31 | exponents << 23 | fractions
        parameter.copy_(torch.from_numpy(bits.astype(np.uint32).view(np.float32)))
    x = activations(1 << 13, 2, *shape)
    theirs = exact_parameters(network, x, None, coder(False))
    torch.set_flush_denormal(flushes)
    try:
        assert torch.equal(exact_parameters(network, x, None, coder(True)), theirs)
    finally:
        torch.set_flush_denormal(False)


@pytest.mark.parametrize("companded", [False, True])
def test_contexts_agree(companded, runs_in_c):
    for spread, reach in SPREADS:
        network = disturbed(lambda: ContextNetwork(8, TowerShape(12, 2, norm=False, gate_taps=9), companded), spread)
        x = activations(reach, 2, 8, 8, 3)
        ours, theirs = (bounded(exact_context(network, x, coder(compiled))) for compiled in (True, False))
        assert torch.equal(ours, theirs)


@pytest.mark.parametrize("components", [1, 3, 32])
@pytest.mark.parametrize("precision", [{}, {"k": 14, "h": 6}, {"k": 32, "h": 16}, {"k": 3, "h": 1}], ids=str)
@pytest.mark.parametrize("floor", [-7, None])
def test_knots_agree(components, precision, floor):
    torch.manual_seed(components)
    mixture = LogisticMixture(components, floor)
    spreads = torch.tensor([0.3, 3, 30, 1000]).view(-1, 1)
    theta = ((torch.randn(mixture.parameters, 4, 200) * spreads).clamp(-512, 512) * 65536).long()
    (even, ours), (_, theirs) = (mixture._knots(theta, coder(compiled, **precision)) for compiled in (True, False))
    assert isinstance(ours, MixtureKnots) and not isinstance(theirs, MixtureKnots)
    index = torch.randint(even.first, even.last, (4, 200)) >> torch.randint(12, (4, 200))
    index[:, :2] = torch.tensor([even.first, even.last - 1])
    _, low, width = theirs.interval(index)
    assert all(map(torch.equal, ours.interval(index), (index, low, width)))
    for value in (low, low - 1, low + width - 1, low + width, torch.randint(-1 << 62, 1 << 62, (4, 200))):
        assert all(map(torch.equal, ours.find(value), theirs.find(value)))


def test_both_back_ends_write_and_read_the_same_file():
    image = astronaut()[100:228, 100:292]
    ours, theirs = (iflowcli.encode(image, model="flowpp32", backend=backend) for backend in ("native", "torch"))
    assert ours == theirs != iflowcli.encode(image, model="photo")
    assert np.array_equal(iflowcli.decode(ours, backend="torch"), image)
