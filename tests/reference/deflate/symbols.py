"""deflate.md: tokens, and the symbols of RFC 1951 that stand for them."""

from bisect import bisect_right
from typing import NamedTuple

END_OF_BLOCK = 256
LITERAL_SYMBOLS, DISTANCE_SYMBOLS = 288, 32

LENGTH_EXTRA = [max(s // 4 - 1, 0) for s in range(28)]
LENGTH_FIRST = [3 + ((s - 4 * extra) << extra) for s, extra in enumerate(LENGTH_EXTRA)]
DISTANCE_EXTRA = [max(s // 2 - 1, 0) for s in range(30)]
DISTANCE_FIRST = [1 + ((s - 2 * extra) << extra) for s, extra in enumerate(DISTANCE_EXTRA)]


class Token(NamedTuple):
    length: int
    distance: int
    long_form: bool = False


LITERAL = Token(0, 0)


class Symbol(NamedTuple):
    """A symbol of a Huffman code, and the extra bits that follow it."""

    number: int
    extra: int = 0
    extra_bits: int = 0


# A token as it is written: a symbol of the literal code, and for a match one of the distance code.
Spelling = tuple[Symbol, Symbol | None]


def spell(tokens: list[Token], data: bytes, at: int) -> list[Spelling]:
    """The symbols of tokens that start at this position."""
    spellings: list[Spelling] = []
    for token in tokens:
        if token.length:
            spellings.append((_length_symbol(token), _distance_symbol(token.distance)))
        else:
            spellings.append((Symbol(data[at]), None))
        at += max(token.length, 1)
    return spellings


def _length_symbol(token: Token) -> Symbol:
    if token.length == 258 and not token.long_form:
        return Symbol(285)
    s = bisect_right(LENGTH_FIRST, token.length) - 1
    return Symbol(257 + s, token.length - LENGTH_FIRST[s], LENGTH_EXTRA[s])


def _distance_symbol(distance: int) -> Symbol:
    s = bisect_right(DISTANCE_FIRST, distance) - 1
    return Symbol(s, distance - DISTANCE_FIRST[s], DISTANCE_EXTRA[s])
