"""Makes the golden files for copies and patches, which docs/format/README.md describes."""

import numpy as np
from collages import collage, copy_slowly
from golden_container import FLAT, noise
from raw_records import (
    BEFORE,
    ENVELOPE,
    FRAMES,
    PNG,
    RECT,
    add_goldens,
    constant,
    frame_of,
    named,
    payload_of,
    plainly,
    record,
    segment,
)

from iflowcli.container.wire import prefixed, varints
from iflowcli.picture import Offset, Rect

COLOUR, COPY = 1, 3


def offset(dx, dy):
    return varints(*(2 * abs(step) - (step < 0) for step in (dx, dy)))


def copy(rect, dx, dy, flags=COPY):
    return bytes([flags]) + varints(*rect) + offset(dx, dy)


def painted(samples, *segments, layout=b"\0", version=3):
    return record(samples, layout + frame_of(*segments), version=version)


def patch(levels, before, top, rect):
    """By `graphics`, as the record's second model."""
    payload = payload_of(levels, top, "graphics", before=np.ascontiguousarray(before, np.uint16))
    return bytes([BEFORE | RECT | 1 << 5]) + named("graphics") + varints(*rect) + prefixed(payload)


def copies():
    piece = noise(65535, 3, (2, 3))
    first = segment(piece, 65535, RECT, fields=varints(0, 0, 3, 2))
    tiled = np.tile(piece, (3, 5, 1))[:5, :14]
    yield "tiling", painted(tiled, first, copy((0, 2, 3, 3), 0, -2), copy((3, 0, 11, 5), -3, 0))
    for name, dx in (("copy-from-above-right", 1), ("copy-from-above-left", -1)):
        ground = noise(255)
        slanted = ground.copy()
        copy_slowly(slanted, Rect(1, 1, 4, 3), Offset(dx, -1))
        yield name, painted(slanted, segment(ground), copy((1, 1, 4, 3), dx, -1))

    # What nothing has painted is copied as the sample 0, which no level stands for.
    levels, samples = noise(3, 1, (2, 2)), np.zeros((2, 6, 1), np.uint8)
    samples[:, 2:4] = 50 + levels
    twice = segment(levels, 3, RECT, fields=varints(2, 0, 2, 2)), segment(levels, 3, RECT, b"", varints(2, 0, 2, 2))
    yield "copy-of-nothing", painted(samples, *twice, copy((4, 0, 2, 2), -4, 0), layout=b"\1" + varints(50, 1, 3))

    ground, half = noise(255), noise(254, 1, (2, 2))
    later = frame_of(segment(half, 255, RECT, b"", varints(0, 0, 2, 2)), copy((2, 0, 2, 2), -2, 0))
    frames = varints(2, 0, 0, 6, 4) + frame_of(segment(ground)) + varints(1, 1, 4, 2) + later
    fields = plainly(b"\0\0\1\1\1") + b"\0" + frames
    yield (
        "copy-in-a-later-frame",
        record(ground, fields, PNG | ENVELOPE | FRAMES, None, 3, later=[np.hstack([half] * 2)]),
    )


def patches():
    for seed in range(2):
        yield f"collage-{seed}", collage(seed, 12, 10, 12, 6)[1]

    # The model is shown levels, not samples: those that a copy brought, and 0 where nothing is painted.
    band, layout = noise(40, 1, (2, 6)), b"\1" + varints(50, 3, 40)
    under = segment(band, 40, RECT, fields=varints(0, 0, 6, 2)), copy((0, 2, 6, 2), 0, -2)
    over = patch(np.vstack([band] * 2), np.vstack([band, 0 * band]), 40, (0, 2, 6, 4))
    yield "patch-half-over-nothing", painted(50 + 3 * np.vstack([band] * 3), *under, over, layout=layout)
    yield "patch-that-does-not-look", painted(noise(255), segment(noise(255), flags=BEFORE))


def refused():
    whole, invalid = segment(FLAT), "offset is invalid"
    for name, (rect, dx, dy) in {
        "copy-from-the-left-of-the-frame": ((1, 0, 2, 2), -2, 0),
        "copy-from-above-the-frame": ((0, 1, 3, 1), 0, -2),
        "copy-from-the-right-of-the-frame": ((1, 1, 2, 1), 1, -1),
        "copy-of-itself": ((0, 0, 3, 2), 0, 0),
        "copy-from-ahead": ((0, 0, 2, 2), 1, 0),
        "copy-from-below": ((1, 0, 2, 1), -1, 1),
    }.items():
        yield name, painted(FLAT, whole, copy(rect, dx, dy)), invalid
    sound = (1, 0, 2, 2), -1, 0
    yield "copy-outside", painted(FLAT, whole, copy((1, 0, 3, 2), -1, 0)), "rectangle"
    yield "copy-of-a-constant", painted(FLAT, copy(*sound), layout=constant(7)), "does not fit its channels"
    yield "copies-cover-too-much", painted(FLAT, whole, *[copy(*sound)] * 5), "do not cover"
    yield "copy-with-a-flag", painted(FLAT, whole, copy(*sound, COPY | RECT) + bytes(9)), "segment's channels"
    yield "offset-too-large", painted(FLAT, whole, copy((1, 0, 2, 2), 1 << 31, 0)), "out of range"
    absent, deep = "frame that is not there", FLAT.astype(np.uint16)
    yield "patch-for-one-part", painted(FLAT, segment(FLAT, flags=BEFORE | COLOUR)), absent
    yield "patch-too-deep", painted(deep, segment(deep, 65535, BEFORE)), absent


if __name__ == "__main__":
    add_goldens("copies", dict([*copies(), *patches()]), {name: (data, why) for name, data, why in refused()})
