"""Frozen: the markers that iflow must understand, and the standard's example Huffman tables."""

PROGRESSIVE = 0xC2
FRAMES = (0xC0, 0xC1, PROGRESSIVE)  # the first two are sequential
DHT, SOI, EOI, SOS, DQT, DNL, DRI = 0xC4, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD
APP0, APP1, APP2, APP14, COM = 0xE0, 0xE1, 0xE2, 0xEE, 0xFE
METADATA = (*range(APP0, APP0 + 16), COM)

START, END = bytes([0xFF, SOI]), bytes([0xFF, EOI])
MAX_BODY = 0xFFFF - 2  # a segment's length counts its own two bytes


def _ac_table(counts: str, short_symbols: str) -> bytes:
    """The symbols whose codes have 16 bits are all the others of up to 10 bits, ascending."""
    short = bytes.fromhex(short_symbols)
    rest = (zeros << 4 | length for zeros in range(16) for length in range(1, 11))
    return bytes.fromhex(counts) + short + bytes(symbol for symbol in rest if symbol not in short)


# By a table's class and slot, as a DHT segment names it. Motion JPEG uses them without defining them.
STANDARD_TABLES = {
    0x00: bytes.fromhex("00010501010101010100000000000000") + bytes(range(12)),
    0x01: bytes.fromhex("00030101010101010101010000000000") + bytes(range(12)),
    0x10: _ac_table(
        "0002010303020403050504040000017d",
        "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
    0x11: _ac_table(
        "00020102040403040705040400010277",
        "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
}
