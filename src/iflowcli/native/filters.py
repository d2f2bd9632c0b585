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


def apply_filters(plain: Rows, above: Rows, filters: Rows, step: int) -> Rows:
    """Each row under its filter, with that filter's number in front."""
    assert len(filters) == len(plain)
    filtered = np.empty((len(plain), len(above) + 1), np.uint8)
    lib.png_apply_filters(address(plain), address(above), address(filters), address(filtered), *plain.shape, step)
    return filtered


def cheapest_filters(plain: Rows, above: Rows, step: int, measure: int, allowed: int) -> Rows:
    """For each row, a mask of the allowed filters that cost least by that measure."""
    cheapest = np.empty(len(plain), np.uint8)
    lib.png_cheapest_filters(address(plain), address(above), address(cheapest), *plain.shape, step, measure, allowed)
    return cheapest
