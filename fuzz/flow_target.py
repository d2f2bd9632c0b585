"""The fuzz target for deep flows. Mutated JSON seldom parses, so the input's bytes choose a configuration instead."""

import contextlib
import itertools
import tempfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

import iflowcli
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.flows.coder import Precision
from iflowcli.flows.networks import TowerShape
from iflowcli.models.flowpp.config import Config, Stage
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.flowpp.weights import export_flow, fresh_flow

Pick = Callable[[Sequence[Any]], Any]

_IMAGE = np.random.default_rng(0).integers(256, size=(17, 48, 3), dtype=np.uint8)
_IMAGE[8:, 24:] //= 64
_IMAGE[8:, 40:] = 255
_PASS_IMAGE = np.tile(_IMAGE, (4, 2, 1))[:, 30:]  # two rows of two patches
_PASS_FLOWS_FROM = 240  # an input whose last byte is at least this is a pass flow


def _config(pick: Pick) -> Config:
    def tower() -> TowerShape:
        return TowerShape(4, pick([0, 1]), pick([False, True]), pick([True, False]), pick([1, 9]))

    def stage(kind: str) -> Stage:
        return Stage(kind) if kind == "squeeze" else Stage(kind, pick([3, 6] if kind == "level" else range(3)), tower())

    config = Config(
        side=8,
        stages=tuple(stage(pick(["column", "squeeze", "level", "channel"])) for _ in range(pick(range(4)))),
        components=pick(range(3)),
        precision=Precision(k=pick(range(14, 33)), h=pick(range(1, 15)), b=pick([4, 1, 16])),
        level_bits=pick(range(9)),
        dequantiser=pick([None, stage("column")]),
        context=tower(),
        mixing=pick([False, True]),
        exit_elu=pick([True, False]),
        exit_taps=pick([1, 9]),
        log_scale_floor=pick([-7, None]),
        prior=pick(["logistic", "normal"]),
    )
    return Config.from_json(config.to_json())


def _pass_config(pick: Pick) -> PassConfig:
    trunk, head = (pick([1, 5]), pick([3, 18])), (pick([1, 17]),) * pick([1, 2])
    return PassConfig(32, trunk, head, components=pick(range(1, 4)), noise_bits=pick(range(4, 13)))


def round_trip(data: bytes) -> bool:
    """A flow that loads must be lossless whatever its weights, give the same bytes in C as in torch, and refuse a
    damaged payload cleanly.

    Returns whether the flow coded any pixel.
    """
    choices = itertools.chain(data, itertools.repeat(0))

    def pick(options: Sequence[Any]) -> Any:
        return options[next(choices) % len(options)]

    by_passes = data[-1:] >= bytes([_PASS_FLOWS_FROM])
    image = _PASS_IMAGE if by_passes else _IMAGE
    try:
        config = _pass_config(pick) if by_passes else _config(pick)
    except iflowcli.ModelError:
        return False
    spread = pick([0, 0.02, 0.1, 0.5, 3, 1000])
    torch.manual_seed(pick(range(256)))
    state = fresh_flow(config).state_dict()
    state |= {key: t + spread * torch.randn_like(t) for key, t in state.items() if t.is_floating_point()}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "model"
        path.write_bytes(export_flow("fuzzed", config, state))
        coded = iflowcli.encode(image, 1, path)
        assert np.array_equal(iflowcli.decode(coded, 1, path), image)
        assert coded == iflowcli.encode(image, 1, path, backend="torch")
        damaged = bytearray(coded[:-4])
        damaged[-5 - pick(range(256)) * pick([1, 4]) % (len(damaged) - 5)] ^= pick(range(1, 256))
        with contextlib.suppress(iflowcli.CorruptError):
            iflowcli.decode(bytes(damaged) + zlib.crc32(damaged).to_bytes(4, "little"), 1, path)
    return "fuzzed" in pixels_by_model(read_record(coded))


def seeds() -> list[bytes]:
    choices = [np.random.default_rng(seed).bytes(64) for seed in range(40)]
    return [*choices, *(each + bytes([_PASS_FLOWS_FROM]) for each in choices[:20])]
