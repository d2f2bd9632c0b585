"""deflate.md, "A span"."""

from collections import defaultdict
from enum import IntEnum

from ..entropy import Counter, RangeDecoder, counters
from ..errors import Refused, require
from .matcher import Matcher, Writer
from .symbols import Token, spell
from .tables import TableDecoder
from .tokens import TokenDecoder
from .writing import FIXED_LENGTHS, BitWriter

STORED, FIXED, OWN_TABLE = range(3)
MOST_TOKENS = 2**22
MOST_BLOCKS = 4096


class Ending(IntEnum):
    FULL = 0
    SPAN_END = 1
    EMPTY = 2
    SAME_TOKENS = 3
    SAME_BYTES = 4
    NUMBER = 5


class Span:
    def __init__(self, data: bytes, start: int, end: int, blocks: bytes, tokens: bytes) -> None:
        self.data, self.start, self.end = data, start, end
        self.coder = RangeDecoder(blocks)
        self.usual = Counter(58768, 8)
        self.stored = counters(6)
        self.endings: defaultdict[tuple[int, int, int], Counter] = defaultdict(Counter)
        self.fixed = [counters(3), counters(3)]
        self.forgets = Counter()
        self.counts = counters(32)

        writer = self.decode_writer()
        self.all_predicted = self.is_usual()
        self.full = 2 ** (6 + writer.memory) - (writer.family != 3)
        self.matcher = Matcher(data, start, writer)
        self.tables = TableDecoder(self.coder)
        self.tokens = TokenDecoder(tokens, self.matcher)

        self.position = start
        self.last_ending = self.last_type = self.last_tokens = self.last_bytes = 0

    def is_usual(self) -> bool:
        return bool(self.coder.counted(self.usual))

    def rare(self, n: int, expected: int) -> int:
        return expected if self.is_usual() else self.coder.plain(n)

    def decode_writer(self) -> Writer:
        family = self.rare(2, 0)
        strategy = self.coder.plain(2)
        effort = self.coder.plain(4)
        memory = 9 if self.coder.plain(1) else self.rare(4, 8)
        window_bits = 8 + self.rare(3, 7)
        require(1 <= effort <= 9 and 1 <= memory <= 9, "a deflate writer is unknown")
        return Writer(family, strategy, effort, memory, window_bits)

    def write(self, out: BitWriter) -> None:
        most_bytes = len(out.whole_bytes) + 16 * (self.end - self.start) + 1024
        for number in range(MOST_BLOCKS):
            is_last = self.write_block(out, opens=number > 0 or self.is_usual())
            require(len(out.whole_bytes) <= most_bytes, "a span writes too much")
            if is_last:
                return
        raise Refused("a span has too many blocks")

    def write_block(self, out: BitWriter, opens: bool) -> bool:
        """Decodes a block and writes it. Says whether it was the span's last."""
        coder, first = self.coder, self.position
        is_stored = coder.counted(self.stored[self.last_ending])
        ending = self.decode_ending(is_stored)
        table = None
        if is_stored:
            block_type = STORED
            length = self.stored_length(ending)
            padding = self.rare(7, 0)
        else:
            tokens, length = self.block_tokens(ending)
            spellings = spell(tokens, self.data, first)
            block_type = FIXED if coder.counted(self.fixed[len(tokens) > 200][self.last_type]) else OWN_TABLE
            if block_type == OWN_TABLE:
                table = self.tables.decode(spellings)

        self.position += length
        self.last_type = block_type
        if length > 0:
            self.last_bytes = length
        if is_stored and length == 0 and coder.counted(self.forgets):
            self.matcher.forget(self.position)

        is_last = self.position == self.end and self.is_usual()
        closes = self.is_usual() if is_last else True
        is_final = self.rare(1, self.end == len(self.data)) if is_last else 0

        if opens:
            out.put(is_final, 1)
            out.put(block_type, 2)
        if is_stored:
            out.put_stored(self.data[first : self.position], padding)
        else:
            if table and opens:
                out.put_table(table)
            out.put_tokens(spellings, table.lengths if table else FIXED_LENGTHS, closes)
        if is_final and closes:
            out.pad(self.rare(7, 0))
        return is_last

    def decode_ending(self, is_stored: int) -> Ending:
        ending = 0
        while ending < 5 and not self.coder.counted(self.endings[is_stored, self.last_ending, ending]):
            ending += 1
        self.last_ending = ending
        return Ending(ending)

    def stored_length(self, ending: Ending) -> int:
        left = self.end - self.position
        if ending == Ending.NUMBER:
            bound = self.coder.plain(16)
        else:
            bound = {Ending.EMPTY: 0, Ending.SAME_BYTES: self.last_bytes}.get(ending, left)
        require(bound <= left, "a stored block passes its span's end")
        reached = self.matcher.run_freely(self.position, self.position + bound, self.full)
        length = reached - self.position if ending == Ending.FULL else bound
        require(length <= min(left, 65535), "a stored block is too long")
        return length

    def block_tokens(self, ending: Ending) -> tuple[list[Token], int]:
        matcher = self.matcher
        if ending == Ending.NUMBER:
            most = self.coder.number(self.counts)
        else:
            known = {Ending.FULL: self.full, Ending.EMPTY: 0, Ending.SAME_TOKENS: self.last_tokens}
            most = known.get(ending, MOST_TOKENS)
        stop = self.position + self.last_bytes if ending == Ending.SAME_BYTES else self.end
        require(most <= MOST_TOKENS and stop <= self.end, "a block is too long")

        matcher.ceiling = stop if ending == Ending.SAME_BYTES else len(self.data)
        tokens: list[Token] = []
        at = self.position
        while len(tokens) < most and at < stop:
            token = matcher.predict(at)
            if not self.all_predicted:
                token = self.tokens.decode(at, token)
            require(token.length <= stop - at, "a match passes its block's end")
            matcher.accept(at, token)
            tokens.append(token)
            at += max(token.length, 1)
        matcher.ceiling = len(self.data)
        if tokens and ending != Ending.FULL:
            self.last_tokens = len(tokens)
        return tokens, at - self.position
