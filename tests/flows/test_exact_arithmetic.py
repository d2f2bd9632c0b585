import math

import pytest
import torch

from iflowcli.flows import fixed
from iflowcli.flows.arithmetic import EXACT, FLOAT
from iflowcli.flows.networks import InterpolatingConditioner, Linear, Tower, TowerConditioner, TowerShape
from iflowcli.models.photo.torch_math import tables


def test_tables_follow_the_real_functions():
    x = torch.arange(-10 << 16, 10 << 16, 997)
    real = x.double() / 2**16
    assert torch.allclose(fixed.exp(x) / 2**32, real.exp().float(), rtol=2e-5, atol=1e-9)
    assert torch.allclose(fixed.sigmoid(x << 4) / 2**40, real.sigmoid().float(), rtol=2e-5)
    assert torch.allclose(fixed.tanh(x) / 2**16, real.tanh().float(), atol=3e-5)
    whole = (1.01 ** torch.arange(3600, dtype=torch.float64)).long()
    assert torch.allclose(fixed.log(whole).double() / 2**32, whole.double().log(), atol=2e-7)


def test_searched_functions_never_decrease():
    assert fixed.sigmoid(torch.arange(-28 << 20, 28 << 20, 61)).diff().min() >= 0
    around_powers = ((1 << torch.arange(12, 52))[:, None] + torch.arange(-999, 999)).flatten()
    assert fixed.log(torch.cat([torch.arange(1, 3000), around_powers])).diff().min() >= 0
    every_input = torch.arange(-18 << 9, 18 << 9)
    values = tables(torch.device("cpu")).logistic(every_input)
    assert values.diff().min() >= 0 and (values[0], values[-1]) == (0, 65536)


def test_square_roots_are_exact_next_to_squares():
    values = [root * root + step for root in (1, 3, 94906267, 2**30 + 7, 2**31 - 1) for step in (-1, 0, 1)]
    assert fixed.isqrt(torch.tensor(values)).tolist() == [math.isqrt(value) for value in values]


def published_style():
    return TowerConditioner(Tower(Linear(4, 16, 9), (6, 5), TowerShape(16, 2, attention=True), context_width=8), 7)


def interpolating():
    return InterpolatingConditioner(4, 2, 3, (6, 5), TowerShape(16, 1))


@pytest.mark.parametrize("make", [published_style, interpolating])
def test_exact_networks_follow_the_float_ones_whatever_the_batch(make):
    torch.manual_seed(0)
    network = make()
    for parameter in network.parameters():
        parameter.data += 0.05 * torch.randn_like(parameter)
    x, context = (torch.randint(-6000, 6000, (3, 6, 5, channels)).double() for channels in (4, 8))
    exact = network(x, context, EXACT)
    assert torch.equal(exact, exact.round())
    assert (exact / 2**16 - network(x.float() / 4096, context.float() / 4096, FLOAT)).abs().max() < 3e-3
    assert torch.equal(exact[1:2], network(x[1:2], context[1:2], EXACT))


def test_products_stay_exact_at_the_stated_bounds():
    signs = torch.randint(2, (4000,), generator=torch.Generator().manual_seed(0)) * 2 - 1
    x, weight = signs * (2.0**21 - 1), signs[:, None] * (16 - 2.0**-16)
    result = EXACT.linear(x.double()[None], weight.double(), torch.zeros(1), final=True)
    assert result.item() == round(4000 * (2**21 - 1) * (2**20 - 1) / 2**12)
