"""PNGs for the golden files that pin how each kind of writer is replayed.

Only the .ifl files are kept, since each holds its original's SHA-256.
"""

import random
import zlib

import numpy as np
from deflates import random_stream
from images import astronaut, icon, screenshot
from png_writers import WRITERS, redeflated
from pngs import apple_png, image_data, join, make_png, split

from iflowcli.native.png import Rows

LEVELS = {
    "zlib": range(1, 10),
    "Pillow": [1, 6, "optimize"],
    "zlib-ng": range(1, 10),
    "Node's zlib": [1, 3, 4, 6, 9],
    "libdeflate": [1, 6, 12],
    "isal": [1],
    "zopfli": [2],
    "OpenCV": ["default"],
    "ImageMagick": [7],
    "Java": [4],
}


def picture():
    """Over two windows of rows, with repeats of every length and distance, and few bytes once it is modelled."""
    page, face = screenshot(130, 180).copy(), astronaut()[100:116, 200:224]
    for number, (y, x) in enumerate(np.random.default_rng(0).integers(114, size=(30, 2))):
        page[y : y + 16, x * 4 // 3 :][:, : 24 - number % 9] = face[:, number % 9 :]
    return page


def by_zlib(rows, memory=8, strategy=0, window=15, flush=None, level=6):
    stream = zlib.compressobj(level, zlib.DEFLATED, window, memory, strategy)
    pieces = [rows[at : at + 20_000] for at in range(0, len(rows), 20_000)]
    return (
        b"".join(stream.compress(piece) + (stream.flush(flush) if flush else b"") for piece in pieces) + stream.flush()
    )


def at_random(rows, seed):
    return b"\x78\x01" + random_stream(random.Random(seed), rows) + zlib.adler32(rows).to_bytes(4)


def with_stream(png, stream, cuts=()):
    pieces = [stream[start:end] for start, end in zip((0, *cuts), (*cuts, None), strict=True)]
    return join([split(png)[0][0], *((b"IDAT", piece) for piece in pieces), (b"IEND", b"")])


def filtered_by(pixels, measure, departures=()):
    rows = Rows(pixels, 8, interlaced=False, blue_first=False)
    filters = np.array([(tied & -tied).bit_length() - 1 for tied in rows.cheapest_filters(measure, 31)], np.uint8)
    filters[list(departures)] = 3
    plain = rows.stream(filters.tobytes(), 0, rows.size)
    return with_stream(make_png(pixels), zlib.compress(plain.tobytes(), 0))


def recipe_cases():
    page, face = picture(), astronaut()[100:140, 200:230]
    cases = {
        f"{name.lower().replace(chr(39) + 's ', '-')}-{level}": WRITERS[name][0](page, level)
        for name, levels in LEVELS.items()
        for level in levels
        if name in WRITERS
    }
    settings = {
        "runs": {"strategy": zlib.Z_RLE},
        "literals": {"strategy": zlib.Z_HUFFMAN_ONLY},
        "fixed": {"strategy": zlib.Z_FIXED},
        "memory": {"memory": 2},
        "window": {"window": 11},
        "sync-flush": {"flush": zlib.Z_SYNC_FLUSH},
        "full-flush": {"flush": zlib.Z_FULL_FLUSH},
    }
    for name, options in settings.items():
        cases[f"zlib-{name}"] = redeflated(lambda rows, options: by_zlib(rows, **options), page, options)
    cases |= {f"random-{seed}": redeflated(at_random, page[:16], seed) for seed in range(4)}
    cases |= {f"filters-{measure}": filtered_by(face, measure) for measure in (1, 2)}
    cases["filters-departing"] = filtered_by(face, 0, (3, 20, 21))
    stream = image_data(plain := make_png(face))
    cases["cuts-even"] = with_stream(plain, stream, range(1000, len(stream), 1000))
    cases["cuts-uneven"] = with_stream(plain, stream, (1, 1, 700, 2000))
    narrow = make_png(screenshot(130, 181)[..., 0] >> 6, 2)
    rows = np.frombuffer(zlib.decompress(image_data(narrow)), np.uint8).reshape(130, -1).copy()
    rows[::7, -1] |= 21
    cases["padding"] = with_stream(narrow, zlib.compress(rows.tobytes(), 0))
    cases["apple"] = apple_png(icon(48))
    cases |= {
        f"spans-{level}": redeflated(lambda rows, _, level=level: by_zlib(rows, 2, level=level), page, 0)
        for level in (1, 6)
    }
    return cases
