"""What the fuzzer calls. Each target repairs its input's checksums, so that mutations reach the code behind them,
and lets only iflow's own errors through."""

import contextlib
import io
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image

import iflowcli
from iflowcli.archive.unpack import unpack
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.container.wire import Reader, prefixed
from iflowcli.files.converting import converting
from iflowcli.files.members import compressing, in_turn, restoring
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.feed import Feed
from iflowcli.formats.gzipped.describe import Describer, inflated
from iflowcli.formats.gzipped.replay import replay_stretch
from iflowcli.formats.png.image import whole_chunks
from iflowcli.formats.png.write import chunk
from iflowcli.formats.rasters import cutting
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.table import TIFF, format_of_file
from iflowcli.models import registry
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import no_progress
from iflowcli.stages import finish

GOLDEN = Path(__file__).parent.parent / "tests" / "golden"
MAX_PIXELS = 20_000
_QUICK = Settings(threads=1, max_pixels=MAX_PIXELS, fast=True)
SEGMENT_MODELS = ("colours", "full", "lean", "fast", "jpeg", "blocks", "sensor")
_VERSION_3_GOLDENS = {"jpeg": "jpeg-files", "gif": "gif"}
_SAMPLE_TYPES = ("i1", "i2", "f2", "u4", "i4", "f4", "u8", "i8", "f8")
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


def foreign(data: bytes) -> None:
    """A file of any format, or a stream of them. Whatever is accepted must come back."""
    with contextlib.suppress(iflowcli.InputError, iflowcli.LimitError):
        for source in (data, Feed(io.BytesIO(data))):
            compressed = b"".join(in_turn(map(finish, compressing(source, _QUICK, no_progress, b"")), True))
            assert b"".join(in_turn(map(finish, restoring(compressed, _QUICK, no_progress)), False)) == data


def finely_cut(data: bytes) -> None:
    """The same in many tiny parts."""
    with mock.patch.object(cutting, "BUDGET", cutting.Budget(sample_bytes=256, other_bytes=256)):
        foreign(data)


def parts(data: bytes) -> None:
    """Parts with any damage, so their checksums are not repaired. Each page is asked for by itself."""
    for source in (data, Feed(io.BytesIO(data))):
        with contextlib.suppress(iflowcli.IflowError):
            list(in_turn(map(finish, restoring(source, _QUICK, no_progress)), False))
    for page in range(3):
        with contextlib.suppress(iflowcli.IflowError):
            iflowcli.decode(data, 1, page=page, max_pixels=MAX_PIXELS)


def strips(data: bytes) -> None:
    """The bytes as such a file's envelope."""
    for header in (Header(20, 20, 3, 8), *(Header(20, 60, 1, depth, planes=5) for depth in (8, 16, 32, 64))):
        samples = _IMAGE.reshape(header.height, 20, -1).astype(header.pattern_type)
        picture = Picture(header, [(Rect(0, 0, 20, header.height), samples)])
        with contextlib.suppress(iflowcli.CorruptError):
            list(TIFF.handler.put_together(Kit(picture, data), Work()))


def gzip_recipe(data: bytes) -> None:
    """The bytes as the recipe of a part of a gzip file."""
    with contextlib.suppress(iflowcli.CorruptError, iflowcli.LimitError):
        list(replay_stretch(data, [_IMAGE.tobytes()], Work(MAX_PIXELS)))


def _gzip_seeds() -> list[bytes]:
    plain, recipes = _IMAGE.tobytes(), []
    for level in (0, 1, 6):
        file = WholeFile(zlib.compress(b"before" + plain + b"after", level, 31))
        describer = Describer(file, inflated(file), Work())
        recipes.append(describer.describe(len(b"before"), plain, is_last=False)[0])
    return recipes


def _measurement_seeds() -> list[bytes]:
    sys.path.append(str(GOLDEN.parent / "support"))
    import measurement_files

    return measurement_files.one_of_each()


def _raster_seeds() -> list[bytes]:
    image, seeds = Image.fromarray(_IMAGE), [b"P2 2 2 9 1 2\n3 4\n", b"P1\n#\n3 1 010"]
    ways = [("TIFF", {"compression": name}) for name in (None, "packbits", "tiff_lzw", "tiff_adobe_deflate")]
    for mode, (kind, options) in product(("RGB", "1", "P"), [*ways, ("BMP", {}), ("PPM", {})]):
        if (mode, kind) != ("P", "PPM"):
            image.convert(mode).save(file := io.BytesIO(), kind, **options)
            seeds.append(file.getvalue())
    return seeds


def ifl(data: bytes) -> None:
    data += zlib.crc32(data).to_bytes(4, "little")
    with contextlib.suppress(iflowcli.IflowError):
        pixels_by_model(read_record(data))
        list(in_turn(map(finish, restoring(data, _QUICK, no_progress)), False))
    with contextlib.suppress(iflowcli.IflowError):
        list(in_turn(map(finish, converting(Feed(io.BytesIO(data)), _QUICK, no_progress, ".pam")), False))


def numbers(data: bytes) -> None:
    """After a type and a width: the bytes as an array, which must come back. And the bytes as an array's record."""
    choice, width = data[:2].ljust(2, b"\0")
    row = np.dtype((_SAMPLE_TYPES[choice % len(_SAMPLE_TYPES)], (width + 1,)))
    array = np.frombuffer(data[2 : 2 + (len(data) - 2) // row.itemsize * row.itemsize], row)
    assert iflowcli.decode(iflowcli.encode(array, 1, fast=True), 1).tobytes() == array.tobytes()
    with contextlib.suppress(iflowcli.IflowError):
        iflowcli.decode(data + zlib.crc32(data).to_bytes(4, "little"), 1, max_pixels=MAX_PIXELS)


def _numbers_seeds() -> list[bytes]:
    records = [path.read_bytes() for path in sorted(GOLDEN.glob("branches/numbers/*.ifl"))]
    arrays = [array for data in records if (array := iflowcli.decode(data)).dtype in _SAMPLE_TYPES]
    heads = (bytes([_SAMPLE_TYPES.index(array.dtype), array.shape[-1] - 1]) for array in arrays)
    return [data[:-4] for data in records] + [head + array.tobytes() for head, array in zip(heads, arrays, strict=True)]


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


def segment(data: bytes) -> None:
    """After a model and a shape: the bytes as samples, which must come back; and as a payload."""
    choice, height, width, kind = data[:4].ljust(4, b"\0")
    coder, top = registry.shipped(SEGMENT_MODELS[choice % len(SEGMENT_MODELS)]), (255, 1, 1000, 65535)[kind >> 2 & 3]
    shape = height % 64 + 1, width % 64 + 1, kind % 4 + 1
    if not coder.accepts(shape[2], top):
        return
    samples = (np.resize(np.frombuffer(data + b"\0", np.uint8), shape).astype(np.uint32) * top // 255).astype(np.uint16)
    restored = Tile(np.zeros_like(samples), top)
    coder.decode(coder.encode([Tile(samples, top)], Runtime(), None), [restored], Runtime(), None)
    assert np.array_equal(restored.samples, samples)
    with contextlib.suppress(iflowcli.CorruptError):
        coder.decode([Coded(data[4:])], [restored], Runtime(), None)


def _segment_seeds() -> list[bytes]:
    seeds = []
    for choice, name in enumerate(SEGMENT_MODELS):
        for golden in ("jpeg", "jpeg-grey", "icon"):
            samples = np.atleast_3d(iflowcli.decode((GOLDEN / f"{golden}.ifl").read_bytes()))[:50, :50, :3]
            head = bytes([choice, *(length - 1 for length in samples.shape)])
            (coded,) = registry.shipped(name).encode([Tile(samples.astype(np.uint16), 255)], Runtime(), None)
            seeds += [head + samples.tobytes(), head + coded.payload]
    return seeds


def _small_golden(suffix: str) -> list[bytes]:
    """Small files run many times a second; one larger photograph is there for its fitted predictor."""
    paths = [path for path in sorted(GOLDEN.glob("*.png")) if path.stem != "stored"]
    small = [path for path in paths if np.prod(struct.unpack(">II", path.read_bytes()[16:24])) <= 6400]
    return [path.with_suffix(suffix).read_bytes() for path in [*small, GOLDEN / "photo-grey.png"]]


def _small_records(target: str) -> list[bytes]:
    records = (path.read_bytes() for path in sorted((GOLDEN / "branches" / _VERSION_3_GOLDENS[target]).glob("*.ifl")))
    return [data for data in records if read_record(data).pixels <= MAX_PIXELS]


def seeds(target: str) -> list[bytes]:
    if target == "png":
        return [*_small_golden(".png"), *(_restreamed(data, zlib.decompress) for data in _small_golden(".png"))]
    if target == "ifl":
        rasters = [path.read_bytes() for path in sorted(GOLDEN.glob("rasters/*.ifl"))]
        return [
            data[:-4] for data in (*rasters, *_small_golden(".ifl"), *map(iflowcli.compress_png, _small_golden(".png")))
        ]
    if target == "ifl3":
        return [data[:-4] for name in _VERSION_3_GOLDENS for data in _small_records(name)]
    if target in _VERSION_3_GOLDENS:
        settings = Settings(threads=1)
        return [b"".join(unpack(read_record(data), settings)) for data in _small_records(target)]
    if target == "raster":
        return _raster_seeds()
    if target == "numbers":
        return _numbers_seeds()
    if target == "measurement":
        return _measurement_seeds()
    if target == "cutting":
        return [*_raster_seeds(), *_measurement_seeds()]
    if target == "parts":
        return [path.read_bytes() for path in sorted(GOLDEN.glob("*/parts/*.ifl"))]
    if target == "gzip":
        return _gzip_seeds()
    if target == "strips":
        long = [bytes(read_record(path.read_bytes()).envelope) for path in sorted(GOLDEN.glob("branches/strips/*.ifl"))]
        return [*long, *(format_of_file(seed).handler.take_apart(seed, Work()).envelope for seed in _raster_seeds())]
    if target == "segment":
        return _segment_seeds()
    if target == "deflate":
        return [zlib.compress(seed[:3000], level, -15) for seed in seeds("png")[::5] for level in (0, 1, 6)]
    return [
        registry.shipped_path(name).read_bytes()
        for name in ("photo", "graphics", "best", "colours", "full", "jpeg", "lean")
    ]


TARGETS = {
    "png": png,
    "raster": foreign,
    "measurement": foreign,
    "cutting": finely_cut,
    "parts": parts,
    "gzip": gzip_recipe,
    "jpeg": foreign,
    "gif": foreign,
    "strips": strips,
    "ifl": ifl,
    "ifl3": ifl,
    "numbers": numbers,
    "deflate": deflate,
    "segment": segment,
    "model": model,
}
