"""The codecs that the benchmarks compare: each takes an array to bytes and back, on one thread unless it says so."""

import io
import os
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import numpy.typing as npt
from earlier import Earlier
from PIL import Image

import iflowcli
from iflowcli.formats.base import Work
from iflowcli.formats.table import PNG

Array = npt.NDArray[Any]


class Contender(NamedTuple):
    """Each gives its result and the seconds that it took."""

    encode: Callable[[Array], tuple[bytes, float]]
    decode: Callable[[bytes], tuple[Array, float]]


def _here(encode: Callable[[Array], bytes], decode: Callable[[bytes], Array]) -> Contender:
    def timed(call: Callable[[Any], Any], value: Any) -> tuple[Any, float]:
        started = time.perf_counter()
        return call(value), time.perf_counter() - started

    return Contender(partial(timed, encode), partial(timed, decode))


@cache
def contender(name: str) -> Contender:
    """One of CONTENDERS; or `iflow@COMMIT` or `iflow-MODEL@COMMIT`, as an earlier commit did it."""
    plain, _, commit = name.partition("@")
    if not commit:
        return CONTENDERS[name]
    earlier, way = Earlier(commit), plain.partition("-")[2] or "auto"
    options = {way: True} if way in ("best", "fast") else {"model": way}
    return Contender(
        partial(earlier.timed, "encode", threads=1, **options), partial(earlier.timed, "decode", threads=1)
    )


def read_array(path: Path) -> Array:
    """A PNG's first frame, with a palette applied and one channel as a plane."""
    picture = PNG.handler.take_apart(path.read_bytes(), Work(exact=False)).picture
    array = picture.frames[0][1]
    if picture.palette is not None:
        return as_colour(picture.palette[array[..., 0]])
    return array[..., 0] if array.shape[2] == 1 else array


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
    return _here(encode, partial(imagecodecs.jpegxl_decode, numthreads=1))


def _iflow(threads: int = 1, simd: str = "", backend: str = "native", **options: Any) -> Contender:
    def forced(call: Callable[..., Any]) -> Callable[[Any], Any]:
        def run(value: Any) -> Any:
            os.environ["IFLOW_SIMD"] = simd
            return call(value, threads=threads, backend=backend)

        return run

    return _here(forced(partial(iflowcli.encode, **options)), forced(iflowcli.decode))


CONTENDERS = {
    "png": _here(_png, imagecodecs.png_decode),
    "webp": _here(_webp, imagecodecs.webp_decode),
    **{f"jxl{effort}": _jxl(effort) for effort in (3, 7, 9)},
    "iflow": _iflow(),
    "iflow-2-threads": _iflow(threads=2),
    "iflow-avx2": _iflow(simd="avx2"),
    "iflow-scalar": _iflow(simd="scalar"),
    "iflow-torch": _iflow(backend="torch"),
    "iflow-fast": _iflow(fast=True),
    "iflow-fast-avx2": _iflow(simd="avx2", fast=True),
    "iflow-best": _iflow(best=True),
    **{f"iflow-{model}": _iflow(model=model) for model in ("photo", "graphics", "flowpp32", "flowpp64")},
}
