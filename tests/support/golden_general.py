"""Makes the golden files of the general coder, and of stored files that are packed."""

import numpy as np
from raw_records import ENVELOPE, STORED, add_goldens, crc, sealed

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


def stored(text, field, version=3):
    return sealed(b"\x89IFL" + bytes([version, STORED | ENVELOPE, 1, 1, 0x0C, STORED]) + field + crc(text))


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
