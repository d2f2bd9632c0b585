"""Deflate recipes written decision by decision, as docs/format/deflate.md has them, whatever the encoder would do."""

from collections import defaultdict

import numpy as np

from iflowcli.container.wire import prefixed, varints
from iflowcli.errors import CorruptError
from iflowcli.native import deflate

ZLIB, CHROMIUM, ZLIB_NG, UNKNOWN = range(4)
DEFAULT, FILTERED, RUNS, LITERALS = range(4)
WHEN_FULL, AT_SPAN_END, EMPTY, SAME_TOKENS, SAME_BYTES, BY_NUMBER = range(6)
USUAL_FLAGS, SEVERAL = 0x1E, 0x80
_STORED, _FIXED, _DYNAMIC = range(3)


class RangeEncoder:
    """Counters are made as they are named."""

    def __init__(self):
        self.low, self.high, self.written = 0, (1 << 32) - 1, bytearray()
        self.counters = defaultdict(lambda: (32768, 0))

    def decide(self, chance, bit):
        split = self.low + ((self.high - self.low) * chance >> 16)
        self.low, self.high = (self.low, split) if bit else (split + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.written.append(self.low >> 24)
            self.low, self.high = self.low << 8 & 0xFFFFFFFF, (self.high << 8 | 255) & 0xFFFFFFFF

    def plain(self, count, value):
        for place in reversed(range(count)):
            self.decide(32768, value >> place & 1)

    def counted(self, name, bit):
        chance, seen = self.counters[name]
        self.decide(max(chance, 1), bit)
        step = (2 * (65535 - chance if bit else chance) + 2 * seen + 2) // (2 * seen + 3)
        self.counters[name] = chance + (step if bit else -step), min(seen + 1, 1023)

    def symbol(self, name, count, value):
        for place in reversed(range(count)):
            self.counted((name, (value | 1 << count) >> place + 1), value >> place & 1)

    def finish(self):
        return bytes(self.written + bytes([(self.low >> 24) + 1] if self.low else [])).rstrip(b"\0")


def first_token(*fields):
    """A tokens stream for one token, whose counters are all fresh and so even. Each field is a width and a value."""
    coder = RangeEncoder()
    for count, value in fields:
        coder.plain(count, value)
    return coder.finish()


class Span(RangeEncoder):
    """A span of `size` plain bytes. The caller follows the matcher, and says what a decoder would find out itself."""

    def __init__(self, size, family=ZLIB, strategy=DEFAULT, effort=6, memory=8, window=15, tokens=None, opens=True):
        super().__init__()
        self.size, self.tokens, self.opens = size, tokens, opens
        self.last_ending = self.last_type = 0
        self.counters["usual"] = 58768, 8
        self.rare(2, ZLIB, family)
        self.plain(2, strategy)
        self.plain(4, effort)
        self.plain(1, memory == 9)
        if memory != 9:
            self.rare(4, 8, memory)
        self.rare(3, 7, window - 8)
        self.counted("usual", tokens is None)

    def rare(self, count, expected, value):
        self.counted("usual", value == expected)
        if value != expected:
            self.plain(count, value)

    def _start_block(self, is_stored, ending):
        if self.opens is not None:
            self.counted("usual", self.opens)
        self.counted(("stored", self.last_ending), is_stored)
        for asked in range(min(ending + 1, BY_NUMBER)):
            self.counted(("ending", is_stored, self.last_ending, asked), asked == ending)
        self.opens, self.last_ending = None, ending

    def stored(self, ending, length=0, padding=0, forgets=False):
        self._start_block(True, ending)
        if ending == BY_NUMBER:
            self.plain(16, length)
        self.rare(7, 0, padding)
        if ending == EMPTY:
            self.counted("forgets", forgets)
        self.last_type = _STORED
        return self

    def _tokens(self, ending, count, block_type):
        self._start_block(False, ending)
        if ending == BY_NUMBER:
            self.symbol("counts", 5, count.bit_length())
            self.plain(max(count.bit_length() - 1, 0), count)
        self.counted(("fixed", count > 200, self.last_type), block_type == _FIXED)
        self.last_type = block_type

    def fixed(self, ending, count=0):
        """Unless the ending is by number, `count` only matters once a block of this span has had over 200 tokens."""
        self._tokens(ending, count, _FIXED)
        return self

    def dynamic(self, ending, count=0, steps=None):
        """With zlib's table, but for the steps that a function writes."""
        self._tokens(ending, count, _DYNAMIC)
        for name in ("lengths", "literal count", "distance count"):
            self.counted(name, True)
        self.counted("steps", steps is None)
        if steps:
            steps(self)
        for name in ("precode", "precode count"):
            self.counted(name, True)
        return self

    def more(self):
        """Says, at the span's end, that another block follows."""
        self.counted("usual", False)
        return self

    def last(self, closes=True, is_final=True, padding=0, ends_the_bytes=True):
        self.counted("usual", True)
        self.counted("usual", closes)
        self.rare(1, ends_the_bytes, is_final)
        if closes and is_final:
            self.rare(7, 0, padding)
        return self

    def streams(self):
        blocks = self.finish()
        return varints(2 * len(blocks) + bool(self.tokens)) + blocks + (prefixed(self.tokens) if self.tokens else b"")


def sole(span, flags=USUAL_FLAGS):
    return bytes([flags]) + span.streams()


def several(plain, spans, flags=USUAL_FLAGS):
    """Each span's bit count is found by replaying it, and is 0 if that is refused."""
    recipe, start, phase = bytes([flags | SEVERAL]) + varints(len(spans)), 0, 0
    for span in spans:
        first, end = max(start - deflate.HISTORY, 0), start + span.size
        around = np.frombuffer(plain[first : end + deflate.FUTURE], np.uint8)
        try:
            _, bits = deflate.replay(deflate.Plain(around, start - first, end - first), span.finish(), b"", phase)
        except CorruptError:
            bits = 0
        recipe += varints(span.size, bits) + span.streams()
        start, phase = end, (phase + bits) % 8
    return recipe
