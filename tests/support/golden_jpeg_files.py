"""Makes the golden JPEG records, valid and refused. It only adds."""

import json
import zlib
from functools import cache
from types import SimpleNamespace
from unittest import mock

import numpy as np
from images import ROOT
from jpegs import DEPARTING, UNREAD, USUAL, ZIGZAG, Jpeg, Pass, segment

import iflowcli
from iflowcli.archive.jpegs import encode_jpeg
from iflowcli.archive.unpack import digest_of
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record, write_record
from iflowcli.container.geometry import read_geometry, write_geometry
from iflowcli.container.recast import Kind, Recast
from iflowcli.container.record import ModelRef, Original
from iflowcli.container.wire import Reader, packed, prefixed
from iflowcli.formats.base import Work
from iflowcli.formats.jpeg.dissect import Dissected, dissect
from iflowcli.formats.jpeg.envelope import read_pieces
from iflowcli.formats.jpeg.restore import restore
from iflowcli.progress import no_progress

AREA = "jpeg-files"
GREY = {"width": 16, "height": 8, "sampling": ((1, 1),)}


def record_of(jpeg):
    """Modelled, even where storing would be smaller."""
    dissected = dissect(jpeg, Work())
    record = encode_jpeg(dissected, Settings(threads=1), no_progress)
    record.envelope, record.original = dissected.envelope, Original(dissected.recipe, digest_of(jpeg))
    return record


def written(record):
    return b"".join(write_record(record))


def in_bands(jpeg, mcu_rows):
    """As a large picture would be cut."""
    with mock.patch("iflowcli.codec.bands._rows_in_a_band", lambda *_: mcu_rows):
        return written(record_of(jpeg))


def pieces(*kinds_and_bodies):
    return b"".join(
        bytes([kind]) + prefixed(bytes.fromhex(body) if isinstance(body, str) else body)
        for kind, body in kinds_and_bodies
    )


def notes(*decisions):
    """The range coder's stream for decisions that each have a fresh counter or are plain, so all are even."""
    bits = "".join(decisions).replace(" ", "").translate(str.maketrans("01", "10"))
    return prefixed(int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8)))


def number(value):
    return format(value.bit_length(), "05b") + format(value, "b")[1:]


STEPS, FRAME, SCAN = (0xDB, "0001"), (0xC0, "080000000001010000"), (0xDA, "010100003f00")
PROGRESSIVE = (0xC2, FRAME[1])
PLAIN = (STEPS, FRAME, SCAN)


@cache
def _base(**fields):
    return written(record_of(bytes(Jpeg(**GREY | fields))))


def changed(base=None, **fields):
    record = read_record(base or _base())
    vars(record).update(fields)
    return written(record)


def with_envelope(*kinds_and_bodies, recipe=b"", base=None):
    return changed(base, envelope=pieces(*kinds_and_bodies), original=Original(recipe, bytes(4)))


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def with_fields(geometries=None, model_and_rows=None):
    """Those two fields, as they are to stand in the file."""
    data = _base()
    geometry = packed(write_geometry(read_record(data).jpegs[0].geometry))
    before, after = data[:-4].split(geometry)
    geometry = geometry if geometries is None else packed(bytes.fromhex(geometries))
    return sealed(before + geometry + (model_and_rows or after[:2]) + after[2:])


def with_jpegs(count, *kinds_and_bodies):
    return changed(with_envelope(*kinds_and_bodies), jpegs=read_record(_base()).jpegs * count)


def with_first(**fields):
    (jpeg,) = read_record(_base()).jpegs
    return changed(jpegs=[jpeg._replace(segments=[jpeg.segments[0]._replace(**fields)])])


def claiming(side, mcu_rows, envelope=PLAIN):
    """A large grey picture, whose payloads are never reached."""
    record = read_record(with_envelope(*envelope))
    geometry, (first,) = record.jpegs[0]
    geometry = geometry._replace(width=side, height=side)
    segments = [first._replace(rect=band, payload=b"") for band in geometry.bands(mcu_rows)]
    return changed(
        written(record), header=geometry.header, jpegs=[record.jpegs[0]._replace(geometry=geometry, segments=segments)]
    )


def with_table(name, counts, symbols=""):
    table = bytes([name, 0]) + bytes.fromhex(counts).ljust(16, b"\0") + bytes.fromhex(symbols)
    return with_envelope(STEPS, FRAME, (0xC4, table), SCAN)


def _nested(depth):
    return pieces((0, ""), (2, _nested(depth - 1)), *PLAIN) if depth else pieces(*PLAIN)


def _too_large_a_difference():
    """DCs that are over 2^15 apart, which a scan can only give without their lowest bit."""
    jpeg = Jpeg(**GREY, progressive=True, passes=[Pass((0,), 0, 0, 0, 1)])
    jpeg.planes[0][0, :, 0] = -16400, 16400
    every_length = (0xC4, "0000 0000000010" + "00" * 11 + bytes(range(16)).hex())
    return with_envelope(STEPS, FRAME, every_length, SCAN, base=written(record_of(bytes(jpeg))))


def refused():
    """Each with the pattern of its message."""
    geometry, size, envelope, scan = (
        "geometry is invalid",
        "segment's size",
        "JPEG's envelope, ",
        "scan cannot be rebuilt",
    )
    header, order, count = (f"{envelope}its {what}" for what in ("scan header", "order of pieces", "count of JPEGs"))
    huffman, frame, steps = (
        f"{envelope}its {what}" for what in ("Huffman table", "frame header", "quantisation table")
    )
    base, inner, model = _base(), (2, pieces(*PLAIN)), read_record(_base()).jpegs[0].segments[0].model.id
    extreme = _made_of([[32767] * 64] * 4, "0003 1003")
    empty = _base(density=0, width=8)
    ac_scan = (STEPS, PROGRESSIVE, (0xDA, "010100013f00"))
    return {
        "version-2": (sealed(base[:4] + b"\2" + base[5:-4]), "kind of file"),
        "unknown-source": (sealed(base[:5] + bytes([base[5] | 7, 99]) + base[6:-4]), "kind 106"),
        "no-original": (changed(original=None), "kind of file"),
        "recast": (changed(recast=Recast(Kind.UNWRAPPED, (4,))), "kind of file"),
        "kind": (changed(header=read_record(base).header._replace(channels=3)), geometry),
        "too-wide": (changed(header=read_record(base).header._replace(width=65536)), geometry),
        "orientation": (with_fields("40 00 32"), geometry),
        "grey-ycc": (with_fields("04 00 32"), geometry),
        "lone-sampling": (with_fields("00 05 32"), geometry),
        "quality": (with_fields("00 00 65"), geometry),
        "no-steps-before": (with_fields("00 30"), geometry),
        "steps-form": (with_fields("00 50"), geometry),
        "negative-step": (with_fields("00 40 01" + "00" * 63), geometry),
        "short-geometry": (with_fields("00 00 32 08"), geometry),
        "no-band-rows": (with_fields(model_and_rows=model + b"\0"), size),
        "too-many-band-rows": (with_fields(model_and_rows=model + b"\2"), size),
        "too-many-blocks": (claiming(4104, 513), size),
        "model-of-pixels": (with_first(model=ModelRef(b"\1", "")), "does not code coefficients"),
        "content-crc": (changed(checksum=1), "coefficients do not match"),
        "digest": (changed(original=Original(b"", digest_of(b""))), "original's checksum"),
        "recipe-too-long": (with_envelope(*PLAIN, recipe=b"\0\0"), "recipe does not fit"),
        "recipe-cut-short": (with_envelope(*PLAIN, recipe=b"\5"), "recipe does not fit"),
        "piece-cut-short": (changed(envelope=pieces(*PLAIN)[:-1]), envelope + "a piece is cut short"),
        "kind-of-piece": (with_envelope((4, ""), *PLAIN), envelope + "its kind of piece"),
        "continues-nothing": (with_envelope((1, "00"), *PLAIN), order),
        "continues-a-scan": (with_envelope(*PLAIN, (1, "00")), order),
        "again-twice": (with_jpegs(2, (0, ""), inner, (3, ""), (3, ""), *PLAIN), order),
        "again-with-a-body": (with_jpegs(2, (0, ""), inner, (3, "00"), *PLAIN), order),
        "inner-without-geometry": (with_jpegs(1, (0, ""), inner, *PLAIN), count),
        "geometry-without-inner": (with_jpegs(2, *PLAIN), count),
        "too-deep": (with_jpegs(4, *((kind, bytes(body)) for kind, body in read_pieces(_nested(3)))), count),
        "segment-too-long": (with_envelope((0xFE, bytes(65534)), *PLAIN), envelope + "a segment is too long"),
        "no-scan": (with_envelope(STEPS, FRAME), frame),
        "too-many-scans": (with_envelope(*PLAIN, *[SCAN] * 256), "more than 256 scans"),
        "second-frame": (with_envelope(FRAME, *PLAIN), "second frame header"),
        "frame-length": (with_envelope((0xC0, FRAME[1] + "00"), SCAN), frame),
        "frame-components": (with_envelope((0xC0, "080000000002010000020000"), SCAN), frame),
        "steps-of-no-component": (with_envelope((0xDB, "0002"), FRAME, SCAN), steps),
        "steps-too-wide": (with_envelope(*PLAIN, base=_base(steps=(256,) * 64)), steps),
        "table-name": (with_envelope((0xC4, "0401"), *PLAIN), huffman),
        "table-form": (with_envelope((0xC4, "0005"), *PLAIN), huffman),
        "table-too-long": (with_table(0, "00" * 14 + "ff02", "00" * 257), huffman),
        "optimised-but-large": (claiming(4104, 256, ((0xC4, "0003"), *PLAIN)), huffman),
        "no-such-table": (with_envelope(STEPS, FRAME, (0xDA, "010102003f00")), "lacks a Huffman table"),
        "interval-length": (with_envelope((0xDD, "01"), *PLAIN), "restart interval"),
        "scan-length": (with_envelope(STEPS, FRAME, (0xDA, SCAN[1] + "00")), header),
        "no-such-member": (with_envelope(STEPS, FRAME, (0xDA, "010200003f00")), header),
        "dc-with-ac": (with_envelope(STEPS, PROGRESSIVE, SCAN), header),
        "last-before-first": (with_envelope(STEPS, PROGRESSIVE, (0xDA, "010100050400")), header),
        "two-bits-at-once": (with_envelope(STEPS, PROGRESSIVE, (0xDA, "010100000020")), header),
        "shift": (with_envelope(STEPS, PROGRESSIVE, (0xDA, "01010000000e")), header),
        "too-many-codes": (with_table(0, "03", "000102"), scan),
        "symbol-without-code": (with_table(0x10, "01", "0f"), scan),
        "too-large-a-difference": (_too_large_a_difference(), scan),
        "too-much-data": (with_envelope(STEPS, FRAME, (0xC4, "0003 1003"), *[SCAN] * 256, base=extreme), scan),
        "literal-too-long": (with_envelope(*PLAIN, recipe=notes("0 0", number(4096))), scan),
        "run-too-long": (with_envelope(*ac_scan, recipe=notes("1 1 0", number(32766)), base=empty), scan),
        "too-much-junk": (
            with_envelope(
                (0xDD, "0001"), STEPS, PROGRESSIVE, (0xDA, "010100000000"), recipe=notes("1 1 1 0", number(70000))
            ),
            scan,
        ),
    }


def _made_of(blocks, *tables, recipe=b"", geometry="00 00 32"):
    """A record of a row of grey blocks with just that envelope and recipe, which no encoder need have chosen."""
    shape = read_geometry(Reader(bytes.fromhex(geometry)), 8 * len(blocks), 8)
    band = [np.array([blocks], np.int16)]
    source = SimpleNamespace(geometry=shape, bands=lambda _: iter([band]))
    record = encode_jpeg(Dissected([source], b"", b""), Settings(threads=1), no_progress)
    record.envelope = pieces(STEPS, (0xC0, "080000000001011100"), *((0xC4, table) for table in tables), SCAN)
    jpeg = b"".join(restore(record.envelope, recipe, [shape], lambda _: [band]))
    record.original = Original(recipe, digest_of(jpeg))
    return written(record)


def _deep_tree(rarest=(1, 2)):
    """Blocks in which 17 symbols are a little commoner than Fibonacci's numbers, so that Huffman's tree is too deep."""
    counts = list(rarest)
    while len(counts) < 17:
        counts.append(counts[-1] + counts[-2] + 1)
    symbols = np.repeat(np.arange(17), counts[::-1])
    zeros, sizes = symbols // 9, 1 << symbols % 9
    blocks, k = [[0] * 64], 1
    for skipped, size in zip(zeros[::-1], sizes[::-1], strict=True):
        if k + skipped > 63:
            blocks.append([0] * 64)
            k = 1
        blocks[-1][ZIGZAG[k + skipped]] = size
        k += skipped + 1
    return blocks


def valid():
    records = {name: written(record_of(make())) for name, make in (USUAL | UNREAD | DEPARTING).items()}
    blocks = Jpeg(**GREY | {"width": 48}).planes[0][0]
    return records | {
        "bands": in_bands(bytes(Jpeg(height=40, progressive=True, interval=4)), 1),
        "lowest-first-and-unused-tables": _made_of(blocks, "0004 1004 1103 0300" + "00" * 15 + "01 07"),
        "deep-tree": _made_of(_deep_tree(), "1003"),
        "deep-tree-with-a-gap": _made_of(_deep_tree((1, 1, 1, 6, 10)), "1003"),
        "halved-across-and-a-third-down": written(record_of(bytes(Jpeg(10, 26, ((2, 3), (1, 1), (1, 1)))))),
        "steps-of-no-component": written(
            record_of(bytes(Jpeg(**GREY, header=segment(0xDB, b"\x13" + bytes(range(128))))))
        ),
        "symbol-listed-twice": _made_of([[0] * 64], "0000 0002" + "00" * 14 + "0000", geometry="00 20 19"),
        "fill-past-the-end": _made_of([[1] * 64], recipe=notes("1 1 0", number(999))),
        "no-symbols": _made_of([[1] * 64], "0003 1003", recipe=notes("0 1")),
        "extremes": _made_of([[32767, -32767] * 32, [0] * 64], "0003 1003", geometry="00 10 01"),
    }


def picture_checksum(path):
    """A record's own checksums are of its coefficients and its file, so its picture's is kept beside it."""
    return f"{zlib.crc32(iflowcli.decode(path.read_bytes(), threads=1).tobytes()):08x}"


def main():
    kept, turned_down = (ROOT / "tests" / "golden" / kind / AREA for kind in ("branches", "refused"))
    refusals = refused()
    for folder, records in ((kept, valid()), (turned_down, {name: data for name, (data, _) in refusals.items()})):
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in records.items():
            if not (path := folder / f"{name}.ifl").exists():
                path.write_bytes(data)
    pictures = {path.stem: picture_checksum(path) for path in sorted(kept.glob("*.ifl"))}
    (kept / "pictures.json").write_text(json.dumps(pictures, indent=1) + "\n")
    causes = {name: cause for name, (_, cause) in sorted(refusals.items())}
    (turned_down / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")


if __name__ == "__main__":
    main()
