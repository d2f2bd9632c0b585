"""Writes the inputs that the C fuzz targets start from: seeds.py CORPUS_FOLDER TARGET...

A target with no maker here starts from nothing.
"""

import hashlib
import io
import random
import sys
import zlib
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "support"))

import deflates
import goldens
import images
import jpegs
import numpy as np
from crafted_records import BZIP2, PLAIN, compressed, repacked
from PIL import Image
from pngs import make_apng, make_png

import iflowcli
from iflowcli.archive.streams import split_records
from iflowcli.container import format as container

MOST_PIXELS = 2500  # the models are slow under the sanitizers
MOST_BYTES = 4096
JPEG_OPTIONS = ({"quality": 30}, {"qtables": [range(1, 65)], "icc_profile": bytes(300)})
MODELS = ("photo", "best", "colours", "full", "lean", "sensor", "graphics", "fast", "jpeg", "blocks")


def reader_seeds() -> Iterator[bytes]:
    """The metadata model turns any change into noise, so its fields are packed in other ways."""
    for path in goldens.valid_files():
        record = container.read_record(next(split_records(data := path.read_bytes())))
        if record.pixels <= MOST_PIXELS and len(data) <= MOST_BYTES and "recipes" not in path.parts:
            yield repacked(data, PLAIN) if record.version > 1 else data
    yield from (path.read_bytes() for path in goldens.refused_files() if path.stat().st_size <= MOST_BYTES)
    photo = images.astronaut()[100:106, 200:207]
    kinds = (photo, photo[..., 0], images.deep(photo), images.icon(8), photo // 64 * 64, images.toned(photo)[..., 1])
    for model, samples in product(MODELS, kinds):
        yield iflowcli.encode(samples, model=model)
    for (mode, subsampling), options in product((("L", 0), ("RGB", 1), ("RGB", 2), ("CMYK", 0)), JPEG_OPTIONS):
        jpeg = jpegs.saved(images.astronaut()[100:120, 200:218], mode, subsampling=subsampling, **options)
        yield repacked(compressed(jpeg), PLAIN)
    icon = images.icon(8)
    yield repacked(
        compressed(make_apng([(icon, 0, 0, 0), (icon[1:7, 1:7], 1, 1, 1), (icon[2:5], 0, 2, 0)]), model="graphics"),
        PLAIN,
    )
    Image.fromarray(photo).save(file := io.BytesIO(), "PNG", icc_profile=b"a colour profile, " * 9 + bytes(range(99)))
    for data, packing in product((file.getvalue(), make_png(photo)), (PLAIN, BZIP2)):
        yield repacked(compressed(data, model="fast"), packing)


def deflate_seeds() -> Iterator[bytes]:
    rng, stream_choices = random.Random(0), bytes([0, 1, 7, 3])
    plains = [deflates.random_plain(rng, size) for size in (20, 300, 3000)]
    for plain, effort, strategy in product(plains, (0, 1, 4, 9), (zlib.Z_DEFAULT_STRATEGY, zlib.Z_RLE, zlib.Z_FIXED)):
        deflater = zlib.compressobj(effort, wbits=-15, memLevel=1, strategy=strategy)
        yield stream_choices + deflater.compress(plain) + deflater.flush()
    for plain in plains * 4:
        yield stream_choices + deflates.random_stream(rng, plain)
        yield bytes([1, 0, 0, 8]) + rng.randbytes(8) + bytes([16]) + rng.randbytes(16) + plain


def tiff_seeds() -> Iterator[bytes]:
    side = 64
    pictures = (
        images.astronaut()[:side, :side, 0],
        images.screenshot(side, side)[..., 0],
        np.zeros((side, side), "u1"),
    )
    for samples, (coding, name) in product(pictures, enumerate(("tiff_lzw", "packbits"))):
        Image.fromarray(samples).save(file := io.BytesIO(), "TIFF", compression=name)
        tags = Image.open(file).tag_v2
        (start,), (length,) = tags[273], tags[279]
        yield bytes([coding, side - 1, side - 1, 4]) + file.getvalue()[start : start + length]


MAKERS: dict[str, Callable[[], Iterator[bytes]]] = {
    "reader": reader_seeds,
    "deflate": deflate_seeds,
    "tiff": tiff_seeds,
}

if __name__ == "__main__":
    for target in sys.argv[2:]:
        (folder := Path(sys.argv[1]) / target).mkdir(parents=True, exist_ok=True)
        for seed in MAKERS[target]() if target in MAKERS else ():
            (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
