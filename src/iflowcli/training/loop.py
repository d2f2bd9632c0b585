"""The training loop: seeded, resumable, Muon on the hidden matrices and Adam on the rest."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from iflowcli.errors import InputError
from iflowcli.training.muon import Muon

_CHECKPOINT_SECONDS = 60
_WARM_UP_SHARE = 0.01
_FIRST_RATE, _LAST_RATE = 0.02, 0.002  # as shares of the plateau's
_MOST_GRADIENT = 1.0


class Task(Protocol):
    """A model and its data. Batches come in rounds; a round depends on its generator alone, so runs resume exactly."""

    model: nn.Module
    round_steps: int
    matrix_rate: float
    other_rate: float
    weight_decay: float
    decay_share: float = 0.8  # of the steps, over which the rates fall to nothing

    def is_hidden_matrix(self, name: str) -> bool:
        """Whether Muon steps that parameter, rather than Adam."""

    def losses(self, rng: np.random.Generator, progress: float, steps: int) -> Iterator[Tensor]:
        """The loss of each batch of a round, in bits per dimension. The weights are stepped in between."""

    def validate(self) -> float | None:
        """Bits per dimension on the held-out images, if there are any."""

    def export(self) -> bytes:
        """The model file."""


@dataclass(frozen=True)
class Run:
    """What tells one training run from another, and where it keeps its progress."""

    arch: str
    steps: int
    seed: int
    checkpoint: Path
    show_progress: bool = True


def _rate(progress: float, decay_share: float) -> float:
    """A short warm-up, a plateau, and a linear decay."""
    rising = progress / _WARM_UP_SHARE + _FIRST_RATE
    falling = (1 - progress) / decay_share + _LAST_RATE
    return min(rising, 1.0, falling)


def train(task: Task, run: Run) -> float:
    """Trains to the last step, from the checkpoint if there is one. Returns the CPU seconds of all sittings."""
    named = list(task.model.named_parameters())
    matrices = [p for name, p in named if task.is_hidden_matrix(name)]
    others = [p for name, p in named if not task.is_hidden_matrix(name)]
    optimisers: list[torch.optim.Optimizer] = [
        Muon(matrices, task.matrix_rate, task.weight_decay),
        torch.optim.Adam(others, task.other_rate, betas=(0.9, 0.99), fused=True),
    ]
    step, seconds = _resume(task.model, optimisers, run)
    started = time.process_time() - seconds
    saved = time.monotonic()
    with tqdm(total=run.steps, initial=step, unit="step", disable=not run.show_progress, smoothing=0.05) as bar:
        while step < run.steps:
            rng = np.random.default_rng([run.seed, step])
            history = []
            torch.manual_seed(int(rng.integers(1 << 62)))
            for loss in task.losses(rng, step / run.steps, min(task.round_steps, run.steps - step)):
                task.model.zero_grad()
                loss.backward()
                if nn.utils.clip_grad_norm_(task.model.parameters(), _MOST_GRADIENT, foreach=True).isfinite():
                    rate = _rate(step / run.steps, task.decay_share)
                    for optimiser in optimisers:
                        optimiser.param_groups[0]["lr"] = optimiser.defaults["lr"] * rate
                        optimiser.step()
                history.append(loss.item())
                step += 1
            bar.set_postfix_str(f"{np.mean(history):.4f} bpd", refresh=False)
            bar.update(len(history))
            if time.monotonic() - saved > _CHECKPOINT_SECONDS or step == run.steps:
                _save(task.model, optimisers, run, step, time.process_time() - started)
                saved = time.monotonic()
    return time.process_time() - started


def _save(model: nn.Module, optimisers: list[torch.optim.Optimizer], run: Run, step: int, seconds: float) -> None:
    state = {
        "run": [run.arch, run.seed],
        "step": step,
        "seconds": seconds,
        "model": model.state_dict(),
        "optimisers": [optimiser.state_dict() for optimiser in optimisers],
    }
    unfinished = run.checkpoint.with_suffix(".new.checkpoint")
    torch.save(state, unfinished)
    os.replace(unfinished, run.checkpoint)


def _resume(model: nn.Module, optimisers: list[torch.optim.Optimizer], run: Run) -> tuple[int, float]:
    if not run.checkpoint.exists():
        return 0, 0.0
    try:
        state = torch.load(run.checkpoint, map_location="cpu", weights_only=True)
        if state["run"] != [run.arch, run.seed]:
            raise ValueError
        model.load_state_dict(state["model"])
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
        return int(state["step"]), float(state["seconds"])
    except Exception:  # torch reports a damaged file through many exception types
        raise InputError(f"{run.checkpoint}: is damaged or from another run; delete it to start afresh") from None
