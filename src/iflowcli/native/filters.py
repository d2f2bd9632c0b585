"""PNG's row filters (csrc/png)."""

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import address, lib

Rows = npt.NDArray[np.uint8]


def unfilter_rows(filtered: bytes, above: Rows, step: int) -> Rows | None:
    """None if a row names a filter that does not exist."""
    plain = np.empty((len(filtered) // (len(above) + 1), len(above)), np.uint8)
    failed = lib.png_unfilter(filtered, address(above), address(plain), *plain.shape, step)
    return None if failed else plain


def filter_rows(plain: Rows, above: Rows, step: int) -> Rows:
    """Each row gets the filter that looks best, and its number in front."""
    filtered = np.empty((len(plain), len(above) + 1), np.uint8)
    lib.png_filter(address(plain), address(above), address(filtered), *plain.shape, step)
    return filtered
