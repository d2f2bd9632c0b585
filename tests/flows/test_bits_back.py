"""The general algorithm's three cases, and iVPF: train a tiny model, round-trip, and land on the bound."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from images import astronaut, dithered

from iflowcli import ModelError, flows
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.flows.networks import TowerShape
from iflowcli.models import registry
from iflowcli.models.flowpp.build import build_flow
from iflowcli.models.flowpp.config import TRAINABLE, Stage
from iflowcli.models.flowpp.patches import whole_patches


class Small(flows.Conditioner):
    def __init__(self, inputs, outputs, uses_context=False):
        super().__init__()
        self.uses_context = uses_context
        self.hidden, self.exit = flows.Linear(inputs, 8, 9), flows.Linear(16, outputs, gain=0.05)

    def forward(self, x, context, ops):
        x = torch.cat([x, context], dim=-1) if self.uses_context else x
        return self.exit(ops.pair_elu(self.hidden(x, ops)), ops, final=True)


def small_flow(channels):
    half = channels // 2
    steps = [(flows.Coupling(half, Small(channels - half, 2 * half), flows.Affine()), flows.Swap()) for _ in range(2)]
    return flows.Chain([flows.Mixing(channels), *(layer for step in steps for layer in step), flows.Scale(channels)])


def photo_patches():
    return torch.from_numpy(whole_patches(astronaut()[:128, 128:384], 8).astype(np.int64))


def vflow():
    levels = flows.Levels(bits=6, centre=128)
    extra = flows.ConditionalNoise(flows.Coupling(1, Small(4, 2, uses_context=True), flows.Affine()), channels=2)
    posterior = flows.Augmented(flows.UniformDequantiser(levels), extra)
    return flows.BitsBack(
        posterior, flows.Rounding(levels, 3), small_flow(5), flows.Prior(), (8, 8, 5)
    ), photo_patches()


def categorical():
    indices = np.asarray(dithered(256, 256, 6)).astype(np.int64)
    patches = torch.from_numpy(indices).view(32, 8, 32, 8).transpose(1, 2).reshape(-1, 8, 8, 1)
    embedding = flows.Embedding(6, 2)
    return flows.BitsBack(
        embedding, flows.Categories(embedding), small_flow(2), flows.Prior("logistic"), (8, 8, 2)
    ), patches


def variational_dequantisation():
    stages = (Stage("level", 3, TowerShape(8, 1)), Stage("column", 1, TowerShape(8, 1)))
    return build_flow(replace(TRAINABLE["flowpp32"], side=8, stages=stages)), photo_patches()


def ivpf():
    stages = (Stage("squeeze"), Stage("channel", 2, TowerShape(8, 1)))
    return build_flow(replace(TRAINABLE["ivpf"], side=8, stages=stages)), photo_patches()


@pytest.mark.parametrize(
    ("make", "precision"),
    [
        (vflow, flows.Precision()),
        (categorical, flows.Precision()),
        (variational_dequantisation, TRAINABLE["flowpp32"].precision),
        (ivpf, TRAINABLE["ivpf"].precision),
    ],
)
def test_net_length_is_the_variational_bound(make, precision):
    torch.manual_seed(0)
    model, patches = make()
    optimiser, untrained = torch.optim.Adam(model.parameters(), 5e-3), model(patches).mean().item()
    for _ in range(60):
        optimiser.zero_grad()
        model(patches[torch.randint(len(patches), (16,))]).mean().backward()
        optimiser.step()
    tally, _ = evaluate_patches(model, precision, patches)  # raises unless every patch and stack comes back
    figures = tally.figures()
    assert tally.dimensions == patches.numel()
    assert figures["nll_bpd"] < untrained - 0.2
    assert figures["net_bpd"] == pytest.approx(figures["nll_bpd"], abs=0.025)  # the two use different draws


def test_ivpf_keeps_volume_until_its_last_layer():
    torch.manual_seed(0)
    model, patches = ivpf()
    for parameter in model.parameters():
        parameter.data += 0.1 * torch.randn_like(parameter)
    assert flows.Chain(model.flow.steps[:-1])(patches[:4] / 64)[1].abs().max() < 1e-3


@pytest.mark.parametrize(("k", "h"), [(14, 14), (15, 6), (18, 14), (32, 6), (32, 14)])
def test_extreme_settings_work_or_are_refused(k, h):
    _, flow = registry.shipped("flowpp32").on(torch.device("cpu"))
    patches = torch.from_numpy(whole_patches(astronaut()[:32, :64], 32).astype(np.int64))
    if k == h:
        with pytest.raises(ModelError, match="refused"):
            flows.Precision(k, h)
    else:
        tally, _ = evaluate_patches(flow, flows.Precision(k, h), patches)
        assert tally.dimensions + 3072 * tally.refused_patches == patches.numel()
