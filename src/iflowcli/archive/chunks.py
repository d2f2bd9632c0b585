"""Chunks of the stores that keep an array's shape and type themselves."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.archive.arrays import check_type


def as_patterns(array: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """A view of each sample's bits, as an unsigned number in the same byte order."""
    return array.view(np.dtype(f"u{array.itemsize}").newbyteorder(array.dtype.byteorder))


def as_array(chunk: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """What is encoded for it: in this machine's byte order, without axes of length 1, and with booleans as bytes."""
    check_type(chunk.dtype)
    patterns = as_patterns(chunk).astype(f"u{chunk.itemsize}", copy=False)
    return np.atleast_2d(patterns.squeeze()).view(f"{chunk.dtype.kind.replace('b', 'u')}{chunk.itemsize}")
