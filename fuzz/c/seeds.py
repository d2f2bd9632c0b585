"""Writes the inputs that the C fuzz targets start from: seeds.py CORPUS_FOLDER TARGET..."""

import bz2
import hashlib
import io
import random
import struct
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
from crafted_records import BZIP2, MODEL_AREAS, PLAIN, compressed, repacked, small_goldens
from measurement_files import old_lzw
from PIL import Image
from pngs import make_apng, make_png

import iflowcli
from iflowcli.codec.reduction import reduction_of
from iflowcli.container.common_metadata import COMMON_METADATA
from iflowcli.container.format import read_record
from iflowcli.container.wire import prefixed, varints
from iflowcli.models import registry
from iflowcli.native.entropy import encode_bytes
from iflowcli.native.general import encode_general

MOST_PIXELS, LONGEST_SIDE = 4096, 160  # as in payload.c
GIF_CODES_AT, GIF_INDICES_IN_A_STEP = 13 + 3 * 256 + 10 + 1, 40
JPEG_OPTIONS = ({"quality": 30}, {"qtables": [range(1, 65)], "icc_profile": bytes(300)})
MODELS = ("photo", "best", "colours", "full", "lean", "sensor", "graphics", "fast", "jpeg", "blocks")


def small_pictures() -> list[np.ndarray]:
    photo = images.astronaut()[100:106, 200:207]
    return [photo, photo[..., 0], images.deep(photo), images.icon(8), photo // 64 * 64, images.toned(photo)[..., 1]]


def reader_seeds() -> Iterator[bytes]:
    """The metadata model turns any change into noise, so its fields are packed in other ways."""
    yield from small_goldens()
    photo = small_pictures()[0]
    yield from (iflowcli.encode(photo, model=model) for model in MODELS)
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


def segments_in(data: bytes) -> Iterator[bytes]:
    """The small segments of the first frame, as payload.c takes them."""
    record = read_record(data)
    reduction = reduction_of(record.coded_header, record.layout, None)
    for segment in record.frames[0].segments:
        width, height = segment.rect.width, segment.rect.height
        if not segment.is_copy and width * height <= MOST_PIXELS and max(width, height) <= LONGEST_SIDE:
            model = registry.shipped_number(registry.by_id(*segment.model))
            shape = width, height, reduction.channels(segment.groups), reduction.top(segment.groups)
            choices = struct.pack(">BHHBHB", model - 1, *(value - 1 for value in shape), len(segment.payload) % 256)
            yield choices + bytes(2) + segment.payload


def payload_seeds() -> Iterator[bytes]:
    for model, samples in product(MODELS, small_pictures()):
        yield from segments_in(iflowcli.encode(samples, model=model))
    for path in goldens.valid_files():
        if path.parent.name in MODEL_AREAS:
            yield from segments_in(path.read_bytes())


def short(data: bytes | memoryview) -> bytes:
    """As fuzz_take_part takes it."""
    return bytes([len(data[:255])]) + data[:255]


def numbers_seeds() -> Iterator[bytes]:
    rng = random.Random(0)
    for path in sorted(goldens.GOLDEN.glob("branches/numbers/*.ifl")):
        record = read_record(path.read_bytes())
        for run in record.numbers.runs:
            size = record.header.depth.bit_length() - (8).bit_length()
            ruler = struct.pack(">BBBH", record.header.number, size, run.tracts - 1, run.listed) + short(run.ruler)
            decisions, bits = run.slabs[0]
            for levels in (bytes(2), rng.randbytes(40)):
                yield ruler + bytes([11, 5]) + short(levels) + short(decisions) + bits[:200]


def packed_seeds() -> Iterator[bytes]:
    rng = random.Random(0)
    for text in (b"a", b"row %d of a table\n" * 9 % tuple(range(9)), bytes(999), rng.randbytes(60) * 3):
        streams = bz2.compress(text), encode_bytes(text, COMMON_METADATA), encode_general(text)
        for method, stream in enumerate(streams, BZIP2):
            yield b"\0" + varints(4 * len(text) + method) + prefixed(stream)
        yield b"\1" + text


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
    yield from (bytes([2, side - 1, side - 1, 4]) + old_lzw(samples.tobytes()) for samples in pictures)


def gif_seeds() -> Iterator[bytes]:
    """Pillow writes a table of 256 colours, one image with 8 root bits, and sub-blocks of 255 bytes."""
    for side, top in product((8, 40, 100), (3, 255)):
        indices = Image.fromarray(images.noise(side, side, top=top).astype("u1"))
        indices.save(file := io.BytesIO(), "GIF", optimize=False)
        blocks = file.getvalue()[GIF_CODES_AT:-2]
        codes = b"".join(blocks[at + 1 : at + 256] for at in range(0, len(blocks), 256))
        yield bytes([8 - 1, side * side // GIF_INDICES_IN_A_STEP]) + codes


def random_seeds() -> Iterator[bytes]:
    """For a target whose input only makes choices."""
    return (random.Random(seed).randbytes(50 << seed % 5) for seed in range(40))


MAKERS: dict[str, Callable[[], Iterator[bytes]]] = {
    "reader": reader_seeds,
    "payload": payload_seeds,
    "numbers": numbers_seeds,
    "packed": packed_seeds,
    "deflate": deflate_seeds,
    "tiff": tiff_seeds,
    "gif": gif_seeds,
    "jpeg_file": random_seeds,
    "png_rows": random_seeds,
}

if __name__ == "__main__":
    for target in sys.argv[2:]:
        (folder := Path(sys.argv[1]) / target).mkdir(parents=True, exist_ok=True)
        for seed in MAKERS[target]():
            (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
