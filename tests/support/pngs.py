"""Making PNGs, and checking the promise about them, with pypng and zlib alone."""

import io
import struct
import zlib

import numpy as np
import png
from images import astronaut, deep, noise

KINDS = [
    (0, 1),
    (0, 2),
    (0, 4),
    (0, 8),
    (0, 16),
    (2, 8),
    (2, 16),
    (3, 1),
    (3, 2),
    (3, 4),
    (3, 8),
    (4, 8),
    (4, 16),
    (6, 8),
    (6, 16),
]


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def split(data):
    """The chunks up to IEND as (kind, data, crc), and the bytes after them."""
    chunks, at = [], 8
    while at + 12 <= len(data) and (not chunks or chunks[-1][0] != b"IEND"):
        (length,) = struct.unpack_from(">I", data, at)
        chunks.append((data[at + 4 : at + 8], data[at + 8 : at + 8 + length], data[at + 8 + length : at + 12 + length]))
        at += 12 + length
    return chunks, data[at:]


def join(chunks):
    return png.signature + b"".join(chunk(kind, data) for kind, data, *_ in chunks)


def insert(data, before, extra):
    """Puts raw bytes in front of the first chunk of a kind."""
    at = data.index(before) - 4
    return data[:at] + extra + data[at:]


def make_png(samples, depth=None, **options):
    """Barely deflated, so that storing the file is never the smaller choice."""
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    if "palette" not in options:
        options |= {"greyscale": channels < 3, "alpha": channels % 2 == 0}
    writer = png.Writer(width, height, bitdepth=depth or 8 * samples.itemsize, **{"compression": 0, **options})
    file = io.BytesIO()
    writer.write(file, samples.reshape(height, -1).tolist())
    return file.getvalue()


def png_of_kind(colour_type, depth, height=29, width=37, **options):
    channels = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type]
    area = astronaut()[90 : 90 + height, 190 : 190 + width]
    samples = np.dstack([area, area[::-1, :, 0]])[..., :channels]
    samples = deep(samples) if depth == 16 else samples >> (8 - depth)
    if colour_type == 3:
        options["palette"] = [tuple(colour) for colour in noise(1 << depth, 3).tolist()]
    return make_png(samples, depth, **options)


def image_data(data):
    return b"".join(body for kind, body, _ in split(data)[0] if kind == b"IDAT")


def apple_png(pixels):
    header, *_ = split(swapped := make_png(pixels[..., [2, 1, 0, 3]], compression=9))[0]
    return join([(b"CgBI", b"\x50\0\x20\x02"), header, (b"IDAT", image_data(swapped)[2:-4]), (b"IEND", b"")])


def make_apng(frames, default_is_frame=True, pieces=2):
    """Frames are (samples, x, y, blend); the first fills the canvas."""
    header = split(make_png(frames[0][0]))[0][0]
    chunks, sequence = [header, (b"acTL", struct.pack(">II", len(frames) - (not default_is_frame), 0))], 0
    for number, (samples, x, y, blend) in enumerate(frames):
        if number or default_is_frame:
            control = struct.pack(
                ">IIIIIHHBB", sequence, samples.shape[1], samples.shape[0], x, y, 1, 10, number % 3, blend
            )
            chunks.append((b"fcTL", control))
            sequence += 1
        stream = image_data(make_png(samples))
        for piece in range(pieces):
            part = stream[len(stream) * piece // pieces : len(stream) * (piece + 1) // pieces]
            chunks.append((b"fdAT", struct.pack(">I", sequence) + part) if number else (b"IDAT", part))
            sequence += bool(number)
    return join([*chunks, (b"IEND", b"")])


def essence(data):
    """All that must survive: every chunk but the image data, in order, each frame's samples, and the trailer."""
    chunks, trailer = split(data)
    header, items, size = chunks[0][1], [], chunks[0][1][:8]
    for kind, body, crc in chunks:
        if kind in (b"IDAT", b"fdAT"):
            assert crc == struct.pack(">I", zlib.crc32(kind + body))
            if not isinstance(items[-1], list):
                items.append([size, b"", []])
            items[-1][1] += body[4 * (kind == b"fdAT") :]
            items[-1][2] += [body[:4]] * (kind == b"fdAT")
        else:
            size = body[4:12] if kind == b"fcTL" else size
            items.append((kind, body, crc))
    for item in items:
        if isinstance(item, list):
            palette = [(b"PLTE", bytes(6))] * (header[9] == 3)
            alone = join([(b"IHDR", item[0] + header[8:]), *palette, (b"IDAT", item[1]), (b"IEND", b"")])
            item[1] = [list(row) for row in png.Reader(bytes=alone).read()[2]]
    return items, trailer
