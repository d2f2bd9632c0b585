"""Where training may use bfloat16, which most CPUs emulate slowly."""

from functools import cache

import torch


@cache
def has_fast_bfloat16(device: torch.device) -> bool:
    """Whether its matrix products are quicker than float32's there."""
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported())
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())
