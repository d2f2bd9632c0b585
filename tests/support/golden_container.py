"""Makes the golden files of docs/format/README.md: records that the encoder would not write, and refused ones."""

import bz2

import numpy as np
from raw_records import (
    ARRAY,
    BEFORE,
    ENVELOPE,
    FRAMES,
    HELPER,
    INDEXED,
    NAMED,
    ORIGINAL,
    PNG,
    RECT,
    SECTIONS,
    STORED,
    TWO_AXES,
    add_goldens,
    coded,
    constant,
    crc,
    frame_of,
    kind_of,
    named,
    payload_of,
    plainly,
    record,
    sealed,
    segment,
)

from iflowcli.container.common_metadata import COMMON_METADATA
from iflowcli.container.wire import prefixed, varints
from iflowcli.models import registry
from iflowcli.native import entropy

COLOUR, ALPHA, GREY_BIT, LIST_BIT, RECAST = 1, 2, 0x40, 0x80, 2
FLAT = np.full((2, 3, 1), 7, np.uint8)
FLAT_BODY = constant(7) + frame_of()
MISSING = "needs the model"


def noise(top, channels=1, shape=(4, 6)):
    values = np.random.default_rng([top, channels]).integers(top + 1, size=(*shape, channels))
    return values.astype(np.uint8 if top < 256 else np.uint16)


def sections(*tagged):
    return varints(len(tagged)) + b"".join(varints(tag) + prefixed(contents) for tag, contents in tagged)


def by_id(model):
    return registry.shipped(model).id + prefixed(b"only a hint")


def stored(file, flags=0, size=(9, 9), kind=0x0C, version=2, before=b"", after=b""):
    front = b"\x89IFL" + bytes([version, STORED | flags]) + varints(*size) + bytes([kind])
    return sealed(front + before + prefixed(file) + after + crc(file))


def with_table(field, samples=FLAT, top=0, version=2):
    """A record whose colour spacing is a table, in that packed field."""
    segments = [segment(np.searchsorted(np.unique(samples), samples), top)] if top else []
    return record(samples, b"\4" + field + frame_of(*segments), version=version)


def two_frames(first, second, rect, layout=b"\0", first_segments=None, later=FLAT):
    """An animation with no original. `second` are the later frame's segments."""
    height, width, _ = first.shape
    body = layout + varints(2, 0, 0, width, height) + frame_of(*first_segments or [segment(first)])
    fields = plainly(b"\0\0\1\1\1") + body + varints(*rect) + frame_of(*second)
    return record(first, fields, PNG | ENVELOPE | FRAMES, later=[later])


def fields():
    yield "name", record(FLAT, prefixed(b"n" * 1024) + FLAT_BODY, NAMED)
    yield "odd-sections", record(FLAT, sections((1, b"new"), (1 << 40 | 1, b"")) + FLAT_BODY, SECTIONS)
    yield "no-sections", record(FLAT, sections() + FLAT_BODY, SECTIONS)
    yield "long-varint", record(FLAT, b"\1\x87" + b"\x80" * 7 + b"\0\1\0" + frame_of())
    yield "version-3-array", record(FLAT, FLAT_BODY, version=3)
    yield "one-flagged-frame", record(FLAT, constant(7) + varints(1, 0, 0, 3, 2) + frame_of(), PNG | FRAMES)
    yield "stored-with-flags", stored(b"anything", ENVELOPE | FRAMES | ORIGINAL, after=prefixed(b"unused") + b"none")
    trailer = stored(b"\n", size=(1, 1), kind=kind_of(1) | TWO_AXES)
    yield "several-records", record(FLAT, FLAT_BODY) + trailer + record(FLAT, FLAT_BODY, version=1)
    yield "packed-by-bzip2", with_table(varints(4 * 1 + 1) + prefixed(bz2.compress(b"\7")))
    model = entropy.encode_bytes(b"\7", COMMON_METADATA)
    yield "packed-with-bytes-unread", with_table(varints(4 * 1 + 2) + prefixed(model + bytes(8) + b"unread"))
    zeros = entropy.decode_bytes(b"", 2, COMMON_METADATA)  # a stream of nothing still decodes
    colour = np.frombuffer(zeros, np.uint8) * np.ones((2, 3, 1), np.uint8)
    yield "packed-from-nothing", record(colour, bytes([LIST_BIT]) + varints(4 * 2 + 2, 0) + frame_of())


def version_1():
    grey = noise(3)
    old_segment = b"\0" + by_id("fast") + prefixed(payload_of(grey, 3))
    table = varints(2 * 4 + 1) + prefixed(bz2.compress(b"\1\0\5\0"))
    yield "version-1-table", record(np.uint8([1, 2, 8, 9])[grey], b"\4" + table + frame_of(old_segment), version=1)
    colours = np.uint8([[9, 0, 0], [0, 9, 0], [1, 9, 0], [0, 0, 9]])
    body = bytes([LIST_BIT, 3]) + colours.tobytes() + frame_of(old_segment) + sections((3, b"skipped"))
    yield "version-1-colours-and-section", record(colours[grey[..., 0]], body, SECTIONS >> 1, version=1)


def layouts():
    for name, depth, layout, values in (
        ("linear", 16, b"\1" + varints(5, 21843, 3), [5, 21848, 43691, 65534]),
        ("scaled", 8, b"\2\3", [0, 36, 73, 109, 146, 182, 219, 255]),
        ("scaled-to-itself", 2, b"\2\2", [0, 1, 2, 3]),
        ("repeated", 16, b"\3\3", [0, 0x2492, 0x4924, 0x6DB6, 0x9249, 0xB6DB, 0xDB6D, 0xFFFF]),
        ("unused-alpha", 4, bytes([3 | 1 << 3, 1, 1, 2, 3]), [0, 15]),
    ):
        levels = noise(len(values) - 1)
        samples = np.array(values, np.uint16 if depth == 16 else np.uint8)[levels]
        yield name, record(samples, layout + frame_of(segment(levels, len(values) - 1)), kind=kind_of(1, depth))

    levels = noise(9, 2)  # colour has only the levels 0 to 3, so higher ones count as 3
    samples = np.dstack([10 + 20 * levels[..., :1].clip(max=3)] * 3 + [levels[..., 1:]])
    layout = bytes([GREY_BIT | 1 | 1 << 3, 10, 20, 3, 0, 1, 9])
    yield "level-above-its-group", record(samples, layout + frame_of(segment(levels, 9)))
    samples = np.dstack([np.full((4, 6, 3), 200, np.uint8), noise(255)])
    yield "only-alpha", record(samples, constant(200) + frame_of(segment(noise(255))))


def segments():
    picture, patch = noise(255, 2), noise(254, 1, (2, 2))
    painted = picture.copy()
    painted[1:3, 2:4, 1:] = patch
    parts = [
        segment(picture[..., :1], flags=COLOUR, model=b"\0" + by_id("fast")),
        segment(picture[..., 1:], flags=ALPHA | 1 << 5),
        segment(patch, flags=ALPHA | RECT | HELPER, model=b"", fields=varints(2, 1, 2, 2, 2) + named("photo") + b"\4"),
    ]
    yield "parts-and-unused-helper", record(painted, b"\0" + frame_of(*parts))
    left, levels = varints(0, 0, 3, 4), noise(3, 1, (4, 3))
    half = np.hstack([50 + levels, np.zeros_like(levels)])
    twice = segment(3 - levels, 3, RECT, fields=left), segment(levels, 3, RECT, b"", left)
    yield "half-uncovered", record(half, b"\1" + varints(50, 1, 3) + frame_of(*twice))

    # Where the first frame was left uncovered its samples are 0, and the canvas has level 0.
    before, later = np.hstack([levels, np.zeros_like(levels)])[1:, 1:5], np.hstack([levels, levels])[1:, 1:5]
    ramp = np.uint8([[min(255 * n // 3, 255)] * 3 + [255] for n in range(256)])
    payload = payload_of(later, 3, "graphics", palette=ramp, before=np.ascontiguousarray(before, np.uint16))
    seeing = bytes([BEFORE | 1 << 5]) + named("graphics") + prefixed(payload)
    yield "before-uncovered", two_frames(half, [seeing], (1, 1, 4, 3), b"\1" + varints(50, 1, 3), twice, 50 + later)


def recast(samples, numbers, body, flags=ARRAY, earlier=()):
    return record(samples, sections(*earlier, (RECAST, varints(*numbers))) + body, flags | SECTIONS)


def recasts():
    small = noise(255, 3, (3, 3))
    enlarged = small.repeat(3, 0).repeat(4, 1)[2:8, 1:10]
    yield "enlarged-and-cut", recast(enlarged, (0, 4, 1, 3, 2), coded(small))
    line = small.reshape(1, 9, 3)[:, :8].reshape(2, 4, 3)
    yield "unwrapped-after-another", recast(line, (1, 3), coded(small), earlier=[(RECAST, varints(1, 8))])
    wide = noise(65535, 2)
    for name, low_bits, blue_first in (("spread-wrapping", 0, 0), ("spread-overlapping", 5, 1)):
        levels = wide[..., : 1 + bool(low_bits)]
        steps = wide[..., 0].astype(np.int64) << low_bits | wide[..., 1] * bool(low_bits)
        numbers = 0xABCDEF + 0x12345 * steps
        colours = [numbers >> shift & 255 for shift in ((0, 8, 16) if blue_first else (16, 8, 0))]
        samples = np.dstack([*colours, np.full_like(numbers, 77)][: 3 + blue_first]).astype(np.uint8)
        yield name, recast(samples, (2, blue_first, 0xABCDEF, 0x12345, low_bits, 77), coded(levels, 16))


def refused_fronts():
    good, kinds = record(FLAT, FLAT_BODY), "kind of file"
    yield "magic", sealed(b"\x89IFM" + good[4:-4]), "not an .ifl file"
    yield "version-0", record(FLAT, FLAT_BODY, version=0), "damaged"
    yield "version-255", record(FLAT, FLAT_BODY, version=255), "upgrade iflow"
    yield "source-6-in-version-2", record(FLAT, FLAT_BODY, 6), kinds
    yield "source-unknown", sealed(b"\x89IFL\3\7\x7f" + good[6:-4]), "upgrade iflow"
    yield "source-3-in-version-1", record(FLAT, FLAT_BODY, 3, version=1), kinds
    yield "flag-in-version-1", record(FLAT, FLAT_BODY, 32, version=1), kinds
    yield "array-with-envelope", record(FLAT, plainly(b"\0\1") + FLAT_BODY, ENVELOPE), kinds
    yield "array-with-frames", record(FLAT, constant(7) + varints(1, 0, 0, 3, 2, 0), FRAMES), kinds
    yield "array-indexed", record(FLAT, FLAT_BODY, kind=kind_of(1) | INDEXED), kinds
    yield "no-width", record(FLAT, FLAT_BODY, size=(0, 2)), "image header"
    yield "no-height", record(FLAT, FLAT_BODY, size=(3, 0)), "image header"
    yield "too-wide", record(FLAT, FLAT_BODY, size=(1 << 31, 1)), "out of range"
    for name, kind in {
        "depth-32": kind_of(1, 32),
        "colour-at-depth-4": kind_of(3, 4),
        "indexed-colour": kind_of(3) | INDEXED,
        "colour-with-two-axes": kind_of(3) | TWO_AXES,
        "indexed-at-depth-16": kind_of(1, 16) | INDEXED,
    }.items():
        yield name, record(FLAT, FLAT_BODY, PNG, kind), "image header"
    yield "name-too-long", record(FLAT, prefixed(b"n" * 1025) + FLAT_BODY, NAMED), "out of range"
    yield "even-section", record(FLAT, sections((1000, b"")) + FLAT_BODY, SECTIONS), "needs section 1000"
    old_recast = FLAT_BODY + sections((RECAST, varints(1, 3)))
    yield "recast-in-version-1", record(FLAT, old_recast, SECTIONS >> 1, version=1), "needs section 2"
    yield "varint-of-10-bytes", record(FLAT, constant(7) + b"\x80" * 9 + b"\0"), "out of range"
    yield "varint-too-large", record(FLAT, sections(((1 << 62) + 1, b"")) + FLAT_BODY, SECTIONS), "out of range"
    yield "field-past-the-end", record(FLAT, varints(99), NAMED), "truncated"
    yield "bytes-left-inside", sealed(good[:-4] + b"more"), "the length"
    yield "bytes-after", good + b"more", "after its end"
    yield "zeros-after", good + bytes(9), "after its end"
    yield "stored-crc", sealed(stored(b"anything")[:-8] + bytes(4)), "stored file does not match"
    yield "content-crc", record(FLAT + 1, FLAT_BODY), "samples do not match"


def refused_layouts():
    stream, undone = bz2.compress(b"\7"), "does not decompress"
    yield "packed-method-3", with_table(varints(4 + 3) + prefixed(b"\7")), "no known way"
    long_envelope = varints(4 * ((1 << 17) + 1) + 2, 0)
    yield "packed-too-long-for-the-model", record(FLAT, long_envelope + FLAT_BODY, PNG | ENVELOPE), "no known way"
    huge_envelope = varints(4 * ((1 << 28) + 1) + 1) + prefixed(stream)
    yield "packed-too-long", record(FLAT, huge_envelope + FLAT_BODY, PNG | ENVELOPE), "over the limit"
    yield "bzip2-invalid", with_table(varints(4 + 1) + prefixed(b"BZh9 no stream")), undone
    yield "bzip2-of-another-length", with_table(varints(8 + 1) + prefixed(stream)), undone
    yield "bzip2-unfinished", with_table(varints(4 + 1) + prefixed(stream[:-3])), undone
    yield "bzip2-with-bytes-after", with_table(varints(4 + 1) + prefixed(stream + b"\0")), undone

    invalid, listed = "the layout", bytes([LIST_BIT])
    for name, (layout, cause) in {
        "spacing-5": (b"\5", invalid),
        "alpha-spacing-5": (bytes([1 | 5 << 3, 7, 1, 0]), invalid),
        "linear-step-0": (b"\1\7\0\0", invalid),
        "linear-past-full": (b"\1\7\x7d\2", invalid),
        "linear-number-too-large": (b"\1\7" + varints(1 << 16, 0), "out of range"),
        "scaled-from-0-bits": (b"\2\0", invalid),
        "repeated-from-9-bits": (b"\3\x09", "out of range"),
        "table-empty": (b"\4" + plainly(b""), invalid),
        "table-past-full": (b"\4" + plainly(varints(7, 248)), invalid),
        "table-cut-short": (b"\4" + plainly(b"\x87"), "truncated"),
        "table-too-long": (b"\4" + varints(4 * (1 << 17) + 4 + 1, 0), "over the limit"),
        "grey-without-colour": (bytes([GREY_BIT | 1, 7, 1, 0]), invalid),
        "colours-empty": (listed + plainly(b""), invalid),
        "colours-too-many": (listed + plainly(b"\0" + b"\1" * 256), "over the limit"),
        "colours-repeated": (listed + plainly(b"\7\0"), invalid),
        "colours-with-a-spacing": (bytes([LIST_BIT | 2, 8]) + plainly(b"\7"), invalid),
    }.items():
        yield name, record(FLAT, layout + frame_of()), cause
    one = listed + plainly(b"\7") + frame_of()
    yield "colours-cut-short", record(FLAT.repeat(2, 2), one), invalid
    yield "colours-at-depth-4", record(FLAT, one, kind=kind_of(1, 4)), invalid
    yield "colours-and-indexed", record(FLAT, one, PNG, kind_of(1) | INDEXED), invalid


def refused_recasts():
    colour, invalid = FLAT.repeat(3, 2), "recasting is invalid"
    for name, numbers in {
        "enlarged-cut-too-far-left": (0, 2, 2, 1, 0),
        "enlarged-cut-too-far-down": (0, 1, 0, 2, 2),
        "enlarged-past-the-width": (0, 4, 0, 1, 0),
        "enlarged-past-the-height": (0, 1, 0, 3, 0),
        "unwrapped-to-nothing": (1, 0),
        "unwrapped-too-wide": (1, 7),
        "spread-order-2": (2, 2, 0, 1, 0, 0),
        "spread-least-too-large": (2, 0, 1 << 24, 1, 0, 0),
        "spread-step-too-large": (2, 0, 0, 1 << 24, 0, 0),
        "spread-9-low-bits": (2, 0, 0, 1, 9, 0),
        "spread-alpha-256": (2, 0, 0, 1, 0, 256),
        "recast-with-bytes-left": (1, 3, 0),
    }.items():
        yield name, recast(colour, numbers, FLAT_BODY), invalid
    yield "spread-grey", recast(FLAT, (2, 0, 0, 1, 0, 0), FLAT_BODY), invalid
    yield "spread-deep", recast(colour.astype(np.uint16), (2, 0, 0, 1, 0, 0), FLAT_BODY), invalid
    yield "recast-kind-3", recast(FLAT, (3, 1), FLAT_BODY), "out of range"
    yield "recast-cut-short", recast(FLAT, (0, 1, 0), FLAT_BODY), "truncated"
    framed = constant(7) + varints(1, 0, 0, 3, 2, 0)
    yield "recast-with-frames", recast(FLAT, (1, 3), framed, PNG | FRAMES), "kind of file"


def refused_segments():
    def painted(*parts, layout=b"\0", samples=FLAT, size=None):
        return record(samples, layout + frame_of(*parts), size=size)

    def framed(*numbers):
        return record(FLAT, constant(7) + varints(*numbers), PNG | FRAMES)

    whole, again, unfit = segment(FLAT), segment(FLAT, model=b""), "does not fit its channels"
    yield "no-frames", framed(0), "first frame"
    yield "too-many-frames", framed(65537), "out of range"
    yield "first-frame-small", framed(1, 0, 0, 2, 2, 0), "first frame"
    yield "frame-outside", two_frames(FLAT, [again], (0, 1, 3, 2)), "rectangle"
    yield "rect-empty", painted(whole, segment(FLAT, flags=RECT, model=b"", fields=varints(0, 0, 0, 2))), "rectangle"
    yield "rect-outside", painted(segment(FLAT, flags=RECT, fields=varints(1, 0, 3, 2))), "rectangle"
    yield "part-3", painted(segment(FLAT, flags=3)), "segment's channels"
    yield "segment-too-wide", painted(whole, size=((1 << 15) + 1, 1)), "segment's size"
    yield "segment-too-large", painted(whole, size=(2049, 2048)), "segment's size"
    yield "model-number-skipped", painted(segment(FLAT, flags=1 << 5)), "model's number"
    pixel = [segment(FLAT[:1, :1], flags=RECT | n << 5, fields=varints(0, 0, 1, 1)) for n in range(8)]
    ninth = segment(FLAT, flags=HELPER, model=b"", fields=b"\x08" + named() + b"\0")
    yield "ninth-model", painted(*pixel, ninth), "model's number"
    yield "model-not-shipped", painted(segment(FLAT, model=b"\xff")), MISSING
    yield "model-unknown", painted(segment(FLAT, model=b"\0none" + prefixed(b"other"))), MISSING
    yield (
        "model-name-too-long",
        painted(segment(FLAT, model=b"\0" + by_id("fast")[:4] + prefixed(b"n" * 256))),
        "out of range",
    )
    yield "helped-too-many", painted(segment(FLAT, flags=HELPER, fields=b"\0\7")), "out of range"
    yield "too-little-covered", painted(segment(FLAT[:1], flags=RECT, fields=varints(0, 0, 3, 1))), "do not cover"
    yield "too-much-covered", painted(whole, *[again] * 4), "do not cover"
    yield "segment-of-no-alpha", painted(segment(FLAT, flags=ALPHA)), unfit
    yield "segment-of-a-constant", painted(whole, layout=constant(7)), unfit
    deep = FLAT.astype(np.uint16)
    yield "graphics-too-deep", painted(segment(deep, 65535, model=named("graphics")), samples=deep), unfit
    yield "jpeg-with-few-levels", painted(segment(FLAT, model=named("jpeg")), layout=b"\2\4"), unfit
    yield "flow-on-grey", painted(segment(FLAT, model=named("flowpp32"))), unfit
    absent, rect = "frame that is not there", (0, 0, 3, 2)
    yield "before-the-first-frame", painted(segment(FLAT, flags=BEFORE)), absent
    yield "before-for-one-part", two_frames(FLAT, [segment(FLAT, flags=BEFORE | COLOUR, model=b"")], rect), absent
    deep_frames = two_frames(deep, [segment(deep, 65535, BEFORE, b"")], rect, b"\0", [segment(deep, 65535)], deep)
    yield "before-too-deep", deep_frames, absent


if __name__ == "__main__":
    refusals = [*refused_fronts(), *refused_layouts(), *refused_recasts(), *refused_segments()]
    valid = dict([*fields(), *version_1(), *layouts(), *segments(), *recasts()])
    add_goldens("container", valid, {name: (data, cause) for name, data, cause in refusals})
