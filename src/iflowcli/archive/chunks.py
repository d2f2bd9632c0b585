"""An array of any shape as an image, for stores that keep the shape and the type themselves."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.errors import InputError


def check_type(dtype: np.dtype[Any]) -> None:
    """Raises InputError unless `as_image` takes it."""
    if dtype.kind not in "bui" or dtype.itemsize > 2:
        raise InputError(f"the array is {dtype}, and must have integers of 8 or 16 bits")


def as_image(chunk: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """Its bytes in order. A short last axis is channels, and the axes before the width are stacked as rows."""
    check_type(chunk.dtype)
    samples = np.ascontiguousarray(chunk).view(f"u{chunk.itemsize}").squeeze()
    inner = 2 if samples.ndim > 2 and samples.shape[-1] <= 4 else 1
    return samples.reshape(-1, *samples.shape[-inner:] or (1,))
