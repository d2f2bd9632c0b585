"""deflate.md, "Writing a block"."""

from collections.abc import Sequence
from dataclasses import dataclass

from .symbols import END_OF_BLOCK, LITERAL_SYMBOLS, Spelling, Symbol

ORDER = 16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15
FIXED_LENGTHS = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8 + [5] * 32

# For each symbol, its code with the first bit lowest, and the code's length.
Codes = list[tuple[int, int]]


@dataclass(frozen=True)
class Table:
    """A block's own codes, and how its header spells them."""

    lengths: list[int]
    literal_count: int
    distance_count: int
    steps: list[Symbol]
    precode: list[int]
    precode_count: int


def canonical_codes(lengths: Sequence[int]) -> Codes:
    codes = [(0, 0)] * len(lengths)
    number = 0
    for length in range(1, 16):
        for symbol in (symbol for symbol, own in enumerate(lengths) if own == length):
            codes[symbol] = int(f"{number % 2**length:0{length}b}"[::-1], 2), length
            number += 1
        number *= 2
    return codes


class BitWriter:
    """Fills bytes from the lowest bit up."""

    def __init__(self) -> None:
        self.whole_bytes = bytearray()
        self.waiting = 0
        self.waiting_bits = 0

    @property
    def bit_count(self) -> int:
        return 8 * len(self.whole_bytes) + self.waiting_bits

    def put(self, value: int, bits: int) -> None:
        self.waiting |= (value % (1 << bits)) << self.waiting_bits
        self.waiting_bits += bits
        while self.waiting_bits >= 8:
            self.whole_bytes.append(self.waiting & 255)
            self.waiting >>= 8
            self.waiting_bits -= 8

    def pad(self, value: int) -> None:
        self.put(value, -self.waiting_bits % 8)

    def put_stored(self, plain: bytes, padding: int) -> None:
        self.pad(padding)
        self.put(len(plain), 16)
        self.put(len(plain) ^ 65535, 16)
        self.whole_bytes += plain

    def put_symbol(self, codes: Codes, symbol: Symbol) -> None:
        self.put(*codes[symbol.number])
        if symbol.extra_bits:
            self.put(symbol.extra, symbol.extra_bits)

    def put_table(self, table: Table) -> None:
        self.put(table.literal_count - 257, 5)
        self.put(table.distance_count - 1, 5)
        self.put(table.precode_count - 4, 4)
        for symbol in ORDER[: table.precode_count]:
            self.put(table.precode[symbol], 3)
        precode = canonical_codes(table.precode)
        for step in table.steps:
            self.put_symbol(precode, step)

    def put_tokens(self, spellings: list[Spelling], lengths: list[int], closes: bool) -> None:
        literal_codes = canonical_codes(lengths[:LITERAL_SYMBOLS])
        distance_codes = canonical_codes(lengths[LITERAL_SYMBOLS:])
        for literal, distance in spellings:
            self.put_symbol(literal_codes, literal)
            if distance:
                self.put_symbol(distance_codes, distance)
        if closes:
            self.put_symbol(literal_codes, Symbol(END_OF_BLOCK))
