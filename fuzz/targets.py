"""What the fuzzer calls. Each target repairs its input's checksums, so that mutations reach the code behind them,
and lets only iflow's own errors through."""

import contextlib
import io
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from unittest import mock

import numpy as np
from resealing import resealed

import iflowcli
from iflowcli.archive.opening import open_files, records_of
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.wire import Reader, prefixed
from iflowcli.files.converting import converting
from iflowcli.files.members import Member, compressing, in_turn, restoring
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.feed import Feed
from iflowcli.formats.gzipped.replay import replay_stretch
from iflowcli.formats.png.image import whole_chunks
from iflowcli.formats.png.write import chunk
from iflowcli.formats.rasters import cutting
from iflowcli.models import registry
from iflowcli.models.base import Coded, Planes, Runtime, Tile
from iflowcli.progress import no_progress
from iflowcli.stages import Staged, finish

MAX_PIXELS = 20_000
IMAGE = (np.arange(20 * 20 * 3).reshape(20, 20, 3) ** 2 // 7 % 256).astype(np.uint8)
SEGMENT_MODELS = ("colours", "full", "lean", "fast", "jpeg", "blocks", "sensor", "photo", "best", "graphics")
SAMPLE_TYPES = ("u1", "i1", "u2", "i2", "f2", "u4", "i4", "f4", "u8", "i8", "f8")
LEVELS = (1, 3, 5, 9)
GZIP_HEADER_BYTES = 10
_GZIP_SIGNATURE = b"\x1f\x8b"
_MOST_INFLATED = 1 << 16
_QUICK = Settings(threads=1, max_pixels=MAX_PIXELS, fast=True)
_TINY_PARTS = cutting.Budget(sample_bytes=256, other_bytes=256)
_SUFFIXES = (".pam", ".png", ".tif", ".npy")


def _written(members: Iterable[Staged[Member]], is_checked: bool = False) -> bytes:
    return b"".join(in_turn(map(finish, members), is_checked))


def _stream_of(data: bytes) -> Feed:
    return Feed(io.BytesIO(data))


def restreamed(data: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """The PNG with `change` applied to each IDAT, and every CRC right."""
    chunks = list(whole_chunks(data, 8))
    pieces = [chunk(c.kind, change(bytes(c.data)) if c.kind == b"IDAT" else bytes(c.data)) for c in chunks]
    return data[:8] + b"".join(pieces) + data[chunks[-1].end if chunks else 8 :]


def png(data: bytes) -> None:
    """Whatever is accepted must come back. An IDAT that is no zlib stream is taken as rows to deflate."""
    data = restreamed(data, lambda body: body if body.startswith(b"\x78") else zlib.compress(body))
    with contextlib.suppress(iflowcli.InputError, iflowcli.LimitError):
        assert len(iflowcli.compress_png(data, verify=True, threads=1, max_pixels=MAX_PIXELS)) <= len(data) + 32


def _check_round_trip(data: bytes, source: bytes | Feed) -> bytes | None:
    """Gives the .ifl file, unless the input is refused."""
    try:
        compressed = _written(compressing(source, _QUICK, no_progress, b""), is_checked=True)
    except (iflowcli.InputError, iflowcli.LimitError):
        return None
    assert _written(restoring(compressed, _QUICK, no_progress)) == data
    return compressed


def foreign(data: bytes) -> None:
    """A file of any format, or a stream of them, whole and in many tiny parts. Whatever is accepted must come back."""
    sources = [data, _stream_of(data)]
    if compressed := _check_round_trip(data, sources.pop(len(data) % 2)):
        _look_at(compressed, zlib.crc32(data))
    with mock.patch.object(cutting, "BUDGET", _TINY_PARTS):
        _check_round_trip(data, sources.pop())


def _regzipped(data: bytes) -> bytes:
    """With the trailer right. What follows the header is taken as bytes to deflate, unless it is a whole stream."""
    header, body = data[:GZIP_HEADER_BYTES], data[GZIP_HEADER_BYTES:]
    plain, stream, later = body, zlib.compress(body, wbits=-15), b""
    with contextlib.suppress(zlib.error):
        inflater = zlib.decompressobj(-15)
        inflated = inflater.decompress(body, _MOST_INFLATED)
        if inflater.eof:
            plain, stream, later = inflated, body.removesuffix(inflater.unused_data), inflater.unused_data[8:]
    return header + stream + struct.pack("<II", zlib.crc32(plain), len(plain)) + later


def measurement(data: bytes) -> None:
    """The same, and perhaps in gzip."""
    foreign(_regzipped(data) if data.startswith(_GZIP_SIGNATURE) else data)


def _look_at(data: bytes, choice: int) -> None:
    """Lists an .ifl file, converts it, and takes a rectangle of a page."""
    suffix, page, *corner = (int(number) for number in np.unravel_index(choice % 192, (len(_SUFFIXES), 3, 4, 4)))
    with contextlib.suppress(iflowcli.IflowError):
        for opened, _ in open_files(data, _QUICK):
            list(map(pixels_by_model, records_of(opened)))
    with contextlib.suppress(iflowcli.IflowError):
        _written(converting(_stream_of(data), _QUICK, no_progress, _SUFFIXES[suffix]))
    with contextlib.suppress(iflowcli.IflowError):
        iflowcli.decode(data, 1, page=page, crop=(*corner, 2, 1), max_pixels=MAX_PIXELS)


def _read(data: bytes, choice: int) -> None:
    with contextlib.suppress(iflowcli.IflowError):
        _written(restoring(_stream_of(data) if choice >> 31 else data, _QUICK, no_progress))
    with contextlib.suppress(iflowcli.IflowError):
        iflowcli.decode(data, 1, max_pixels=MAX_PIXELS)
    _look_at(data, choice)


def record(data: bytes) -> None:
    """An .ifl file. Its last crc is put right, so those bytes are free to choose how it is read."""
    _read(resealed(data, MAX_PIXELS), int.from_bytes(data[-4:]))


def parts(data: bytes) -> None:
    """The same, and also with its checksums as they are, which has the reader look for pages past the damage."""
    record(data)
    _read(data, zlib.crc32(data))


def array(data: bytes) -> None:
    """After a type, a level, a width and a count of planes: the bytes as an array, which must come back."""
    choice, level, width, planes = data[:4].ljust(4, b"\0")
    sample_type, width, planes = np.dtype(SAMPLE_TYPES[choice % len(SAMPLE_TYPES)]), width + 1, planes % 8 + 1
    height = len(data[4:]) // (planes * width * sample_type.itemsize)
    values = np.frombuffer(data[4:], sample_type, planes * height * width).reshape(planes, height, width)
    values = values[0] if planes == 1 else values
    coded = iflowcli.encode(values, 1, level=LEVELS[level % len(LEVELS)])
    restored = iflowcli.decode(coded, 1)
    assert (restored.dtype, restored.shape, restored.tobytes()) == (values.dtype, values.shape, values.tobytes())


def deflate(data: bytes) -> None:
    """The bytes as a stream, which must come back if it is valid; and as a PNG's or a gzip's recipe, which must end
    cleanly."""
    inflater, plain = zlib.decompressobj(-15), IMAGE.tobytes()
    with contextlib.suppress(zlib.error):
        plain = inflater.decompress(data, _MOST_INFLATED)
    source = Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end].copy(), 1, no_progress)
    if inflater.eof and len(data) < 16 * len(plain):  # any longer, and it is beyond what a recipe may write
        stream = data[: len(data) - len(inflater.unused_data)]
        assert b"".join(replay_stream(Reader(describe_stream(stream, True, source)), source)[1]) == stream
    with contextlib.suppress(iflowcli.CorruptError):
        describe_stream(data, True, source)
    with contextlib.suppress(iflowcli.CorruptError):
        list(replay_stream(Reader(b"\x40\x11" + data[:8] + prefixed(data[8:])), source)[1])
    with contextlib.suppress(iflowcli.CorruptError, iflowcli.LimitError):
        list(replay_stretch(data, [IMAGE.tobytes()], Work(MAX_PIXELS)))


def model(data: bytes) -> None:
    """A model that loads must also be lossless."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(iflowcli.ModelError):
        path = Path(scratch) / "model"
        path.write_bytes(data)
        assert np.array_equal(iflowcli.decode(iflowcli.encode(IMAGE, 1, path), 1, path), IMAGE)


def segment(data: bytes) -> None:
    """After a model and a shape: the bytes as samples, which must come back; and as a payload."""
    choice, height, width, kind = data[:4].ljust(4, b"\0")
    is_thorough, planes, top, channels = (int(number) for number in np.unravel_index(kind % 128, (2, 4, 4, 4)))
    coder, top = registry.shipped(SEGMENT_MODELS[choice % len(SEGMENT_MODELS)]), (255, 1, 1000, 65535)[top]
    planes = planes + 1 if coder.takes_planes else 1
    shape = planes * (height % (64 // planes) + 1), width % 64 + 1, channels + 1
    if not coder.accepts(shape[2], top):
        return
    samples = (np.resize(np.frombuffer(data + b"\0", np.uint8), shape).astype(np.uint32) * top // 255).astype(np.uint16)
    lags = int(planes > 1), 2 * (planes > 2)
    tile = Tile(samples, top, planes=Planes(planes, lags), is_thorough=bool(is_thorough))
    restored = Tile(np.zeros_like(samples), top)
    coder.decode(coder.encode([tile], Runtime(), None), [restored], Runtime(), None)
    assert np.array_equal(restored.samples, samples)
    with contextlib.suppress(iflowcli.CorruptError):
        coder.decode([Coded(data[4:])], [Tile(np.zeros_like(samples), top)], Runtime(), None)


TARGETS = {
    "png": png,
    "raster": foreign,
    "jpeg": foreign,
    "gif": foreign,
    "measurement": measurement,
    "record": record,
    "parts": parts,
    "array": array,
    "deflate": deflate,
    "segment": segment,
    "model": model,
}
