"""Frozen: a UBCS stack (csrc/ubcs.h)."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.errors import CorruptError
from iflowcli.native.library import Underflow, check, ffi, lib

__all__ = ["RANGE_LIMIT", "Stack", "Underflow"]

RANGE_LIMIT = 1 << 32
_EMPTY_STATE = 1 << 4

Integers = npt.NDArray[np.integer[Any]]


def _words(values: Integers | list[int] | int) -> npt.NDArray[np.uint32]:
    array = np.asarray(values)
    if array.dtype != np.uint32 and array.size and (array.min() < 0 or array.max() >= RANGE_LIMIT):
        check(lib.IFLOW_BAD_RANGE)
    return np.ascontiguousarray(array, np.uint32).reshape(-1)


def _pointer(words: npt.NDArray[np.uint32]) -> Any:
    return ffi.from_buffer("uint32_t[]", words)


class Stack:
    """Uniform symbols, last in, first out. One thread at a time may use a stack.

    A `lending` stack yields zeros where it would underflow, and its decoder is left holding them.
    """

    def __init__(self, data: bytes | memoryview | None = None, lending: bool = False) -> None:
        handle = lib.ubcs_new()
        if handle == ffi.NULL:
            raise MemoryError
        self.handle = ffi.gc(handle, lib.ubcs_free)
        self.lend(lending)
        if data is not None:
            self.restore(data)

    def lend(self, lending: bool) -> None:
        """Turns lending on or off."""
        self.handle.lending = lending

    def push(self, symbols: Integers | list[int], ranges: Integers | list[int] | int) -> None:
        """Pushes each symbol, first to last, as uniform in [0, its range)."""
        values, limits = _words(symbols), _words(ranges)
        stride = not isinstance(ranges, int)
        if stride and len(limits) != len(values):
            check(lib.IFLOW_BAD_RANGE)
        check(lib.ubcs_push_many(self.handle, _pointer(values), _pointer(limits), stride, len(values)))

    def pop(self, ranges: Integers | list[int] | int, count: int = 1) -> npt.NDArray[np.uint32]:
        """Undoes a `push` with the same ranges, or of `count` symbols with one range."""
        limits, stride = _words(ranges), not isinstance(ranges, int)
        values = np.empty(len(limits) if stride else count, np.uint32)
        check(lib.ubcs_pop_many(self.handle, _pointer(values), _pointer(limits), stride, len(values)))
        return values

    def pop_one(self, limit: int) -> int:
        """A single symbol below `limit`."""
        return int(self.pop(limit)[0])

    def to_bytes(self) -> bytes:
        """The words and then the state, as one little-endian number without leading zeros."""
        state: int = self.handle.state
        words = ffi.buffer(self.handle.words, 4 * self.handle.size)[:] if self.handle.size else b""
        return bytes(words) + state.to_bytes((state.bit_length() + 7) // 8, "little")

    def restore(self, data: bytes | memoryview) -> None:
        """Becomes the stack that `to_bytes` gave."""
        count = (len(data) - 1) // 4
        if len(data) % 4 == 1 and data[-1] < _EMPTY_STATE:
            count -= 1
        if count < 0 or data[-1] == 0:
            raise CorruptError("is damaged: a segment has no coder state")
        self.handle.size = 0
        check(lib.ubcs_reserve(self.handle, count))
        ffi.memmove(self.handle.words, data, 4 * count)
        self.handle.size = self.handle.lowest = count
        self.handle.state = int.from_bytes(data[4 * count :], "little")

    def expect_end(self) -> None:
        """Checks that a decoder has come back to where a lending encoder began."""
        if self.to_bytes().lstrip(b"\0") != bytes([_EMPTY_STATE]) or self.handle.state != _EMPTY_STATE:
            raise CorruptError("is damaged: a segment holds more than its pixels")

    @property
    def words(self) -> int:
        """How many lie under the state."""
        return int(self.handle.size)

    @property
    def borrowed_bits(self) -> int:
        """What lending has made up."""
        return int(32 * self.handle.borrowed)

    @property
    def bits(self) -> float:
        """The information held: 0 when empty."""
        return float(32 * self.handle.size + np.log2(self.handle.state / _EMPTY_STATE))

    @property
    def lowest_bits(self) -> int:
        """The least that the stack has held, in whole words, since it was last restored."""
        return int(32 * self.handle.lowest)
