"""What the fuzzer calls. Each target repairs its input's checksums, so that mutations reach the code behind them,
and lets only iflow's own errors through."""

import contextlib
import struct
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import iflowcli
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.container.wire import Reader, prefixed
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.png.image import whole_chunks
from iflowcli.formats.png.write import chunk
from iflowcli.models import registry
from iflowcli.progress import no_progress

GOLDEN = Path(__file__).parent.parent / "tests" / "golden"
MAX_PIXELS = 20_000
_IMAGE = (np.arange(20 * 20 * 3).reshape(20, 20, 3) ** 2 // 7 % 256).astype(np.uint8)


def _restreamed(data: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """The PNG with `change` applied to each IDAT, and every CRC right."""
    chunks = list(whole_chunks(data, 8))
    pieces = [chunk(c.kind, change(bytes(c.data)) if c.kind == b"IDAT" else bytes(c.data)) for c in chunks]
    return data[:8] + b"".join(pieces) + data[chunks[-1].end if chunks else 8 :]


def png(data: bytes) -> None:
    """Whatever is accepted must come back. An IDAT that is no zlib stream is taken as rows to deflate."""
    data = _restreamed(data, lambda body: body if body.startswith(b"\x78") else zlib.compress(body))
    with contextlib.suppress(iflowcli.InputError, iflowcli.LimitError):
        assert len(iflowcli.compress_png(data, verify=True, threads=1, max_pixels=MAX_PIXELS)) <= len(data) + 32


def ifl(data: bytes) -> None:
    data += zlib.crc32(data).to_bytes(4, "little")
    with contextlib.suppress(iflowcli.IflowError):
        pixels_by_model(read_record(data))
        iflowcli.decompress_png(data, threads=1, max_pixels=MAX_PIXELS)


def deflate(data: bytes) -> None:
    """The bytes as a stream, which must come back if it is valid; and as a recipe, which must end cleanly."""
    inflater, plain = zlib.decompressobj(-15), _IMAGE.tobytes()
    with contextlib.suppress(zlib.error):
        plain = inflater.decompress(data, 1 << 16)
    source = Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end].copy(), 1, no_progress)
    if inflater.eof and len(data) < 16 * len(plain):  # any longer, and it is beyond what a recipe may write
        stream = data[: len(data) - len(inflater.unused_data)]
        assert b"".join(replay_stream(Reader(describe_stream(stream, True, source)), source)[1]) == stream
    with contextlib.suppress(iflowcli.CorruptError):
        describe_stream(data, True, source)
    with contextlib.suppress(iflowcli.CorruptError):
        list(replay_stream(Reader(b"\x40\x11" + data[:8] + prefixed(data[8:])), source)[1])


def model(data: bytes) -> None:
    """A model that loads must also be lossless."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(iflowcli.ModelError):
        path = Path(scratch) / "model"
        path.write_bytes(data)
        assert np.array_equal(iflowcli.decode(iflowcli.encode(_IMAGE, 1, path), 1, path), _IMAGE)


def _small_golden(suffix: str) -> list[bytes]:
    """Small files run many times a second; one larger photograph is there for its fitted predictor."""
    paths = [path for path in sorted(GOLDEN.glob("*.png")) if path.stem != "stored"]
    small = [path for path in paths if np.prod(struct.unpack(">II", path.read_bytes()[16:24])) <= 6400]
    return [path.with_suffix(suffix).read_bytes() for path in [*small, GOLDEN / "photo-grey.png"]]


def seeds(target: str) -> list[bytes]:
    if target == "png":
        return [*_small_golden(".png"), *(_restreamed(data, zlib.decompress) for data in _small_golden(".png"))]
    if target == "ifl":
        return [data[:-4] for data in (*_small_golden(".ifl"), *map(iflowcli.compress_png, _small_golden(".png")))]
    if target == "deflate":
        return [zlib.compress(seed[:3000], level, -15) for seed in seeds("png")[::5] for level in (0, 1, 6)]
    return [registry.shipped_path(name).read_bytes() for name in ("photo", "graphics", "best")]


TARGETS = {"png": png, "ifl": ifl, "deflate": deflate, "model": model}
