"""The codec "iflow" of numcodecs, and so of Zarr's format 2. An entry point registers it."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from iflowcli import api
from iflowcli.archive.chunks import as_image


class Iflow(Codec):  # type: ignore[misc]
    """For integers of 8 or 16 bits. Each chunk is an .ifl file, coded on one thread."""

    codec_id = "iflow"

    def __init__(self, best: bool = False, fast: bool = False) -> None:
        self.best, self.fast = best, fast

    def encode(self, buf: Any) -> bytes:
        """In the order that the chunk has in memory."""
        chunk = ensure_ndarray(buf)
        is_fortran = chunk.flags.f_contiguous and not chunk.flags.c_contiguous
        return api.encode(as_image(chunk.T if is_fortran else chunk), 1, best=self.best, fast=self.fast)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """A flat array with the chunk's bytes."""
        return ndarray_copy(api.decode(ensure_bytes(buf), 1).reshape(-1), out)
