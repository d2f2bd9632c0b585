"""Makes the golden files of docs/format/series.md. Each is an array in one part, with a series written by hand."""

from dataclasses import replace

import numpy as np
from golden_general import modelled
from golden_numbers import file_of, packed_as
from raw_records import add_goldens, crc, frame_of, plainly, sealed, segment

from iflowcli.container.parts import Box, Place
from iflowcli.container.series import Series
from iflowcli.container.wire import packed, prefixed, varints
from iflowcli.picture import Look

TRANSPOSED, BANDS, BIG_ENDIAN, WHITE, ORIENTATION, KEPT, INVERTED = (1 << bit for bit in range(7))
PREMULTIPLIED, UNSHOWABLE, PALETTE, SPARSE, BOOLEAN, PAGED = (1 << bit for bit in range(7, 13))
LAST, BOX = 1, 2
ARRAY, PNG, STORED, FURTHER_SOURCE, SECTIONS, FRAMES = 0, 1, 2, 7, 32, 16
INVALID, PLACE, KIND, HEADER = "description of its pages", "part's place", "kind of file", "image header"
WIDTH, HEIGHT = 3, 2


def noise(planes=1, channels=1, top=255):
    shape = (planes * HEIGHT, WIDTH, channels)
    return np.random.default_rng([planes, channels]).integers(top + 1, size=shape).astype(np.uint8)


def series(flags=0, fields=b"", shape=(HEIGHT, WIDTH), pages=1, first=0, size=(WIDTH, HEIGHT)):
    return varints(flags, first, pages, *size, len(shape), *shape) + fields


def header_of(samples):
    height, width, channels = samples.shape
    planes = height // HEIGHT
    kind = bytes([channels - 1 | 3 << 2]) if planes == 1 else bytes([channels - 1 | 7 << 2, 3, planes])
    return varints(width, height) + kind


def part(described, samples=None, pages=1, box=(0, 0, 0), has=LAST | BOX, front=bytes([ARRAY | SECTIONS]), header=None):
    samples = noise() if samples is None else samples
    place = varints(1, 4) + prefixed(varints(has, 0, pages) + described + varints(*box)) if described else b""
    body = b"\0" + frame_of(segment(samples))
    return sealed(b"\x89IFL\3" + front + (header or header_of(samples)) + place + body + crc(samples.tobytes()))


def palette(channels, size, entries=256):
    steps = np.arange(entries * channels) % 7 * (36 if size == 1 else 9999)
    return varints(channels, size) + packed(steps.astype(f"<u{size}").tobytes())


def of_numbers(sample_type, bands=1, width=WIDTH, **fields):
    """A page whose samples are packed, and lie on both sides of 0 if they can."""
    samples = (np.arange(bands * HEIGHT * WIDTH).reshape(bands * HEIGHT, WIDTH) - 2).astype(sample_type)
    record = packed_as(samples, plainly(samples.tobytes()))
    described = Series(0, 1, width, HEIGHT, (HEIGHT, width, bands), bands, **fields)
    place = Place(0, True, 1, Box(described))
    return file_of(replace(record, header=record.header._replace(planes=bands), place=place))


def valid():
    page = (HEIGHT, WIDTH)
    yield "bands", part(series(BANDS | KEPT, varints(5, 3, 4, 0, 2), (2, *page, 5), 2), noise(10), 2)
    yield "transposed", part(series(TRANSPOSED | BIG_ENDIAN, b"", (2, 3, *page), 6), noise(6), 6)
    yield "paged", part(series(PAGED, b"", (2, *page, 3), 2), noise(2, 3), 2)
    yield "flat", part(series(shape=(6,)))
    yield "empty", part(series(shape=(0, 7), pages=0), pages=0)
    yield "boolean", part(series(BOOLEAN), noise(top=1))
    yield "white-and-inverted", part(series(WHITE | INVERTED, varints(200), (*page, 2)), noise(1, 2))
    yield "premultiplied-and-turned", part(series(ORIENTATION | PREMULTIPLIED, varints(6), (*page, 4)), noise(1, 4))
    yield "palette", part(series(PALETTE, palette(3, 1)))
    yield "deep-palette-with-alpha", part(series(KEPT | PALETTE, varints(2, 1, 3) + palette(4, 2)))
    yield "sparse", part(series(SPARSE, varints(0, 9), (2, 4, 5), 2, size=(5, 4)), pages=2, box=(1, 2, 1))
    yield "unshowable", part(series(UNSHOWABLE, b"", (*page, 4)), noise(1, 4))
    yield "too-many-bands-to-show", part(series(BANDS, varints(5), (*page, 5)), noise(5))
    yield "between-pages-kept-as-bytes", part(series(first=1), pages=3)
    yield "no-axes", part(series(shape=(), size=(1, 1)), noise()[:1, :1], header=bytes([1, 1, 3 << 2]))
    yield "usual-values-stated", part(series(BANDS | WHITE | ORIENTATION | KEPT, varints(1, 0, 1, 0)))
    yield "palette-and-white", part(series(WHITE | INVERTED | PALETTE, varints(9) + palette(3, 1)))
    yield "inverted-signed", of_numbers("i2", 2, look=Look(inverted=True, orientation=6))
    yield "inverted-floats", of_numbers("f4", look=Look(inverted=True), is_big_endian=True)
    yield "premultiplied-floats", of_numbers("f2", 2, look=Look(premultiplied=True))
    yield "fill-of-64-bits", of_numbers("u8", width=4, fill=(1 << 64) - 2)


def refused():
    page = (HEIGHT, WIDTH)
    yield "unknown-flag", part(series(8192)), "out of range"
    yield "too-many-axes", part(series(shape=(1,) * 63 + page)), "out of range"
    yield "wrong-shape", part(series(shape=(7,))), INVALID
    yield "too-many-elements", part(series(shape=(1 << 61, 6), pages=1 << 61), pages=1 << 61), INVALID
    yield "no-width", part(series(shape=(0,), size=(0, HEIGHT))), INVALID
    yield "no-bands", part(series(BANDS, varints(0), (0,))), INVALID
    yield "bands-of-colours", part(series(BANDS, varints(2), (*page, 6)), noise(2, 3)), INVALID
    yield "white-too-high", part(series(WHITE, varints(256))), INVALID
    yield "fill-too-high", part(series(SPARSE, varints(0, 256))), INVALID
    yield "orientation-0", part(series(ORIENTATION, varints(0))), INVALID
    yield "kept-absent", part(series(KEPT, varints(1, 1))), INVALID
    yield "premultiplied-grey", part(series(PREMULTIPLIED)), INVALID
    yield "palette-short", part(series(PALETTE, palette(3, 1, 255))), INVALID
    yield "palette-of-two-channels", part(series(PALETTE, palette(2, 1))), INVALID
    yield "no-height", part(series(shape=(0,), size=(WIDTH, 0))), INVALID
    yield "too-wide", part(series(shape=(HEIGHT, 1 << 31), size=(1 << 31, HEIGHT))), INVALID
    yield "too-high", part(series(shape=(1 << 31, WIDTH), size=(WIDTH, 1 << 31))), INVALID
    yield "too-many-bands", part(series(BANDS, varints(65537), (*page, 65537))), "out of range"
    yield "orientation-9", part(series(ORIENTATION, varints(9))), "out of range"
    yield "five-kept", part(series(KEPT, varints(5, 0, 0, 0, 0, 0))), "out of range"
    yield "half-a-fill-too-high", part(series(SPARSE, varints(0, 1 << 32))), "out of range"
    yield "kept-absent-from-the-palette", part(series(KEPT | PALETTE, varints(1, 3) + palette(3, 1))), INVALID
    yield "palette-of-bands", part(series(BANDS | PALETTE, varints(2) + palette(3, 1), (*page, 2)), noise(2)), INVALID
    yield "palette-of-colours", part(series(PALETTE, palette(3, 1), (*page, 3)), noise(1, 3)), INVALID
    yield "palette-of-four-bytes", part(series(PALETTE, palette(3, 4))), INVALID
    yield "palette-by-the-general-coder", part(series(PALETTE, varints(3, 1) + modelled(bytes(768)))), "no known way"
    yield "palette-of-signed", of_numbers("i1", look=Look(np.zeros((256, 3), np.uint8))), INVALID
    yield "white-of-signed", of_numbers("i2", white=1), INVALID
    yield "boolean-of-signed", of_numbers("i1", is_boolean=True), INVALID
    yield "boolean-of-16-bits", of_numbers("u2", is_boolean=True), INVALID
    yield "box-past-the-planes", part(series(), box=(1, 0, 0)), PLACE
    yield "box-past-the-page", part(series(), box=(0, 1, 0)), PLACE
    yield "series-past-the-file", part(series(first=1)), PLACE
    yield "part-of-a-png", part(series(), front=bytes([PNG | SECTIONS])), KIND
    for name, source in (("stored-file", [STORED]), ("gif", [FURTHER_SOURCE, 0])):
        yield f"part-of-a-{name}", part(series(), front=bytes([source[0] | SECTIONS, *source[1:]])), KIND
    yield "part-with-frames", part(series(), front=bytes([3 | SECTIONS | FRAMES])), KIND
    yield "planes-in-no-part", part(b"", noise(2), front=bytes([ARRAY])), KIND
    yield "npy-in-no-part", part(b"", front=bytes([FURTHER_SOURCE, 1])), KIND
    extensions = {"needless": (3, 1), "no-planes": (3, 0), "uneven-planes": (3, 3), "number-3": (27, 1)}
    extensions |= {"depth-128": (7, 1), "float-of-8": (19, 1), "signed-of-4": (10, 1)}
    for name, extension in extensions.items():
        yield f"kind-{name}", part(series(), header=bytes([WIDTH, HEIGHT, 7 << 2, *extension])), HEADER
    yield "kind-signed-indices", part(series(), header=bytes([WIDTH, HEIGHT, 7 << 2 | 32, 11, 1])), HEADER
    yield "source-13", part(series(), front=bytes([FURTHER_SOURCE | SECTIONS, 6])), "kind 13"
    yield "kind-signed-colours", part(series(), header=bytes([WIDTH, HEIGHT, 7 << 2 | 2, 11, 1])), HEADER


if __name__ == "__main__":
    add_goldens("series", dict(valid()), {name: (data, cause) for name, data, cause in refused()})
