"""A quick check that a device computes the exact operations as every other does."""

import hashlib
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from iflowcli.flows import fixed
from iflowcli.flows.arithmetic import EXACT

_DIGEST = "11f2de8fb5680c47"


def _results(device: torch.device) -> Iterator[Tensor]:
    def scrambled(bits: int, *shape: int) -> Tensor:
        """Signed integers that fill `bits` bits."""
        words = np.frombuffer(hashlib.shake_128(repr((bits, shape)).encode()).digest(8 * int(np.prod(shape))), "<i8")
        return torch.from_numpy(words.reshape(shape) >> 64 - bits).to(device)

    def weights(*shape: int) -> Tensor:
        return scrambled(21, *shape).float() / 65536

    wide, usual = scrambled(22, 2, 8, 8, 64).double(), scrambled(16, 2, 8, 8, 64).double()
    yield EXACT.linear(wide, weights(64, 48), weights(48), final=True)  # sums that only float64 holds
    yield EXACT.linear(wide, weights(9 * 64, 48), weights(48))
    yield from (EXACT.pair_elu(usual), EXACT.glu(usual), EXACT.compand(usual))
    yield EXACT.layer_norm(wide, weights(64), weights(64))
    yield EXACT.attend(*scrambled(14, 3, 2, 64, 16).double())
    numbers = scrambled(53, 1024)
    yield from (fixed.exp(numbers >> 32), fixed.sigmoid(numbers >> 27), fixed.log(numbers.abs() + 1))
    yield fixed.isqrt(numbers.abs() << 9)
    yield torch.div(numbers << 9, scrambled(32, 1024).abs() + 1, rounding_mode="floor")


def gives_known_answer(device: torch.device) -> bool:
    """Runs each operation that a deep flow's bits depend on, over values as wide as it may meet."""
    digest = hashlib.sha256()
    for result in _results(device):
        digest.update(result.long().cpu().numpy().astype("<i8").tobytes())
    return digest.hexdigest()[:16] == _DIGEST
