"""Records put together field by field, as docs/format/README.md has them, so that any field can be odd or wrong."""

import bz2
import hashlib
import json
import zlib

import numpy as np
from goldens import GOLDEN, REFUSED

from iflowcli.container.wire import prefixed, varints
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile

ARRAY, PNG, STORED, PNM, BMP, TIFF = range(6)
ENVELOPE, FRAMES, SECTIONS, ORIGINAL, NAMED = 8, 16, 32, 64, 128
INDEXED, INTERLACED, TWO_AXES = 32, 64, 128
RECT, BEFORE, HELPER = 4, 8, 16


def crc(data):
    return zlib.crc32(data).to_bytes(4, "little")


def sealed(body):
    return body + crc(body)


def kind_of(channels, depth=8):
    return channels - 1 | (depth.bit_length() - 1) << 2


def plainly(data):
    """A packed field that is not compressed."""
    return varints(4 * len(data)) + data


def constant(value):
    """The layout of one colour level."""
    return b"\1" + varints(value, 1, 0)


def payload_of(levels, top, model="fast", **seen):
    tile = Tile(np.ascontiguousarray(levels, np.uint16), top, **seen)
    return bytes(registry.shipped(model).encode([tile], Runtime(), None)[0].payload)


def named(model="fast"):
    return bytes([registry.SHIPPED.index(model) + 1])


def segment(levels, top=255, flags=0, model=None, fields=b""):
    """By `fast`, as a new model unless `model` is empty. `fields` are the rect and the helper."""
    return bytes([flags]) + (named() if model is None else model) + fields + prefixed(payload_of(levels, top))


def frame_of(*segments):
    return varints(len(segments)) + b"".join(segments)


def original_of(file, recipe=b""):
    return prefixed(recipe) + hashlib.sha256(file).digest()[:4]


def record(samples, fields, flags=ARRAY, kind=None, version=2, size=None, later=()):
    """`fields` are all that lies between the kind and the content crc. `later` are the further frames' samples."""
    height, width, channels = samples.shape
    kind = kind_of(channels, 8 * samples.itemsize) if kind is None else kind
    front = b"\x89IFL" + bytes([version, flags]) + varints(*size or (width, height)) + bytes([kind])
    return sealed(front + fields + crc(b"".join(frame.tobytes() for frame in (samples, *later))))


def coded(samples, depth=8):
    """The layout and the frame of a picture whose levels are its samples."""
    return b"\0" + frame_of(segment(samples, (1 << depth) - 1))


def strip_table(*strips):
    """Each strip is its 15 numbers."""
    steps = np.diff(np.array(strips), axis=0, prepend=0).T.ravel().tolist()
    return varints(len(strips), *(2 * abs(step) - (step < 0) for step in steps))


def tiled_tiff(plain, coding, notes, tile=b"", stride=None):
    """A TIFF of one grey pixel, in a tile whose plain bytes are `plain` and which the file has as `tile`.

    The rest of the tile is slack, so a coding can be given any bytes without a model having to decode them.
    """
    stride = stride or len(plain)
    rows, compression = len(plain) // stride, {1: 32773, 2: 5, 3: 8}[coding]
    tags = {256: 1, 257: 1, 258: 8, 259: compression, 262: 1, 322: stride, 323: rows, 324: 122, 325: len(tile)}
    other = b"II*\0\x08\0\0\0" + len(tags).to_bytes(2, "little")
    for tag, value in tags.items():
        other += tag.to_bytes(2, "little") + b"\4\0\1\0\0\0" + value.to_bytes(4, "little")
    other += bytes(4)
    slack = plain[1:].rstrip(b"\0")
    table = strip_table((0, 0, 0, 1, 1, stride, rows, 8, coding << 4, 1, 0, 0, 0, len(other), len(slack)))
    envelope = bytes(6) + prefixed(other) + table + slack + prefixed(notes)
    fields = quickly_packed(envelope) + constant(plain[0]) + frame_of() + original_of(other + tile)
    return record(np.full((1, 1, 1), plain[0], np.uint8), fields, TIFF | ENVELOPE | ORIGINAL)


def quickly_packed(data):
    """Never by the metadata model, which takes a decoder in Python a millisecond for each few bytes."""
    return min(plainly(data), varints(4 * len(data) + 1) + prefixed(bz2.compress(data)), key=len)


def add_goldens(area, valid, refused):
    """Writes the files that are not there yet. `refused` has each one's bytes and the cause that it must be given."""
    files = {GOLDEN / "branches" / area / f"{name}.ifl": data for name, data in valid.items()}
    files |= {REFUSED / area / f"{name}.ifl": data for name, (data, _) in refused.items()}
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.write_bytes(data)
    causes = {name: cause for name, (_, cause) in refused.items()}
    (REFUSED / area / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")
