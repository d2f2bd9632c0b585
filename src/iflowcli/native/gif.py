"""GIF's LZW (csrc/formats/gif)."""

from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import address, check, ffi, lib

Indices = npt.NDArray[np.uint8]  # contiguous, in the order of the codes

ROOT_BITS = range(1, 12)


def _frame(indices: Indices, root_bits: int) -> Any:
    assert indices.flags.c_contiguous and root_bits in ROOT_BITS
    return ffi.new("gif_frame *", [address(indices), indices.size, root_bits])


def _open(coded: bytes, out: Any) -> Any:
    if not (handle := lib.gif_open_departures(address(coded), len(coded), out)):
        raise MemoryError
    return ffi.gc(handle, lib.gif_free_departures)


def decode(codes: bytes, root_bits: int, indices: Indices) -> None:
    """Fills as many indices as the codes give."""
    check(lib.gif_decode(address(codes), len(codes), _frame(indices, root_bits)))


class Describer:
    """Notes, frame after frame, where a writer departed from the longest match."""

    def __init__(self) -> None:
        self._out = buffer()
        self._handle = _open(b"", self._out)

    def describe(self, codes: bytes, root_bits: int, indices: Indices) -> int:
        """Returns how many bytes of the codes a Replayer gives back."""
        used = ffi.new("size_t *")
        check(lib.gif_describe(self._handle, _frame(indices, root_bits), address(codes), len(codes), used))
        return int(used[0])

    def finish(self) -> bytes:
        """The departures of all the frames."""
        lib.gif_finish_departures(self._handle)
        return contents(self._out)


class Replayer:
    """Writes the codes of frame after frame; without departures, as a plain writer would."""

    def __init__(self, departures: bytes | None) -> None:
        self._departures = departures  # which the C reads in place
        self._handle = ffi.NULL if departures is None else _open(departures, ffi.NULL)

    def replay(self, root_bits: int, indices: Indices) -> bytes:
        """The next frame's codes."""
        with buffer() as codes:
            check(lib.gif_replay(self._handle, _frame(indices, root_bits), codes))
            return contents(codes)
