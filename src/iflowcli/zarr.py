"""The serializer "iflow" of Zarr's format 3. An entry point registers it."""

import asyncio
import inspect
import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import numpy.typing as npt
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from iflowcli import api
from iflowcli.archive.arrays import check_type
from iflowcli.archive.chunks import as_patterns, encode_chunk, is_narrow
from iflowcli.codec.settings import Settings
from iflowcli.errors import CorruptError, InputError, LimitError
from iflowcli.limits import MAX_PIXELS

_MOST_CHANNELS = 4


def _sign_flipped(samples: npt.NDArray[Any], dtype: np.dtype[Any]) -> npt.NDArray[Any]:
    """Frozen: narrow signed numbers are moved up by half their range, so that -1 lies beside 0."""
    if dtype.kind != "i" or not is_narrow(dtype):
        return samples
    sign_bit = 1 << (8 * dtype.itemsize - 1)
    return np.asarray(as_patterns(samples) ^ sign_bit)


def _is_known_to_come_first(codec: "IflowCodec") -> bool:
    """Whether no filter stands before it. False if that cannot be told.

    Zarr tells a codec the array's type, not the one that filters make of it, and has no call that would. So the list
    of codecs is looked for among the variables of the metadata's constructor. If Zarr changes that, nothing is found.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_qualname != "ArrayV3Metadata.__init__":
        frame = frame.f_back
    listed = frame.f_locals.get("codecs_parsed_partial") if frame else None
    while isinstance(listed, tuple) and listed and listed[0] is not codec:
        listed = getattr(listed[0], "codecs", None)  # those inside shards
    return isinstance(listed, tuple) and bool(listed)


@dataclass(frozen=True)
class IflowCodec(ArrayBytesCodec):
    """For booleans, integers and floats. Each chunk is an .ifl file, coded on one thread."""

    best: bool = False
    fast: bool = False
    level: int | None = field(default=None, kw_only=True)
    is_fixed_size = False

    def __post_init__(self) -> None:
        Settings(best=self.best, fast=self.fast, level=self.level)  # which refuses contradictions

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """From an array's metadata."""
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        """For an array's metadata. Release 1.1 can read it unless it has a level."""
        level = {} if self.level is None else {"level": int(self.level)}
        return {"name": "iflow", "configuration": {"best": self.best, "fast": self.fast, **level}}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuses a type when the array is created, if no filter could make numbers of it.

        No chunk can have been written then, so no data is locked away. In any other case the first write refuses it.
        """
        try:
            check_type(np.dtype(array_spec.dtype.to_native_dtype()))
        except InputError:
            if _is_known_to_come_first(self):
                raise
        return self

    def validate(self, *, shape: tuple[int, ...], dtype: Any, chunk_grid: Any) -> None:
        """Refuses chunks that are too large."""
        sides = getattr(chunk_grid, "chunk_shape", ())
        channels = max((side for side in sides if side <= _MOST_CHANNELS), default=1)  # a filter may move any axis last
        if math.prod(sides) > MAX_PIXELS * channels:
            raise LimitError(f"a chunk of shape {sides} has more than {MAX_PIXELS:,} pixels")

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        """Zarr takes this error to mean that the size varies."""
        raise NotImplementedError

    async def _encode_single(self, input_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = input_data.as_numpy_array()
        settings = Settings(1, best=self.best, fast=self.fast, level=self.level)
        data = await asyncio.to_thread(encode_chunk, _sign_flipped(chunk, chunk.dtype), settings)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, input_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        dtype = np.dtype(chunk_spec.dtype.to_native_dtype()).newbyteorder("=")
        size = math.prod(chunk_spec.shape)
        samples = await asyncio.to_thread(api.decode, input_data.to_bytes(), 1, max_pixels=size)
        kind = "u" if is_narrow(dtype) else dtype.kind
        if (samples.size, samples.dtype.kind, samples.itemsize) != (size, kind, dtype.itemsize):
            raise CorruptError("a chunk does not have the array's shape and type")
        samples = _sign_flipped(samples, dtype)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(samples.view(dtype).reshape(chunk_spec.shape))
