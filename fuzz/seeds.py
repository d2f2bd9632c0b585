"""The inputs that each of targets.py starts from. Small ones run many times a second."""

import io
import struct
import tarfile
import zlib
from collections.abc import Callable, Iterator
from itertools import product

import measurement_files
import numpy as np
from crafted_records import small_goldens
from goldens import GOLDEN
from measurements import KINDS
from PIL import Image
from targets import GZIP_HEADER_BYTES, IMAGE, LEVELS, MAX_PIXELS, SAMPLE_TYPES, SEGMENT_MODELS, restreamed

import iflowcli
from iflowcli.archive.unpack import outline_of, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record
from iflowcli.formats.base import Work
from iflowcli.formats.gzipped.describe import Describer, inflated
from iflowcli.formats.readable import WholeFile
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile

_MOST_PNG_PIXELS = 6400


def _pngs() -> list[bytes]:
    """One larger photograph is there for its fitted predictor."""
    files = [path.read_bytes() for path in sorted(GOLDEN.glob("*.png")) if path.stem != "stored"]
    small = [data for data in files if np.prod(struct.unpack(">II", data[16:24])) <= _MOST_PNG_PIXELS]
    small.append((GOLDEN / "photo-grey.png").read_bytes())
    return [*small, *(restreamed(data, zlib.decompress) for data in small)]


def _rasters() -> Iterator[bytes]:
    texts = [b"P2 2 2 9 1 2\n3 4\n", b"P1\n#\n3 1 010"]
    yield from texts
    yield b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 300\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n" + bytes([0, 9, 1, 7] * 2)
    image = Image.fromarray(IMAGE)
    ways = [("TIFF", {"compression": name}) for name in (None, "packbits", "tiff_lzw", "tiff_adobe_deflate")]
    for mode, (kind, options) in product(("RGB", "1", "P"), [*ways, ("BMP", {}), ("PPM", {})]):
        if (mode, kind) != ("P", "PPM"):
            image.convert(mode).save(file := io.BytesIO(), kind, **options)
            yield file.getvalue()
    yield from _originals("meaning")
    (member := tarfile.TarInfo("a.pgm")).size = len(texts[0])
    yield member.tobuf() + texts[0].ljust(3 * tarfile.BLOCKSIZE, b"\0")


def _originals(area: str) -> list[bytes]:
    """What the small golden files there restore to."""
    records = (read_record(path.read_bytes()) for path in sorted((GOLDEN / "branches" / area).glob("*.ifl")))
    return [b"".join(unpack(record, Settings(threads=1))) for record in records if record.pixels <= MAX_PIXELS]


def _measurements() -> Iterator[bytes]:
    yield from measurement_files.one_of_each()
    nifti = measurement_files.nifti_of(measurement_files.slope((2, 5, 6), "f4"))
    yield measurement_files.gzipped(nifti)[:GZIP_HEADER_BYTES] + nifti


def _records(of_parts: bool) -> list[bytes]:
    return [data for data in small_goldens() if bool((outline := outline_of(data)) and outline.place) == of_parts]


def _arrays() -> Iterator[bytes]:
    side, rng = 16, np.random.default_rng(0)
    arrays = [make(rng, side) for make in KINDS.values()] + [IMAGE[..., 0], IMAGE[..., 1].astype("u2") * 9]
    for number, values in enumerate(arrays):
        choices = SAMPLE_TYPES.index(values.dtype), number % len(LEVELS), values.shape[-1] - 1, number % 3
        yield bytes(choices) + values.tobytes()


def _deflate_streams_and_recipes() -> Iterator[bytes]:
    yield from (zlib.compress(seed[:3000], level, -15) for seed in _pngs()[::5] for level in (0, 1, 6))
    for level in (0, 1, 6):
        file = WholeFile(zlib.compress(b"before" + IMAGE.tobytes() + b"after", level, 31))
        describer = Describer(file, inflated(file), Work())
        yield describer.describe(len(b"before"), IMAGE.tobytes(), is_last=False)[0]


def _segments() -> Iterator[bytes]:
    for (choice, name), golden in product(enumerate(SEGMENT_MODELS), ("jpeg", "jpeg-grey", "icon")):
        samples = np.atleast_3d(iflowcli.decode((GOLDEN / f"{golden}.ifl").read_bytes()))[:50, :50, :3]
        head = bytes([choice, *(length - 1 for length in samples.shape)])
        (coded,) = registry.shipped(name).encode([Tile(samples.astype(np.uint16), 255)], Runtime(), None)
        yield from (head + samples.tobytes(), head + coded.payload)


def _model_files() -> list[bytes]:
    return [registry.shipped_path(name).read_bytes() for name in SEGMENT_MODELS]


_MAKERS: dict[str, Callable[[], Iterator[bytes] | list[bytes]]] = {
    "png": _pngs,
    "raster": _rasters,
    "jpeg": lambda: _originals("jpeg-files"),
    "gif": lambda: _originals("gif"),
    "measurement": _measurements,
    "record": lambda: _records(of_parts=False),
    "parts": lambda: _records(of_parts=True),
    "array": _arrays,
    "deflate": _deflate_streams_and_recipes,
    "segment": _segments,
    "model": _model_files,
}


def seeds(target: str) -> list[bytes]:
    return list(_MAKERS[target]())
