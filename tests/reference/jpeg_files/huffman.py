"""jpeg-files.md: "C4: Huffman tables", "Codes" and "Optimised tables"."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from ..errors import require

OPTIMISED_FORMS = 3, 4
SPARE_LEAF = 256


def _with_the_rest(listed: str) -> bytes:
    table = bytes.fromhex(listed)
    return table + bytes(symbol for symbol in range(256) if 1 <= symbol % 16 <= 10 and symbol not in table[16:])


STANDARD = {
    0x00: bytes.fromhex("00 01 05 01 01 01 01 01 01 00 00 00 00 00 00 00") + bytes(range(12)),
    0x01: bytes.fromhex("00 03 01 01 01 01 01 01 01 01 01 00 00 00 00 00") + bytes(range(12)),
    0x10: _with_the_rest("""
        00 02 01 03 03 02 04 03 05 05 04 04 00 00 01 7D
        01 02 03 00 04 11 05 12 21 31 41 06 13 51 61 07 22 71 14 32 81 91 A1 08 23 42 B1 C1
        15 52 D1 F0 24 33 62 72 82
    """),
    0x11: _with_the_rest("""
        00 02 01 02 04 04 03 04 07 05 04 04 00 01 02 77
        00 01 02 03 11 04 05 21 31 06 12 41 51 07 61 71 13 22 32 81 08 14 42 91 A1 B1 C1 09
        23 33 52 F0 15 62 72 D1 0A 16 24 34 E1 25 F1
    """),
}


@dataclass
class Table:
    # The 16 counts and the symbols. An optimised table has none until its symbols are counted.
    contents: bytes = b""
    form: int = 0
    uses: Counter[int] = field(default_factory=Counter)

    @cached_property
    def codes(self) -> dict[int, str]:
        symbols = iter(self.contents[16:])
        codes: dict[int, str] = {}
        code = 0
        for length, count in enumerate(self.contents[:16], 1):
            for _ in range(count):
                codes.setdefault(next(symbols), f"{code:0{length}b}")
                code += 1
            code *= 2
        require(code <= 2**17, "a Huffman table has too many codes")
        return codes

    def code(self, symbol: int) -> str:
        """The symbol's bits. A table that waits to be optimised counts it instead."""
        if not self.contents:
            self.uses[symbol] += 1
            return ""
        require(symbol in self.codes, "a symbol has no code")
        return self.codes[symbol]

    def optimise(self) -> None:
        if not self.uses:
            self.contents = bytes(16)
            return
        depths = _depths({**self.uses, SPARE_LEAF: 1}, self.form)
        deepest = max(depths.values())
        n = Counter(depths.values())
        for d in range(deepest, 16, -1):
            while n[d] > 0:
                e = max(e for e in range(d - 1) if n[e] > 0)
                n[d] -= 2
                n[d - 1] += 1
                n[e] -= 1
                n[e + 1] += 2
        n[min(deepest, 16)] -= 1
        symbols = sorted(self.uses, key=lambda symbol: (depths[symbol], symbol))
        self.contents = bytes([n[d] % 256 for d in range(1, 17)] + symbols)


def _depths(weights: dict[int, int], form: int) -> dict[int, int]:
    depths = dict.fromkeys(weights, 0)
    # A tree is its weight, its rank and its leaves.
    trees = [(weight, leaf if form == 3 or leaf == SPARE_LEAF else -leaf, [leaf]) for leaf, weight in weights.items()]
    while len(trees) > 1:
        trees.sort(key=lambda tree: (tree[0], -tree[1]))
        (a_weight, a_rank, a_leaves), (b_weight, b_rank, b_leaves) = trees[:2]
        for leaf in a_leaves + b_leaves:
            depths[leaf] += 1
        trees[:2] = [(a_weight + b_weight, a_rank if form == 3 else min(a_rank, b_rank), a_leaves + b_leaves)]
    return depths
