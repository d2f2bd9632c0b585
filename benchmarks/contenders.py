"""The codecs that the benchmarks compare: each takes an array to bytes and back, on one thread unless it says so.

Times are the processor's, but for more than one thread.
"""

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
import oxipng
from earlier import Earlier
from PIL import Image

import iflowcli
from iflowcli.codec.settings import LEVELS
from iflowcli.formats.base import Work
from iflowcli.formats.table import PNG

Array = npt.NDArray[Any]
_SIMD_ASKED = os.environ.get("IFLOW_SIMD", "")


class Contender(NamedTuple):
    """Each gives its result and the seconds that it took. The last two are for one that takes a PNG file itself."""

    encode: Callable[[Array], tuple[bytes, float]]
    decode: Callable[[bytes], tuple[Array, float]]
    compress: Callable[[bytes], tuple[bytes, float]] | None = None
    restore: Callable[[bytes], tuple[bytes, float]] | None = None


def _timed(call: Callable[[Any], Any], value: Any, clock: Callable[[], float] = time.process_time) -> tuple[Any, float]:
    started = clock()
    return call(value), clock() - started


def _peer(encode: Callable[[Array], bytes], decode: Callable[[bytes], Array]) -> Contender:
    return Contender(partial(_timed, encode), partial(_timed, decode))


def _through(call: Callable[..., tuple[Any, float]], options: dict[str, Any], exact: bool = True) -> Contender:
    """`call` times one of iflow's public functions, which it is given by name."""
    return Contender(
        partial(call, "encode", **options),
        partial(call, "decode"),
        partial(call, "compress_png", **options, **({} if exact else {"exact": False})),
        partial(call, "decompress_png") if exact else None,
    )


@cache
def contender(name: str) -> Contender:
    """One of CONTENDERS; or `iflow@WHEN`, `iflow-fast@WHEN` or `iflow-MODEL@WHEN`, as an `Earlier` did it."""
    plain, _, when = name.partition("@")
    if not when:
        return CONTENDERS[name]
    way = plain.partition("-")[2] or "auto"
    options = {way: True} if way in ("best", "fast") else {"level": int(way)} if way.isdigit() else {"model": way}
    return _through(partial(Earlier(when).timed, threads=1), options)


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
    return _peer(encode, partial(imagecodecs.jpegxl_decode, numthreads=1))


def _iflow(
    threads: int = 1, simd: str = _SIMD_ASKED, backend: str = "native", exact: bool = True, **options: Any
) -> Contender:
    def call(function: str, value: Any, **given: Any) -> tuple[Any, float]:
        os.environ["IFLOW_SIMD"] = simd
        work = partial(getattr(iflowcli, function), threads=threads, backend=backend, **given)
        return _timed(work, value, time.process_time if threads == 1 else time.perf_counter)

    return _through(call, options, exact)


CONTENDERS = {
    "png": _peer(_png, imagecodecs.png_decode),
    "oxipng": _peer(_png, imagecodecs.png_decode)._replace(compress=partial(_timed, oxipng.optimize_from_memory)),
    "webp": _peer(_webp, imagecodecs.webp_decode),
    **{f"jxl{effort}": _jxl(effort) for effort in (3, 7, 9)},
    "iflow": _iflow(),
    **{f"iflow-{level}": _iflow(level=level) for level in LEVELS},
    "iflow-no-exact": _iflow(exact=False),
    "iflow-2-threads": _iflow(threads=2),
    "iflow-avx2": _iflow(simd="avx2"),
    "iflow-scalar": _iflow(simd="scalar"),
    "iflow-torch": _iflow(backend="torch"),
    "iflow-fast": _iflow(fast=True),
    "iflow-fast-avx2": _iflow(simd="avx2", fast=True),
    "iflow-best": _iflow(best=True),
    **{f"iflow-{model}": _iflow(model=model) for model in ("photo", "graphics", "flowpp", "flowpp32", "flowpp64")},
}
