"""Makes the golden files of the general coder, and of stored files that are packed."""

import numpy as np
from raw_records import ENVELOPE, PNG, STORED, add_goldens, constant, crc, frame_of, record, sealed, segment

from iflowcli.container.wire import packed, prefixed, varints
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import address, check, ffi, lib

MODELLED, PLAIN, COPIED = range(3)
GENERAL = 3
RNG = np.random.default_rng(26)
INVALID = "does not decompress"


def stream_of(text, *stretches):
    with buffer() as out:
        plan = ffi.new("entropy_stretch[]", list(stretches))
        check(lib.entropy_encode_general(address(text), len(text), plan, out, ffi.NULL))
        return contents(out)


def stored(text, field, kind=b"\x0c"):
    return sealed(b"\x89IFL" + bytes([3, STORED | ENVELOPE, 1, 1]) + kind + bytes([STORED]) + field + crc(text))


def modelled(text):
    """A packed field."""
    return varints(4 * len(text) + GENERAL) + prefixed(stream_of(text, (MODELLED, len(text), 1)))


def general(text, stream):
    return stored(text, varints(4 * len(text) + GENERAL) + prefixed(stream))


def valid():
    rows = b"".join(
        b"plane %03d at %d, as all the others before it are, and after it too\n" % (n, n % 3) for n in range(12)
    )
    noise = RNG.bytes(60)
    text = rows + noise + noise + 9 * noise[-7:] + noise[:20] + rows[:90]
    stretches = [(MODELLED, len(rows), 67), (PLAIN, 60, 0), (COPIED, 60, 60), (COPIED, 63, 7), (MODELLED, 110, 300)]
    yield "every-way", general(text, stream_of(text, *stretches))
    text = b"a" * 40 + b"b"
    stretches = [(PLAIN, 1, 0), (COPIED, 19, 1), (COPIED, 19, 1), (MODELLED, 1, 1), (MODELLED, 1, 1)]
    yield "habits", general(text, stream_of(text, *stretches))
    text = RNG.bytes(1500)
    yield "crowded-buckets", general(text, stream_of(text, (MODELLED, len(text), 5)))
    yield "by-the-metadata-model", stored(rows, packed(rows))
    text = 3 * RNG.bytes(70)  # the copy is of the first, and then the second agrees for longer
    stretches = [(MODELLED, 140, 1), (COPIED, 66, 140), (MODELLED, 4, 1)]
    yield "longest-agreement", general(text, stream_of(text, *stretches))
    yield "stored-floats", stored(b"f4", modelled(b"f4"), kind=bytes([7 << 2, 8 * 2 + 5, 1]))
    levels = np.arange(6, dtype=np.uint8).reshape(2, 3, 1) % 3
    fields = b"\4" + modelled(bytes([5, 9, 9])) + frame_of(segment(levels, 2))
    yield "in-a-layout", record(5 + 10 * levels, fields, version=3)
    fields = modelled(b"\0\1") + constant(0) + frame_of()
    yield "in-an-envelope", record(0 * levels, fields, PNG | ENVELOPE, version=3)


def refused():
    yield "way-3", general(b"a", b"")
    yield "length-0", general(b"a", b"\xff\xff")
    yield "stretch-too-long", general(b"abc", stream_of(b"abcd", (PLAIN, 4, 0)))
    yield "too-much-work", general(bytes(1 << 17), stream_of(bytes(1 << 17), (PLAIN, 1 << 17, 0))[:9])
    # Until a counter has been used, a decision takes one bit of the stream, which is its opposite.
    for name, decisions in (("row-of-0", "00 1 00001 0"), ("copy-from-before-the-start", "10 1 00001 1 00001")):
        bits = decisions.replace(" ", "").ljust(16, "0")
        yield name, general(b"a", (int(bits, 2) ^ 0xFFFF).to_bytes(2))


if __name__ == "__main__":
    add_goldens("general", dict(valid()), {name: (data, INVALID) for name, data in refused()})
