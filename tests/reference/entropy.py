"""entropy.md: the range coder, counters, mixers and guessed values. The metadata model is in metadata.py."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from .fixed_point import LG, logistic
from .notation import clamp, limit


@dataclass(slots=True)
class Counter:
    p: int = 32768
    n: int = 0

    def chance(self) -> int:
        return self.p or 1

    def learn(self, bit: int, memory: int) -> None:
        gap = 65535 - self.p if bit else self.p
        step = (2 * gap + 2 * self.n + 2) // (2 * self.n + 3)
        self.p += step if bit else -step
        if self.n < memory:
            self.n += 1


def counters(count: int) -> list[Counter]:
    return [Counter() for _ in range(count)]


@cache
def logit(p: int) -> int:
    return LG(p) - LG(65536 - p)


class Mixer:
    """Weighs the opinions of k counters."""

    def __init__(self, k: int) -> None:
        self.w = [0] * k

    def chance(self, x: Sequence[int]) -> int:
        start = 327680 // (4 * len(x))
        total = sum([(w + start) * opinion for w, opinion in zip(self.w, x, strict=True)])
        return clamp(logistic(total >> 16), 1, 65535)

    def learn(self, x: Sequence[int], error: int, slowness: int) -> None:
        half, shift = 1 << (8 + slowness), 9 + slowness
        self.w = [limit(w + ((error * opinion + half) >> shift), 2**19) for w, opinion in zip(self.w, x, strict=True)]


class RangeDecoder:
    def __init__(self, stream: bytes) -> None:
        self.stream = iter(stream[4:])
        self.low = 0
        self.high = 2**32 - 1
        self.code = int.from_bytes(stream[:4].ljust(4, b"\0"), "big")

    def decide(self, p: int) -> int:
        split = self.low + (((self.high - self.low) * p) >> 16)
        if self.code <= split:
            bit = 1
            self.high = split
        else:
            bit = 0
            self.low = split + 1
        while self.low >> 24 == self.high >> 24:
            self.low = (self.low << 8) % 2**32
            self.high = ((self.high << 8) + 255) % 2**32
            self.code = ((self.code << 8) + next(self.stream, 0)) % 2**32
        return bit

    def plain(self, n: int) -> int:
        value = 0
        for _ in range(n):
            value = 2 * value + self.decide(32768)
        return value

    def counted(self, counter: Counter) -> int:
        bit = self.decide(counter.chance())
        counter.learn(bit, 1023)
        return bit

    def symbol(self, tree: Sequence[Counter], n: int) -> int:
        node = 1
        for _ in range(n):
            node = 2 * node + self.counted(tree[node])
        return node - (1 << n)

    def number(self, tree: Sequence[Counter]) -> int:
        length = self.symbol(tree, 5)
        if length == 0:
            return 0
        return (1 << (length - 1)) + self.plain(length - 1)

    def mixed(self, mixer: Mixer, opinions: Sequence[Counter], memory: int, slowness: int) -> int:
        x = [logit(counter.chance()) for counter in opinions]
        p = mixer.chance(x)
        bit = self.decide(p)
        mixer.learn(x, 65536 * bit - p, slowness)
        for counter in opinions:
            counter.learn(bit, memory)
        return bit


def guessed_values(stream: bytes, guesses: Iterable[int]) -> list[int]:
    """A value from 0 to 7 for each guess."""
    coder = RangeDecoder(stream)
    mixers = [Mixer(3) for _ in range(8)]
    by_hits = [counters(4) for _ in range(8)]
    by_guess = [counters(64) for _ in range(8)]
    by_values = [counters(64) for _ in range(8)]
    hits = 3
    last = 0

    def ask(node: int, guess: int) -> int:
        opinions = by_hits[node][hits], by_guess[node][8 * guess + last % 8], by_values[node][last]
        return coder.mixed(mixers[node], opinions, memory=1023, slowness=6)

    values = []
    for guess in guesses:
        if ask(0, guess):
            value = guess
        else:
            node = 1
            for _ in range(3):
                node = 2 * node + ask(node, guess)
            value = node - 8
        hits = (2 * hits + (value == guess)) % 4
        last = (8 * last + value) % 64
        values.append(value)
    return values
