"""Importing torch only when it is used, choosing its device, and shielding exact inference from the caller's state."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from iflowcli.errors import InputError, ModelError

if TYPE_CHECKING:
    import torch

KnownAnswer = Callable[["torch.device"], bool]
_proven: set[tuple[KnownAnswer, "torch.device"]] = set()


def check_device_name(name: str) -> None:
    """Without importing torch."""
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,2})?", name):
        raise InputError(f"unknown device {name}: choose auto, cpu, cuda or cuda:N")


def torch_device(name: str) -> "torch.device":
    """Raises ModelError if torch or the device is missing."""
    try:
        import torch
    except ImportError:
        raise ModelError(
            'this needs torch: run `pip install "torch>=2.13"`, or install iflow\'s [torch] extra'
        ) from None
    check_device_name(name)
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise ModelError(
            f"there is no device {name}: use --device cpu, or with a GPU install a CUDA build (`pip install torch`)"
        )
    return device


@contextmanager
def torch_session(device_name: str, threads: int) -> Iterator["torch.device"]:
    """Inference on a device, whatever the caller has set, which is as it was afterwards.

    Autocast, the default device and the grad mode belong to a thread, and are set here. The default dtype and the
    precision of float32 products belong to the whole process, so they are left alone: exact code names its dtypes
    and multiplies in float64.
    """
    device = torch_device(device_name)
    import torch

    with ExitStack() as state:
        state.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(threads)
        state.enter_context(torch.inference_mode())
        for kind in {"cpu", device.type}:
            state.enter_context(torch.autocast(kind, enabled=False))
        if torch.get_default_device().type != "cpu":  # only then, since it slows every call
            state.enter_context(torch.device("cpu"))
        try:
            yield device
        except torch.OutOfMemoryError:
            raise MemoryError from None


def prove_device(device: "torch.device", gives_known_answer: KnownAnswer) -> None:
    """Refuses a device whose arithmetic is not exact. Each check runs once on each device."""
    if (gives_known_answer, device) not in _proven:
        if not gives_known_answer(device):
            advice = "--device cpu" if device.type != "cpu" else "another build of torch"
            raise ModelError(
                f"torch on {device} gave a wrong answer in its self-check, so it was not used: try {advice}"
            )
        _proven.add((gives_known_answer, device))
