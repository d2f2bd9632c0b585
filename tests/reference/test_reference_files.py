"""The reference decoder gives back every golden's file, and refuses those that must be refused."""

import json
import struct
import zlib
from pathlib import Path

import goldens
import numpy as np
import pytest

from reference.blocks.tallies import Tally
from reference.deflate.recipe import deflate_stream
from reference.errors import Refused
from reference.fields import Fields
from reference.gif_codes import Departures, gif_codes
from reference.jpeg_files.geometry import read_geometries
from reference.jpeg_files.picture import picture_of
from reference.jpeg_files.pieces import read_envelope
from reference.jpeg_files.restoring import checked_planes
from reference.jpeg_files.scans import ScanWriter
from reference.raster_codings import lzw, packbits
from reference.record import Source, read_records
from reference.restoring import restore

# The reference decoder has no deep flows.
VALID = [path for path in goldens.valid_files() if not goldens.name_of(path).startswith(("flowpp", "branches/flow"))]
# The rule that each refused golden of these areas breaks, in the reference's words.
CAUSES = json.loads(Path(__file__).with_name("causes.json").read_text())
JPEGS = goldens.GOLDEN / "branches/jpeg-files"

ADAM7 = (0, 8, 0, 8), (4, 8, 0, 8), (0, 4, 4, 8), (2, 4, 0, 4), (0, 2, 2, 4), (1, 2, 0, 2), (0, 1, 1, 2)


@pytest.mark.parametrize("path", VALID, ids=goldens.name_of)
def test_a_golden_is_restored(path):
    """Restoring itself checks the samples against the content crc, and the file against its digest."""
    if is_an_array_in_parts(path):  # test_reference_arrays.py decodes it
        with pytest.raises(Refused, match="an array in parts has no file"):
            restore(path.read_bytes())
        return
    file = restore(path.read_bytes())
    assert file
    if path.parent == JPEGS:  # here, while its coefficients are remembered
        assert picture_crc(path) == json.loads((JPEGS / "pictures.json").read_text())[path.stem]
    original, png = path.with_suffix(""), path.with_suffix(".png")
    if original.exists():
        assert file == original.read_bytes()
    # The PNG beside a golden may be filtered and deflated otherwise than the one that was compressed.
    if png.exists() and file != png.read_bytes():
        assert png_contents(file) == png_contents(png.read_bytes())


@pytest.mark.parametrize("path", goldens.refused_files(), ids=goldens.name_of)
def test_a_golden_is_refused(path):
    with pytest.raises(Refused) as refusal:
        restore(path.read_bytes())
    if path.parent.name in CAUSES:
        assert str(refusal.value) == CAUSES[path.parent.name][path.stem]


def test_a_wrong_digest_is_refused():
    data = bytearray((goldens.GOLDEN / "rasters/text.pbm.ifl").read_bytes())
    data[-9] ^= 1
    data[-4:] = zlib.crc32(data[:-4]).to_bytes(4, "little")
    with pytest.raises(Refused, match="digest"):
        restore(bytes(data))


def test_an_array_comes_back_as_a_png():
    file = restore(bytes.fromhex("8949464c 02 00 03 02 8c 01070100 00 53605a57 97d73a52"))
    assert png_contents(file)[1] == [[7, 7, 7], [7, 7, 7]]


def test_the_worked_examples():
    stream = deflate_stream(Fields(bytes.fromhex("1e 04 95 d2")), b"abcabcabcabc")
    assert stream.hex() == "789c4b4c4a4e8421001de00499"
    assert packbits(b"\5\5\6\7", 4, b"").hex(" ") == "ff 05 01 06 07"
    assert packbits(b"\5\5\6\7", 4, b"\xfc").hex(" ") == "03 05 05 06 07"
    assert lzw(b"\7\7\7\x08", b"\3\0\0\0").hex(" ") == "80 01 e0 40"
    assert gif_codes([1, 1, 1, 1], 2, None).hex(" ") == "8c 53"
    assert gif_codes([1, 1, 1, 1], 2, Departures(b"")) == b""


@pytest.mark.parametrize(("notes", "data"), [(b"", "97 65 7f"), (b"\x21", "97 65 00")])
def test_the_worked_example_of_a_jpeg(notes, data):
    (geometry,) = read_geometries(Fields(bytes.fromhex("00 00 4b")), 8, 8)
    (outline,) = read_envelope(bytes.fromhex("db020001 c009080000000001011100 da06010100003f00"), [geometry])
    (scan,) = outline.scans
    scan.notes = notes
    plane = np.zeros((1, 1, 64), np.int64)
    plane[0, 0, [0, 8]] = 5, -3
    assert ScanWriter(scan, geometry, [plane], most_bytes=3).write().hex(" ") == data
    assert picture_of(geometry, [plane])[:, 0, 0].tolist() == [130, 130, 131, 132, 134, 135, 136, 136]


def test_the_worked_example_of_a_tally():
    tally = Tally()
    tally.count[:7] = 90, 0, 0, 40, 0, 0, 10
    tally.move_bounds()
    assert [tally.bound(m) for m in range(1, 8)] == [380, 384, 394, 1141, 1152, 1176, 1664]


def is_an_array_in_parts(path):
    data = path.read_bytes()
    return data[4] >= 3 and data[5] & 7 == Source.ARRAY and read_records(data)[0].place is not None


def picture_crc(path):
    (record,) = read_records(path.read_bytes())
    picture = picture_of(record.jpegs[0].geometry, checked_planes(record))
    return f"{zlib.crc32(picture.astype(np.uint8).tobytes()):08x}"


def png_contents(file):
    """All that a record without an original keeps: the other chunks as they stand, and each frame's rows."""
    contents, stream, at = [], b"", 8
    while at + 12 <= len(file):
        length, kind = struct.unpack_from(">I4s", file, at)
        whole, data = file[at : at + 12 + length], file[at + 8 : at + 8 + length]
        at += len(whole)
        if kind in (b"IDAT", b"fdAT"):
            assert zlib.crc32(whole[4:-4]) == int.from_bytes(whole[-4:], "big")
            if kind == b"fdAT":
                contents.append(data[:4])
            stream += data[4:] if kind == b"fdAT" else data
            continue
        if kind == b"IHDR":
            width, height, depth, colour_type, _, _, interlaced = struct.unpack(">IIBBBBB", data)
            pixel_bits = depth * {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type]
        if stream:
            contents.append(unfiltered(zlib.decompress(stream), width, height, pixel_bits, interlaced))
            stream = b""
        if kind == b"fcTL":
            width, height = struct.unpack_from(">II", data, 4)
        contents.append(whole)
        if kind == b"IEND":
            break
    return [*contents, file[:8], file[at:]]


def unfiltered(plain, width, height, pixel_bits, interlaced):
    plain, rows, step = Fields(plain), [], max(pixel_bits // 8, 1)
    for x, across, y, down in ADAM7 if interlaced else [(0, 1, 0, 1)]:
        row_bits = len(range(x, width, across)) * pixel_bits
        above = [0] * (step + (row_bits + 7) // 8)
        for _ in range(y, height if row_bits else 0, down):
            kind, row = plain.byte(), [0] * step + list(plain.take(len(above) - step))
            for i in range(step, len(row)) if kind else ():
                row[i] = (row[i] + predicted(kind, row[i - step], above[i], above[i - step])) % 256
            above = row
            rows.append([*row[step:-1], row[-1] >> (-row_bits % 8)])
    assert not plain.left
    return rows


def predicted(kind, left, up, corner):
    if kind < 4:
        return (left, up, (left + up) // 2)[kind - 1]
    return min(left, up, corner, key=lambda byte: abs(left + up - corner - byte))
