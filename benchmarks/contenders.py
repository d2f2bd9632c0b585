"""The codecs that the benchmarks compare: each takes an array to bytes and back, on one thread unless it says so."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import numpy.typing as npt
from PIL import Image

import iflowcli

Array = npt.NDArray[Any]


class Contender(NamedTuple):
    encode: Callable[[Array], bytes]
    decode: Callable[[bytes], Array]


def _png(array: Array) -> bytes:
    if array.dtype == np.uint16:  # Pillow cannot write 16-bit colour
        return bytes(imagecodecs.png_encode(array))
    file = io.BytesIO()
    Image.fromarray(array).save(file, "PNG")
    return file.getvalue()


def _webp(array: Array) -> bytes:
    return bytes(imagecodecs.webp_encode(as_colour(array), level=75, lossless=True, method=6, numthreads=1))


def as_colour(array: Array) -> Array:
    """WebP has no grey, and drops an opaque alpha channel."""
    array = np.atleast_3d(array)
    array = array if array.shape[2] > 2 else array[..., [0, 0, 0, 1][: array.shape[2] + 2]]
    return np.ascontiguousarray(array[..., :3] if array.shape[2] == 4 and array[..., 3].min() == 255 else array)


def _jxl(effort: int) -> Contender:
    encode = partial(imagecodecs.jpegxl_encode, lossless=True, effort=effort, numthreads=1)
    return Contender(encode, partial(imagecodecs.jpegxl_decode, numthreads=1))


def _iflow(threads: int = 1, simd: str = "", backend: str = "native", **options: Any) -> Contender:
    def forced(call: Callable[..., Any]) -> Callable[[Any], Any]:
        def run(value: Any) -> Any:
            os.environ["IFLOW_SIMD"] = simd
            return call(value, threads=threads, backend=backend)

        return run

    return Contender(forced(partial(iflowcli.encode, **options)), forced(iflowcli.decode))


CONTENDERS = {
    "png": Contender(_png, imagecodecs.png_decode),
    "webp": Contender(_webp, imagecodecs.webp_decode),
    **{f"jxl{effort}": _jxl(effort) for effort in (3, 7, 9)},
    "iflow": _iflow(),
    "iflow-2-threads": _iflow(threads=2),
    "iflow-avx2": _iflow(simd="avx2"),
    "iflow-scalar": _iflow(simd="scalar"),
    "iflow-torch": _iflow(backend="torch"),
    "iflow-fast": _iflow(fast=True),
    "iflow-best": _iflow(best=True),
    **{f"iflow-{model}": _iflow(model=model) for model in ("photo", "graphics", "flowpp32", "flowpp64")},
}
