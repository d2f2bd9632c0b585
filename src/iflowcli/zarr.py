"""The serializer "iflow" of Zarr's format 3. An entry point registers it."""

import asyncio
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import numpy.typing as npt
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from iflowcli import api
from iflowcli.archive.chunks import as_image


def _sign_flipped(samples: npt.NDArray[Any], dtype: np.dtype[Any]) -> npt.NDArray[Any]:
    """Frozen: signed numbers are moved up by half their range, so that -1 lies beside 0."""
    return samples ^ samples.dtype.type(1 << 8 * dtype.itemsize - 1) if dtype.kind == "i" else samples


@dataclass(frozen=True)
class IflowCodec(ArrayBytesCodec):
    """For integers of 8 or 16 bits. Each chunk is an .ifl file, coded on one thread."""

    best: bool = False
    fast: bool = False
    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """From an array's metadata."""
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        """For an array's metadata."""
        return {"name": "iflow", "configuration": {"best": self.best, "fast": self.fast}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        """Zarr takes this error to mean that the size varies."""
        raise NotImplementedError

    async def _encode_single(self, input_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = input_data.as_numpy_array()
        image = _sign_flipped(as_image(chunk.astype(chunk.dtype.newbyteorder("="), copy=False)), chunk.dtype)
        data = await asyncio.to_thread(api.encode, image, 1, best=self.best, fast=self.fast)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, input_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        dtype = np.dtype(chunk_spec.dtype.to_native_dtype()).newbyteorder("=")
        samples = _sign_flipped(await asyncio.to_thread(api.decode, input_data.to_bytes(), 1), dtype)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(samples.view(dtype).reshape(chunk_spec.shape))
