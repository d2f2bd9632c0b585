"""Each layer's inverse restores value and stack, and it follows the continuous layer (Propositions 1 and 2)."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from iflowcli import ModelError
from iflowcli.flows import (
    Affine,
    Chain,
    Coder,
    Coupling,
    Linear,
    LogisticMixture,
    Mixing,
    Precision,
    Prior,
    Scale,
    Stack,
    Swap,
)
from iflowcli.flows.coder import OutOfRange, Starved
from iflowcli.flows.elementwise import InputLogit, Sigmoid
from iflowcli.flows.mixing import factorise
from iflowcli.flows.mst import mst_forward, mst_inverse
from iflowcli.flows.networks import Tower, TowerConditioner, TowerShape
from iflowcli.flows.reshape import Fold, Halves

SHAPE = (3, 4, 6, 4)
seeds = st.integers(0, 2**31)
precisions = st.builds(Precision, st.integers(24, 28), st.integers(10, 12), st.integers(14, 18), st.integers(1, 5))


def filled(seed, size=20_000):
    return Stack(np.random.default_rng(seed).bytes(size) + b"\xff")


def coupling(transform):
    tower = Tower(Linear(2, 8, 9), SHAPE[1:3], TowerShape(8, 1, attention=True))
    return Coupling(2, TowerConditioner(tower, 2 * transform.parameters), transform)


def pivoted_mixing():
    layer = Mixing(4)
    layer.load_state_dict(factorise(torch.linalg.qr(torch.randn(4, 4))[0].tolist()))
    return layer


# The layer, its domain, and how closely its value follows: couplings also carry their network's rounding.
LAYERS = {
    "scale": (lambda: Scale(*SHAPE[1:]), (-4, 4), 2e-4),
    "knots uniform in x": (InputLogit, (0, 256), 1e-5),
    "knots uniform in z": (Sigmoid, (-5, 5), 1e-5),
    "1x1": (pivoted_mixing, (-4, 4), 1e-3),
    "volume-preserving 1x1": (lambda: Mixing(4, keep_volume=True), (-4, 4), 1e-3),
    "mixture coupling": (lambda: coupling(LogisticMixture(4)), (-3, 3), 1e-2),
    "affine coupling": (lambda: coupling(Affine()), (-3, 3), 5e-3),
    "volume-preserving coupling": (lambda: coupling(Affine(keep_volume=True)), (-3, 3), 5e-3),
    "chain": (lambda: Chain([Fold((0, 0), (0, 1)), Halves(Scale(4), Mixing(4)), Swap()]), (-4, 4), 1e-3),
}


@pytest.mark.parametrize("name", LAYERS)
@settings(max_examples=10)
@given(seed=seeds, precision=precisions)
def test_layer(name, seed, precision):
    make, (low, high), tolerance = LAYERS[name]
    torch.manual_seed(seed)
    layer, unit = make().requires_grad_(False), 2**precision.k
    for parameter in layer.parameters():
        parameter += 0.04 * torch.randn_like(parameter)
    x, stacks = torch.randint(low * unit, high * unit, SHAPE), [filled(seed), filled(seed + 1)]
    before, bits = [stack.to_bytes() for stack in stacks], sum(stack.bits for stack in stacks)
    coder = Coder(stacks, [1, 2], precision)

    z = layer.encode(x, coder)
    expected, log_det = layer.double()(x.double() / unit)
    assert (z.double() / unit - expected).abs().max() < tolerance
    length = sum(stack.bits for stack in stacks) - bits
    assert abs(length + log_det.sum().item() / math.log(2)) < 0.004 * x.numel() + 1

    assert torch.equal(layer.decode(z, coder), x)
    assert [stack.to_bytes() for stack in stacks] == before


@given(seeds, st.integers(1, 2**24), st.integers(1, 2**24), st.integers(1, 6))
def test_mst_is_a_bijection_from_either_side(seed, r, s, parts):
    x = torch.randint(-(2**30), 2**30, (2, 11), generator=torch.Generator().manual_seed(seed))
    stack = filled(seed)
    before, coder = stack.to_bytes(), Coder([stack], [2], Precision(b=parts))
    z = mst_forward(x, r, s, coder)
    assert ((z * s < (x + 1) * r) & (x * r < (z + 1) * s)).all()
    assert torch.equal(mst_inverse(z, r, s, coder), x)
    assert torch.equal(mst_forward(mst_inverse(x, r, s, coder), r, s, coder), x)
    assert stack.to_bytes() == before


def test_splitting_mst_cuts_the_bits_it_borrows():
    def borrowed(parts):
        stack = filled(0)
        bits = stack.bits
        mst_forward(torch.zeros(1, 4000, dtype=torch.int64), 1 << 16, 1 << 16, Coder([stack], [1], Precision(b=parts)))
        return (bits - stack.lowest_bits) / 4000

    assert borrowed(1) == pytest.approx(16, abs=0.1)
    assert borrowed(4) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("kind", ["normal", "logistic"])
def test_prior_costs_its_density_and_draws_from_it(kind):
    prior, stack = Prior(kind), filled(3, 100_000)
    before, bits, coder = stack.to_bytes(), stack.bits, Coder([stack], [1], Precision())
    z = prior.pop(torch.empty(1, 20_000, dtype=torch.int64), coder)
    values = z.double() / 2**28
    assert values.std().item() == pytest.approx(1 if kind == "normal" else math.pi / 3**0.5, rel=0.05)
    expected = 28 - prior.log_prob(values).item() / math.log(2) / z.numel()
    assert (bits - stack.bits) / z.numel() == pytest.approx(expected, abs=0.001)
    prior.push(z, coder)
    assert stack.to_bytes() == before


def test_prior_codes_far_tails_and_names_the_patch_beyond_them():
    prior, coder = Prior(), Coder([filled(0)], [2], Precision())
    z = torch.tensor([[-64 << 28], [(64 << 28) - 1]])
    prior.push(z, coder)
    assert torch.equal(prior.pop(z, coder), z)
    with pytest.raises(OutOfRange) as caught:
        prior.push(z + 1, coder)
    assert caught.value.patches == [1]


def test_a_saturated_mixture_is_still_invertible():
    transform, coder = LogisticMixture(2), Coder([filled(0)], [1], Precision(22, 12))
    theta = torch.tensor([0, 0, 0, 0, 0, 0, -9 << 16, -9 << 16]).view(-1, 1, 1).expand(-1, 1, 5)
    x = torch.tensor([[-100 << 22, -1 << 22, 5, 1 << 22, 100 << 22]])
    assert torch.equal(transform.decode(transform.encode(x, theta, coder), theta, coder), x)


def test_an_empty_stack_is_named():
    with pytest.raises(Starved) as caught:
        Scale(4).encode(torch.zeros(SHAPE, dtype=torch.int64), Coder([filled(0), Stack()], [1, 2], Precision()))
    assert caught.value.stack == 1


@pytest.mark.parametrize("fields", [{"k": 13}, {"k": 33}, {"h": 17}, {"s": 30}, {"b": 0}, {"k": 28.0}])
def test_unsound_settings_are_refused(fields):
    with pytest.raises(ModelError, match="refused"):
        Precision(**fields)
