"""deflate.md, "A recipe"."""

import zlib

from ..errors import require
from ..fields import Fields
from .span import Span
from .writing import BitWriter

SEVERAL, RAW = 128, 64
SEEN_BEFORE, SEEN_AFTER = 2**17, 1024


def deflate_stream(recipe: Fields, plain: bytes) -> bytes:
    """Reads one recipe, and gives the stream that it makes of the plain bytes."""
    flags = recipe.byte()
    several = bool(flags & SEVERAL)
    count = recipe.varint(2 + len(plain) // 4096) if several else 1
    require(count >= 1, "a deflate recipe has no spans")

    out = BitWriter()
    done = write_spans(out, recipe, plain, 0, count, several)
    require(done == len(plain), "the spans do not add up to the plain bytes")

    if not several:
        out.pad(0)
    if flags & RAW:
        return bytes(out.whole_bytes)
    return _zlib_header(flags) + out.whole_bytes + zlib.adler32(plain).to_bytes(4, "big")


def write_spans(out: BitWriter, recipe: Fields, plain: bytes, start: int, count: int, several: bool) -> int:
    """Reads that many spans and writes their bits. Gives the place in the plain bytes where the last one ends."""
    done = start
    for _ in range(count):
        size, bit_count = (recipe.varint(), recipe.varint(2**34)) if several else (len(plain), None)
        require(size <= min(2**26, len(plain) - done), "a span is too long")
        length, has_tokens = divmod(recipe.varint(), 2)
        blocks = recipe.take(length)
        tokens = recipe.prefixed() if has_tokens else b""

        first = max(done - SEEN_BEFORE, 0)
        data = plain[first : done + size + SEEN_AFTER]
        bits_before = out.bit_count
        Span(data, done - first, done - first + size, blocks, tokens).write(out)
        require(bit_count in (None, out.bit_count - bits_before), "a span writes another number of bits than it states")
        done += size
    return done


def _zlib_header(flags: int) -> bytes:
    window, hint = (flags >> 2) & 7, flags & 3
    header = 4096 * window + 2048 + 64 * hint
    header += 31 - header % 31
    return header.to_bytes(2, "big")


def stored_stream(plain: bytes, raw: bool) -> bytes:
    """The simplest valid stream, for a file that has no recipe."""
    out = BitWriter()
    for at in range(0, max(len(plain), 1), 65535):
        out.put(at + 65535 >= len(plain), 1)
        out.put(0, 2)
        out.put_stored(plain[at : at + 65535], padding=0)
    if raw:
        return bytes(out.whole_bytes)
    return b"\x78\x01" + out.whole_bytes + zlib.adler32(plain).to_bytes(4, "big")
