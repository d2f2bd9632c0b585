"""Makes the golden files of docs/format/rasters.md: strips that the encoder would not write, and refused ones."""

import random

import numpy as np
from raw_records import (
    ENVELOPE,
    ORIGINAL,
    PNM,
    add_goldens,
    coded,
    kind_of,
    original_of,
    plainly,
    record,
    strip_table,
    tiled_tiff,
)

from iflowcli.container.wire import prefixed, varints
from iflowcli.native import tiff

PACKBITS, LZW, TEXT = 1, 2, 4
BIG_ENDIAN, FLIPPED, INVERTED, PREDICTED = 1, 2, 4, 8
GREY = np.array([[[1], [2], [3]], [[10], [20], [30]]], np.uint8)
GREY_HEAD = b"P5 3 2 255\n"


def strip(frame=0, rect=(0, 0, 3, 2), stride=3, rows=2, bits=8, flags=0, slots=(1, 0, 0, 0), gap=11, slack=0):
    return frame, *rect, stride, rows, bits, flags, *slots, gap, slack


def pnm(strips, file=b"", samples=GREY, other=GREY_HEAD, rest=b"", depth=8, front=bytes(6)):
    """`strips` are their numbers, or else the table's bytes. `rest` is the slack and the notes."""
    table = strips if isinstance(strips, bytes) else strip_table(*strips)
    fields = plainly(front + prefixed(other) + table + rest) + coded(samples, depth) + original_of(file)
    return record(samples, fields, PNM | ENVELOPE | ORIGINAL, kind_of(samples.shape[2], depth))


def counts(*numbers):
    return b"".join(number.to_bytes(4, "little") for number in numbers)


def codings():
    rng = random.Random(0)
    noise, text = rng.randbytes(4200), bytes(rng.choices(b"ab", k=300))
    runs = b"".join(rng.randbytes(1) * rng.choice([1, 1, 1, 2, 2, 3]) for _ in range(200))
    rows = (runs[:299] + b"\0") + (bytes(140) + bytes(range(158)) + b"zz") + (b"abccdde" + noise[:290] + b"xxy")
    cases = {
        "lzw-table-full": (LZW, noise + noise[:200] + noise[-200:], counts(5000), None),
        "lzw-clears-at-each-width": (LZW, noise[:2200], counts(253, 254, 765, 766, 9999), None),
        "lzw-clears-in-a-row": (LZW, text, counts(0, 0, 5, 0, 1, 999), None),
        "lzw-notes-left-over": (LZW, text, counts(999, 7) + b"\1\2", None),
        "lzw-notes-fall-short": (LZW, text, counts(9), None),
        "packbits-as-expected": (PACKBITS, rows, b"", 300),
        # Nothing; literals across the row's end; nothing again; and a run of bytes that differ.
        "packbits-departures": (PACKBITS, b"aaaabcdefghi", bytes([0x80 ^ 0xFD, 5 ^ 0xFD, 0x80 ^ 1, 0xFE ^ 1]), 4),
    }
    for name, (coding, plain, notes, stride) in cases.items():
        tile = tiff.write(tiff.LZW if coding == LZW else tiff.PACKBITS, plain, notes, stride or len(plain))
        yield name, tiled_tiff(plain, coding, notes, tile, stride)


def strips():
    """Each file is written out by hand, so these also hold the product to the page."""
    two = [strip(rect=(0, 1, 3, 1), rows=1, slots=(0, 0, 1, 0)), strip(rect=(1, 0, 2, 2), stride=2, gap=1)]
    file = GREY_HEAD + b"\x0a\x14\x1e" + b"-" + b"\2\3\x14\x1e" + b"end"
    yield "strips-that-overlap", pnm(two, file, other=GREY_HEAD + b"-end", rest=b"ignored")
    odd = strip(stride=8, rows=3, flags=FLIPPED | INVERTED | PREDICTED, slots=(1, 0, 5 + 9, 0), slack=5)
    rows = [245, 9, 246, 0, 246, 0, 32, 249], [254, 9, 255, 0, 255, 0, 7, 251], [5, 0, 251, 0, 0, 0, 0, 0]
    yield "every-flag", pnm([odd], GREY_HEAD + b"".join(map(bytes, rows)), rest=b"\1\2\3\4\5")
    deep, head = GREY.astype(np.uint16) * 256 + 7, b"P5 3 2 65535\n"
    wide = strip(stride=8, bits=16, flags=BIG_ENDIAN | PREDICTED, gap=len(head), slack=3)
    file = head + bytes.fromhex("0107 0100 0100 0101 0a07 0a00 0a00 e202")
    yield "deep-slack", pnm([wide], file, deep, head, b"\x08\4\x09", 16)
    few = GREY % 4
    shared = strip(stride=2, bits=2, slots=(1, 5 + 7, 0, 0), slack=2)
    yield "constant-too-wide", pnm([shared], GREY_HEAD + bytes.fromhex("7ff6f7f0"), few, rest=b"\1\2", depth=2)
    head, text = b"P2 3 2 255\n", strip(flags=TEXT << 4)
    yield (
        "text-with-pieces-left",
        pnm([text], head + b"1 2 3\n10 20 30", other=head, rest=prefixed(b"\0 \0 \0\n\0 \0 \0!\0?")),
    )
    yield "text-with-numbers-left", pnm([text], head + b"1 2,3", other=head, rest=prefixed(b"\0 \0,"))


def refused():
    unfit = {
        "frame-missing": strip(frame=1),
        "no-width": strip(rect=(0, 0, 0, 2)),
        "no-height": strip(rect=(0, 0, 3, 0)),
        "outside-the-frame": strip(rect=(1, 0, 3, 2)),
        "other-bits": strip(bits=4),
        "no-slots": strip(slots=(0, 0, 0, 0)),
        "channel-missing": strip(slots=(2, 0, 0, 0)),
        "constant-too-large": strip(stride=6, slots=(1, 5 + 256, 0, 0)),
        "stride-too-short": strip(stride=2),
        "too-few-rows": strip(rows=1),
        "predicted-part-of-a-pixel": strip(stride=7, flags=PREDICTED, slots=(1, 5, 0, 0)),
        "far-too-large": strip(stride=1 << 12, rows=(1 << 12) + 1),
    }
    for name, numbers in unfit.items():
        yield name, (pnm([numbers]), "strips do not fit")
    half = pnm([strip(stride=7, bits=16)], samples=GREY.astype(np.uint16), depth=16)
    yield "half-a-sample", (half, "strips do not fit")
    yield "predicted-bits", (pnm([strip(bits=2, flags=PREDICTED)], samples=GREY % 4, depth=2), "strips do not fit")
    yield "no-strips", (pnm(b"\0"), "strips are invalid")
    yield "more-strips-than-samples", (pnm([strip(gap=0)] * 7), "strips are invalid")
    yield "strip-count-too-large", (pnm(varints((1 << 20) + 1)), "out of range")
    yield "negative-number", (pnm([strip(gap=-1)]), "strips are invalid")
    yield "number-too-large", (pnm([strip(gap=(1 << 39) + 1)]), "out of range")
    yield "coding-6", (pnm([strip(flags=6 << 4)], rest=b"\0"), "strips are invalid")
    yield "white-too-large", (pnm([strip()], front=varints(1 << 17) + bytes(5)), "out of range")
    yield "table-cut-short", (pnm(strip_table(strip())[:-1]), "truncated")
    yield "slack-cut-short", (pnm([strip(stride=4, slack=2)], rest=b"\1"), "truncated")
    yield "notes-missing", (pnm([strip(flags=PACKBITS << 4)]), "truncated")
    yield "gap-too-long", (pnm([strip(gap=12)]), "truncated")
    yield "too-much-slack", (pnm([strip(stride=4, slack=3)], rest=b"\1\2\3"), "too much slack")
    yield "packbits-past-the-end", (tiled_tiff(b"abcd", PACKBITS, b"\7"), "notes do not fit")
    yield "another-file", (pnm([strip()]), "does not match the original's checksum")


if __name__ == "__main__":
    add_goldens("rasters", dict([*codings(), *strips()]), dict(refused()))
