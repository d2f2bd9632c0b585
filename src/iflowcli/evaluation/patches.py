"""Evaluating a bits-back model as the paper does: on a stack of random initial bits, which are counted apart."""

import time
from typing import Any

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import VerifyError
from iflowcli.evaluation.tally import Tally
from iflowcli.flows.coder import Coder, OutOfRange, Precision
from iflowcli.models.flowpp.patches import is_heavy
from iflowcli.models.flowpp.surroundings import Sheet, surroundings_of
from iflowcli.models.flowpp.weights import Flow
from iflowcli.native.stack import Stack

_BATCH_DIMENSIONS = 3 << 15
_INITIAL_BITS = 128  # for each dimension; far more than any setting takes


def evaluate_patches(
    flow: Flow, precision: Precision, patches: Tensor, sheet: Sheet | None = None
) -> tuple[Tally, Tensor]:
    """Codes and decodes every patch. Also gives each one's bound, or NaN if the flow refused it.

    A pass flow needs the sheet that the patches are all of. Its predictors count for neither bound nor net length.
    """
    tally = Tally()
    bounds = torch.full((len(patches),), torch.nan)
    rng = np.random.default_rng(0)
    at_once = 1 if is_heavy(flow) else max(_BATCH_DIMENSIONS // patches[0].numel(), 1)
    with torch.no_grad(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        for batch in torch.arange(len(patches)).split(at_once):
            while len(batch):
                given = []
                if sheet:
                    given.append(surroundings_of([(sheet, int(number)) for number in batch]).to(patches.device))
                try:
                    coded = _round_trip(flow, precision, patches[batch], given, rng)
                except OutOfRange as outside:
                    tally.refused_patches += len(outside.patches)
                    batch = batch[~torch.isin(torch.arange(len(batch)), torch.tensor(outside.patches))]
                    continue
                bounds[batch] = flow(patches[batch], *given).float().cpu()
                coded.bound_bits = bounds[batch].double().mean().item() * coded.dimensions
                tally.add(coded)
                break
    return tally, bounds


def _round_trip(flow: Flow, precision: Precision, x: Tensor, given: list[Any], rng: np.random.Generator) -> Tally:
    initial = rng.bytes(x.numel() * _INITIAL_BITS // 8) + b"\xff"
    stack = Stack(initial)
    encoder, decoder = (Coder([stack], [len(x)], precision) for _ in range(2))
    before = stack.bits
    started = time.perf_counter()
    flow.encode(x, encoder, *given)
    encoded = time.perf_counter()
    tally = Tally(dimensions=x.numel(), net_bits=stack.bits - before, auxiliary_bits=before - stack.lowest_bits)
    restored = flow.decode(decoder, *given)
    decoded = time.perf_counter()
    if not torch.equal(restored, x) or stack.to_bytes() != initial:
        raise VerifyError("a patch did not decode to itself")
    tally.encode_inference_seconds = encoder.clock.inference
    tally.encode_coding_seconds = encoded - started - encoder.clock.inference
    tally.decode_inference_seconds = decoder.clock.inference
    tally.decode_coding_seconds = decoded - encoded - decoder.clock.inference
    return tally
