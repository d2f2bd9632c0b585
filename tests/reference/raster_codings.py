"""rasters.md, "Codings"."""

from collections.abc import Iterator

from .deflate.writing import BitWriter
from .errors import require

CLEAR, FIRST_ENTRY = 256, 258


def packbits(plain: bytes, stride: int, notes: bytes) -> bytes:
    corrections = iter(notes)
    out = bytearray()
    at = 0
    while at < len(plain):
        control = _expected_control(plain[at : (at // stride + 1) * stride]) ^ next(corrections, 0)
        out.append(control)
        length = 0
        if control < 128:
            length = control + 1
            out += plain[at : at + length]
        elif control > 128:
            length = 257 - control
            out.append(plain[at])
        at += length
        require(at <= len(plain), "a PackBits control passes the strip's end")
    return bytes(out)


def _expected_control(rest_of_row: bytes) -> int:
    end = len(rest_of_row)

    def run(i: int) -> int:
        return end - i - len(rest_of_row[i:].lstrip(rest_of_row[i : i + 1]))

    if run(0) >= 2:
        return 257 - min(run(0), 128)
    length = 1
    while length < min(end, 128):
        if run(length) >= 3 or (run(length) == 2 and (length + 2 == end or run(length + 2) >= 2)):
            break
        length += 1
    return length - 1


def lzw(plain: bytes, notes: bytes) -> bytes:
    bits = ""
    for code, count in _lzw_codes(plain, notes):
        width = 9 + (count > 253) + (count > 765) + (count > 1789)
        bits += f"{code:0{width}b}"
    return bytes(int(bits[i : i + 8], 2) for i in range(0, len(bits) - 7, 8))


def old_lzw(plain: bytes, notes: bytes) -> bytes:
    out = BitWriter()
    for code, count in _lzw_codes(plain, notes):
        out.put(code, 9 + (count > 254) + (count > 766) + (count > 1790))
    return bytes(out.whole_bytes)


def _lzw_codes(plain: bytes, notes: bytes) -> Iterator[tuple[int, int]]:
    """Each code that is put, with the count at that time."""
    at = 0
    count = 0
    for place in range(0, len(notes) - 3, 4):
        if at == len(plain):
            break
        wanted = int.from_bytes(notes[place : place + 4], "little")
        yield CLEAR, count
        # The code of a string, by the code of all but its last byte, and that byte.
        table: dict[tuple[int, int], int] = {}
        count = 0
        while count < wanted and at < len(plain):
            code = plain[at]
            at += 1
            while at < len(plain) and (code, plain[at]) in table:
                code = table[code, plain[at]]
                at += 1
            yield code, count
            if at < len(plain) and FIRST_ENTRY + count < 4096:
                table[code, plain[at]] = FIRST_ENTRY + count
            count += 1


def with_bits_reversed(coded: bytes) -> bytes:
    return bytes(int(f"{byte:08b}"[::-1], 2) for byte in coded)


def text(numbers: list[int], notes: bytes) -> bytes:
    return b"".join(piece + b"%d" % number for piece, number in zip(notes.split(b"\0"), numbers, strict=False))
