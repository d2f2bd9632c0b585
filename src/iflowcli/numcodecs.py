"""The codec "iflow" of numcodecs, and so of Zarr's format 2. An entry point registers it."""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from iflowcli import api
from iflowcli.archive.arrays import check_type
from iflowcli.archive.chunks import as_patterns, encode_chunk
from iflowcli.codec.settings import Settings

# Frozen: it stands before the .ifl file of a chunk whose numbers are big-endian, since `decode` is not told the type.
_BIG_ENDIAN = b">"


class Iflow(Codec):  # type: ignore[misc]
    """For booleans, integers and floats. Each chunk is an .ifl file, coded on one thread."""

    codec_id = "iflow"
    level: int | None = None

    def __init__(self, best: bool = False, fast: bool = False, *, level: int | None = None) -> None:
        Settings(best=best, fast=fast, level=level)  # which refuses contradictions
        self.best, self.fast = best, fast
        if level is not None:  # an instance's attributes are its configuration, and release 1.1 knows no level
            self.level = int(level)

    def encode(self, buf: Any) -> bytes:
        """In the order that the chunk has in memory."""
        chunk = ensure_ndarray(buf)
        check_type(chunk.dtype)
        if not chunk.size:
            return b""
        is_fortran = chunk.flags.f_contiguous and not chunk.flags.c_contiguous
        settings = Settings(1, best=self.best, fast=self.fast, level=self.level)
        data = encode_chunk(chunk.T if is_fortran else chunk, settings)
        return _BIG_ENDIAN + data if chunk.dtype.str.startswith(">") else data

    def decode(self, buf: Any, out: Any = None) -> Any:
        """A flat array with the chunk's bytes."""
        data = ensure_bytes(buf)
        if not data:
            return ndarray_copy(np.zeros(0, np.uint8), out)
        patterns = as_patterns(api.decode(data.removeprefix(_BIG_ENDIAN), 1)).reshape(-1)
        order = ">" if data.startswith(_BIG_ENDIAN) else "<"
        return ndarray_copy(patterns.astype(f"{order}u{patterns.itemsize}", copy=False), out)
