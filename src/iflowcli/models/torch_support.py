"""Importing torch only when it is used, and choosing its device."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from iflowcli.errors import InputError, ModelError

if TYPE_CHECKING:
    import torch


def check_device_name(name: str) -> None:
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,2})?", name):
        raise InputError(f"unknown device {name}: choose auto, cpu, cuda or cuda:N")


def torch_device(name: str) -> "torch.device":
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
    """Exact inference on a device, with torch's thread count set for the while."""
    device = torch_device(device_name)
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.inference_mode():
            yield device
    except torch.OutOfMemoryError:
        raise MemoryError from None
    finally:
        torch.set_num_threads(before)
