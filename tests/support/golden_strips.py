"""Makes the golden files of the long table of strips and of gzip, in docs/format/rasters.md.

Each original is written out here without the product's strips, so these also hold the product to the page.
"""

import zlib

import numpy as np
from measurement_files import gzipped, old_lzw, packed_rows
from raw_records import add_goldens, plainly, strip_table

from iflowcli.archive.unpack import digest_of
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.parts import Box, Place
from iflowcli.container.record import Original, Source
from iflowcli.container.series import Series
from iflowcli.container.wire import prefixed, varints
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source as DeflateSource
from iflowcli.formats.deflate import describe_spans
from iflowcli.formats.gzipped.describe import Describer
from iflowcli.formats.readable import WholeFile
from iflowcli.native import deflate
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import no_progress

BIG_ENDIAN, FLIPPED, INVERTED, PREDICTED, TEXT, OLD_LZW = 1, 2, 4, 8, 4 << 4, 6 << 4
FLOAT_PREDICTED, SIGN_FLIPPED, BITS_REVERSED = 1, 2, 4
GREY = np.array([[[[1], [2], [3]], [[10], [20], [30]]]], np.uint8)  # shaped (plane, row, column, channel)
DEEP = GREY.astype(np.uint16) * 100
STACK = np.concatenate([GREY + 40 * plane for plane in range(5)])
COLOURS = np.array([[[[8, 130, 255], [255, 4, 0]]]], np.uint8)


def strip(plane=0, rect=(0, 0, 3, 2), stride=3, rows=2, bits=8, flags=0, slots=(1, 0, 0, 0), slack=0, **more):
    long = {"options": 0, "bands": 1, "layers": 1, "fields": 0, "thinning": 0} | more
    return plane, *rect, stride, rows, bits, flags, *slots, 0, slack, *long.values()


def long_table(strips, thinnings):
    numbers = (number for thinning in thinnings for number in thinning)
    return varints(0, len(strips), len(thinnings), *numbers) + strip_table(*strips)[1:]


def part(strips, file=b"", planes=GREY, rest=b"", other=b"", recipe=b"", depth=0, thinnings=()):
    """The only part of its file. `strips` are their numbers, or else the table's bytes."""
    count, height, width, channels = planes.shape
    header = Header(width, count * height, channels, depth or 8 * planes.itemsize, planes=count)
    picture = Picture(header, [(Rect(0, 0, width, header.height), planes.reshape(-1, width, channels).copy())])
    source = Source.GZIPPED_NIFTI if recipe else Source.NPY
    record = encode_picture(picture, source, Settings(threads=1, model="fast"), no_progress)
    table = strips if isinstance(strips, bytes) else long_table(strips, thinnings)
    record.envelope, record.original = bytes(6) + prefixed(other) + table + rest, Original(recipe, digest_of(file))
    record.place = Place(0, True, count, Box(Series(0, count, width, height, planes.shape)))
    return b"".join(write_record(record))


def planes():
    yield "no-strips", part(b"\0\0\0", b"only other bytes", other=b"only other bytes")
    short = strip_table(strip(4)[:15], strip(1)[:15])
    yield "planes-by-the-short-table", part(short, STACK[4].tobytes() + STACK[1].tobytes(), STACK)
    # Planes 1 and 2 interleaved, and then 3 and 4; the two right columns, with slack beside them and below them.
    layers = strip(1, (1, 0, 2, 2), stride=5, rows=3, flags=FLIPPED, slack=10, bands=2, layers=2)
    first = [60, 100, 70, 110, 1], [42, 82, 43, 83, 2], [5, 6, 7, 8, 9]
    second = [140, 180, 150, 190, 3], [122, 162, 123, 163, 4], [10, 0, 0, 0, 0]
    yield "bands-and-layers", part([layers], b"".join(map(bytes, first + second)), STACK, bytes(range(1, 11)))
    predicted = strip(stride=6, flags=PREDICTED, bands=2)
    yield "predicted-bands", part([predicted], bytes([1, 41, 1, 1, 1, 1, 10, 50, 10, 10, 10, 10]), STACK[:2])


def overviews():
    """The nearest of 7 to 3 are 0, 2 and 5, and of 3 to 2 are 0 and 2. A step of 4 passes the end."""
    planes = np.arange(2 * 3 * 7, dtype=np.uint8).reshape(2, 3, 7, 1)
    strips = [
        strip(rect=(0, 0, 3, 2), layers=2, thinning=1),
        strip(1, (0, 0, 2, 1), stride=2, rows=1, thinning=2),
        strip(0, (0, 0, 3, 1), rows=1, thinning=3),
    ]
    file = bytes([0, 2, 5, 14, 16, 19, 21, 23, 26, 35, 37, 40, 21, 26, 0, 4, 6])
    yield "thinnings", part(strips, file, planes, thinnings=[(0, 3, 2, 0), (1, 2, 1, 0), (0, 3, 1, 4)])


def samples():
    twelve = strip(stride=5, bits=12, slack=4)
    yield "packed-12-bits", part([twelve], packed_rows(DEEP[0], 12), DEEP, b"\0\x0f\0\x0f")
    five = strip(stride=2, bits=5, flags=INVERTED, slack=2)
    yield "packed-5-bits-inverted", part([five], packed_rows(GREY[0] ^ 31, 5), rest=b"\x10\x10")
    yield "packed-sample-too-large", part([strip(stride=2, bits=3)], bytes.fromhex("2980 5300"))
    wide = GREY.astype(np.uint32) * 0x010203
    for order, flags in (("little", 0), ("big", BIG_ENDIAN)):
        file = b"".join(value.to_bytes(3, order) for value in wide.ravel().tolist())
        yield f"three-bytes-{order}-endian", part([strip(stride=9, bits=24, flags=flags)], file, wide)
    widest = GREY[:, ::-1].astype(np.uint64) << np.uint64(56)
    file = np.diff(widest[0, ..., 0], prepend=np.uint64(0)).astype(">u8").tobytes()
    yield "predicted-64-bits", part([strip(stride=24, bits=64, flags=BIG_ENDIAN | PREDICTED)], file, widest)
    signed = strip(stride=6, bits=16, flags=BIG_ENDIAN, options=SIGN_FLIPPED)
    yield "sign-flipped", part([signed], (DEEP.astype(int) - 32768).astype(">i2").tobytes(), DEEP)
    floating = strip(stride=6, bits=16, options=FLOAT_PREDICTED)
    yield "float-predicted", part([floating], bytes.fromhex("00 00 01 63 64 64  03 04 04 dd e8 e8"), DEEP)
    bitmap = strip(stride=1, bits=1, options=BITS_REVERSED)
    yield "bits-reversed", part([bitmap], b"\5\0", GREY & 1, depth=1)
    words = strip(rect=(0, 0, 2, 1), stride=6, rows=1, bits=16, slots=(3, 2, 1, 0), slack=1, fields=0x050605)
    yield "bit-fields", part([words], bytes.fromhex("1f0c 20f8 0200"), COLOURS, b"\x10")


def codings():
    plain = b"\1" + np.random.default_rng(0).bytes(2999)
    codes = old_lzw(plain)
    # Its last code leaves bits over, and those are other bytes, as is the end code.
    tile = strip(rect=(0, 0, 1, 1), stride=len(plain), rows=1, flags=OLD_LZW, slack=len(plain) - 1)
    rest = plain[1:] + prefixed((5000).to_bytes(4, "little"))
    yield "old-lzw", part([tile], codes, rest=rest, other=codes[-2:])


def stretch(before=b"", after=b"", start=0, shared=1, spans=b"\0"):
    return prefixed(b"head") + prefixed(b"tail") + plainly(before) + plainly(after) + varints(start, shared) + spans


def gzips():
    other = b"the rest of the file, the rest of the file"
    plain = GREY.tobytes() + other
    file = gzipped(plain)
    recipe, _ = Describer(WholeFile(file), WholeFile(plain), Work()).describe(0, plain, True)
    yield "gzip-whole", part([strip()], file, other=other, recipe=recipe)
    yield "gzip-no-spans", part([strip()], b"headtail", recipe=stretch(shared=0))

    # The second of three blocks, which starts and ends within a byte, and reaches into the parts on both sides.
    blocks, writer = (
        [b"the f\xefrst block, ", b"block" + GREY.tobytes() + b"first", b" and the last"],
        zlib.compressobj(wbits=-15),
    )
    stream = b"".join(writer.compress(block) + writer.flush(zlib.Z_BLOCK) for block in blocks) + writer.flush()
    first, second, *_ = deflate.parse(stream, tokens=1000, bits=1)
    known = np.frombuffer(b"".join(blocks), np.uint8)
    spans = describe_spans([second], DeflateSource(len(known), lambda start, end: known[start:end], 1, no_progress))
    (at, phase), end = divmod(first.bits, 8), first.bits + second.bits
    assert phase and end % 8
    recipe = stretch(
        blocks[0] + b"block", b"first" + blocks[2], first.end, 1 << phase | stream[at] % (1 << phase), spans
    )
    yield "gzip-between-two-parts", part([strip()], b"head" + stream[at : end // 8] + b"tail", recipe=recipe)


def refused():
    unfit = {
        "no-bands": strip(bands=0),
        "no-layers": strip(layers=0),
        "planes-of-a-picture-without": strip(layers=2),
        "packed-too-wide-for-the-depth": strip(stride=5, bits=12),
        "packed-and-predicted": strip(stride=5, bits=5, flags=PREDICTED),
        "predicted-in-two-ways": strip(flags=PREDICTED, options=FLOAT_PREDICTED),
        "float-predicted-part-of-a-pixel": strip(stride=7, slots=(1, 5, 0, 0), options=FLOAT_PREDICTED),
        "text-with-an-option": strip(flags=TEXT, options=SIGN_FLIPPED),
        "fields-of-a-byte": strip(slots=(1, 5, 0, 0), fields=0x0404),
        "fields-fall-short": strip(stride=6, bits=16, slots=(1, 5, 0, 0), fields=0x0708),
        "field-wider-than-the-depth": strip(stride=6, bits=16, slots=(1, 5, 0, 0), fields=0x0709),
        "field-of-no-bits": strip(stride=6, bits=16, slots=(1, 5, 5, 0), fields=0x080008),
        "fewer-fields-than-slots": strip(stride=6, bits=16, slots=(1, 5, 5, 0), fields=0x0808),
        "fields-predicted": strip(stride=6, bits=16, flags=PREDICTED, slots=(1, 5, 0, 0), fields=0x0808),
    }
    for name, numbers in unfit.items():
        yield name, (part([numbers], rest=b"\0"), "strips do not fit")
    unfit_in_planes = {
        "planes-past-the-last": strip(2, stride=6, bands=2, layers=2),
        "outside-the-plane": strip(rect=(0, 1, 3, 2)),
        "stride-too-short-for-the-bands": strip(stride=5, bands=2),
        "fields-in-bands": strip(stride=12, bits=16, slots=(1, 5, 0, 0), bands=2, fields=0x0808),
    }
    for name, numbers in unfit_in_planes.items():
        yield name, (part([numbers], planes=STACK), "strips do not fit")
    yield "packed-too-narrow-for-the-depth", (part([strip(bits=7)], planes=DEEP), "strips do not fit")
    yield "packed-in-the-short-table", (part(strip_table(strip(bits=7)[:15])), "strips are invalid")
    unsound = {
        "thinning-missing": [],
        "thinning-of-itself": [(1, 1, 1, 0)],
        "thinning-of-no-width": [(0, 1, 1, 0), (0, 0, 1, 0)],
        "thinnings-larger-than-the-picture": [(0, 3, 2, 0), (0, 1, 1, 0)],
    }
    for name, thinnings in unsound.items():
        yield name, (part([strip(rect=(0, 0, 1, 1), thinning=1)], thinnings=thinnings), "strips do not fit")
    yield "outside-the-thinning", (part([strip(thinning=1)], thinnings=[(0, 2, 2, 0)]), "strips do not fit")
    yield "too-many-thinnings", (part(varints(0, 1, 33)), "out of range")
    yield "coding-7", (part([strip(flags=7 << 4)], rest=b"\0"), "strips are invalid")
    yield "option-8", (part([strip(options=8)]), "strips are invalid")
    yield "gzip-starts-past-the-end", (part([strip()], recipe=stretch(b"ab", start=9)), "does not fit")
    yield "gzip-span-past-the-end", (part([strip()], recipe=stretch(spans=varints(1, 7, 8, 0))), "does not fit")
    yield "gzip-shares-a-whole-byte", (part([strip()], recipe=stretch(shared=256)), "out of range")
    yield "gzip-too-many-spans", (part([strip()], recipe=stretch(spans=varints(3))), "out of range")


if __name__ == "__main__":
    add_goldens("strips", dict([*planes(), *overviews(), *samples(), *codings(), *gzips()]), dict(refused()))
