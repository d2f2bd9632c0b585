"""entropy.md, "The general coder", from "State" on. Its large tables are dictionaries, filled as they are used."""

from collections import defaultdict

from .entropy import Counter, Mixer, RangeDecoder, logit
from .notation import bits, clamp

LONGEST_STREAK = 63


def scatter(key: int) -> int:
    return (key * 0x9E3779B97F4A7C15 % 2**64) >> 32


def nudge(counter: Counter, bit: int, memory: int) -> None:
    gap = 65535 - counter.p if bit else counter.p
    step = (gap * (131072 // (2 * counter.n + 3)) + 65535) >> 16
    counter.p += step if bit else -step
    if counter.n < memory:
        counter.n += 1


def remember(history: int, bit: int) -> int:
    longer = 2 * max(history, 1) + bit
    return longer if longer < 256 else 128 + longer % 128


class Match:
    def __init__(self, least: int) -> None:
        self.least = least
        self.place = 0
        self.streak = 0
        self.misses = 0
        self.latest: dict[int, int] = {}
        self.agreement: defaultdict[tuple[int, int, int], Counter] = defaultdict(Counter)

    def move_to(self, place: int, streak: int) -> None:
        self.place = place
        self.streak = streak
        self.misses = 0

    def follow(self, text: bytearray, slot: int) -> None:
        if self.place:
            miss = text[self.place] != text[-1]
            self.streak = 0 if miss else min(self.streak + 1, LONGEST_STREAK)
            self.misses = (2 * self.misses + miss) % 16
            self.place += 1
        other = self.latest.get(slot, 0)
        agreed = 0
        while agreed < min(LONGEST_STREAK, other) and text[other - 1 - agreed] == text[-1 - agreed]:
            agreed += 1
        if agreed >= self.least and agreed > self.streak:
            self.move_to(other, streak=agreed)
        self.latest[slot] = len(text)

    def opinion(self, expected: int, node: int, shift: int) -> tuple[int, Counter]:
        """Its trust, and its counter."""
        if expected >> (shift + 1) != node:
            return 0, self.agreement[0, 0, 0]
        return 1 + (self.streak >= 16), self.agreement[self.streak, self.misses, (expected >> shift) & 1]


class ByteModel:
    def __init__(self, coder: RangeDecoder, count: int) -> None:
        self.coder = coder
        self.text = bytearray()
        self.b = clamp(bits(count) + 1, 12, 20)
        self.pairs: defaultdict[int, tuple[bytearray, bytearray]] = defaultdict(lambda: (bytearray(16), bytearray(16)))
        self.outcomes: defaultdict[tuple[int, bool, int], Counter] = defaultdict(Counter)
        self.trees: defaultdict[tuple[int, int, int], Counter] = defaultdict(Counter)
        self.mixers: defaultdict[tuple[int, ...], Mixer] = defaultdict(lambda: Mixer(12))
        self.matches = Match(least=3), Match(least=12)

    def back(self, n: int) -> int:
        return self.text[-n] if n <= len(self.text) else 0

    def recent(self, n: int) -> int:
        return int.from_bytes(self.text[-n:], "big")

    def follow(self) -> None:
        keys = self.recent(3), (self.recent(8) + scatter(self.recent(12) >> 64)) % 2**64
        for match, key in zip(self.matches, keys, strict=True):
            match.follow(self.text, scatter(key) >> (32 - self.b))

    def modelled_byte(self, row: int) -> int:
        expected = [256 + self.text[match.place] if match.place else 0 for match in self.matches]
        column = len(self.text) % row
        above = self.back(row)
        trend = (2 * above - self.back(2 * row)) % 256
        rise = (self.back(1) - self.back(row + 1)) % 256
        misses = self.matches[1].misses
        outlook = misses if misses % 2 else expected[1]
        keys = [self.recent(n) for n in (2, 3, 4, 6)]
        keys += 65536 * column + 256 * above + rise, 256 * column + trend, 256 * outlook + self.back(1)
        hashes = [scatter(8 * key + i + 1) for i, key in enumerate(keys)]
        tree_contexts = self.back(1), above, column % 256

        node = 1
        for _ in range(2):
            buckets = [self.bucket(scatter(256 * hashed + node)) for hashed in hashes]
            twig = 1
            for _ in range(4):
                bit = self.decide_bit(buckets, twig, node, tree_contexts, expected)
                node = 2 * node + bit
                twig = 2 * twig + bit
        return node - 256

    def bucket(self, hashed: int) -> bytearray:
        first, second = self.pairs[hashed >> (32 - self.b)]
        check = hashed % 256
        if first[0] == check:
            return first
        if second[0] == check:
            return second
        taken = second if second[1] < first[1] else first
        taken[:] = bytes(16)
        taken[0] = check
        return taken

    def decide_bit(
        self, buckets: list[bytearray], twig: int, node: int, tree_contexts: tuple[int, ...], expected: list[int]
    ) -> int:
        histories = [bucket[twig] for bucket in buckets]
        counters = []
        for i, history in enumerate(histories):
            confirmed = 1 <= i <= 3 and histories[i - 1] == history
            counters.append(self.outcomes[i, confirmed, history])
        counters += [self.trees[i, context, node] for i, context in enumerate(tree_contexts)]
        trusts = []
        for match, own_expected in zip(self.matches, expected, strict=True):
            trust, counter = match.opinion(own_expected, node, shift=8 - bits(node))
            trusts.append(trust)
            counters.append(counter)
        seen = 4 - histories[:4].count(0)
        mixer = self.mixers[trusts[0], trusts[1], seen]

        x = [logit(16 * (counter.p >> 4) + 8) for counter in counters]
        p = mixer.chance(x)
        bit = self.coder.decide(p)
        error = 65536 * bit - p
        if abs(error) >= 16:
            mixer.learn(x, error, slowness=9)
        for i, counter in enumerate(counters):
            nudge(counter, bit, 255 if 7 <= i <= 9 else 1023)
        for bucket in buckets:
            bucket[twig] = remember(bucket[twig], bit)
        return bit
