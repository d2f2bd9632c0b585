"""deflate.md, "Tokens"."""

from collections import defaultdict
from functools import cache, cached_property

from ..entropy import Counter, Mixer, RangeDecoder, counters
from ..errors import require
from ..notation import bits, clamp
from .matcher import NONE, Found, Matcher, scrambled, words
from .symbols import DISTANCE_EXTRA, DISTANCE_FIRST, LITERAL, Token

WINDOW = 32768
SETTLED = 512
NO_CANDIDATE = 22


def half_log(n: int) -> int:
    return 2 * (bits(n) - 1) + ((n >> (bits(n) - 2)) & 1)


def size_class(n: int) -> int:
    return n if n < 12 else min(half_log(n) + 5, 22) + (n == 258)


def hop_class(n: int) -> int:
    return n if n < 10 else min(half_log(n) + 4, 19)


@cache
def origins_of(n: int) -> list[int]:
    """The origin of each byte of a token of length n."""
    kind = n - 3 if n < 7 else min(bits(n - 1) + 1, 6)
    places = [3 if i == n - 1 else 2 if i >= n - 3 else int(i > 3) for i in range(1, n)]
    return [int(n > 0)] + [2 + 4 * kind + place for place in places]


class TokenDecoder:
    def __init__(self, stream: bytes, matcher: Matcher) -> None:
        self.coder = RangeDecoder(stream)
        self.matcher = matcher
        self.misses = 0
        self.streak = 0
        self.last_distance = 0
        self.origins = [0] * WINDOW
        self.settled, self.long_form = Counter(), Counter()
        self.distance_tree = counters(32)
        self.shorter = [counters(2**n) for n in range(9)]
        self.mixers: defaultdict[tuple[int, int], Mixer] = defaultdict(lambda: Mixer(6))
        self.counters: defaultdict[tuple[int, int, int], Counter] = defaultdict(Counter)

        # The token that is being decoded.
        self.at = 0
        self.predicted = LITERAL

    def ask(self, question: int, m: int, contexts: list[int]) -> int:
        chosen = [self.counters[question, i, context % 4096] for i, context in enumerate(contexts)]
        return self.coder.mixed(self.mixers[question, m], chosen, memory=1023, slowness=8)

    def origin(self, d: int) -> int:
        return self.origins[(self.at - d) % WINDOW] if d > 0 else 0

    def decode(self, at: int, predicted: Token) -> Token:
        self.at, self.predicted = at, predicted
        hit = self.coder.counted(self.settled) if self.streak == SETTLED else self.is_as_predicted()
        if hit:
            token = predicted
        elif predicted.length == 258 and self.coder.counted(self.long_form):
            token = predicted._replace(long_form=True)
        else:
            token = self.decode_miss()
            if token.length == 258 and self.coder.counted(self.long_form):
                token = token._replace(long_form=True)

        self.misses = (2 * self.misses + (not hit)) % 256
        self.streak = min(self.streak + 1, SETTLED) if hit else 0
        if self.streak < SETTLED:
            for position, origin in enumerate(origins_of(token.length), at):
                self.origins[position % WINDOW] = origin
        if token.length:
            self.last_distance = token.distance
        return token

    def is_as_predicted(self) -> int:
        here, ahead = self.matcher.here, self.matcher.ahead
        s = size_class(here.length)
        d = here.distance if here.length > 0 else 0
        k = 2 if self.predicted.length else int(here.length > 0)
        contexts = [
            (s * 17 + bits(d)) * 3 + k,
            (s * 24 + size_class(ahead.length)) * 3 + k,
            (self.origin(d) * 24 + s) * 3 + k,
            self.misses * 3 + k,
            (self.origin(1) * 10 + bits(self.streak)) * 3 + k,
            ((hop_class(here.hops) * 24 + s) * 3 + k) * 2 + (here.distance == self.last_distance),
        ]
        return self.ask(0, k, contexts)

    @cached_property
    def same_key(self) -> list[int]:
        """For each position, the one before it with the same key."""
        latest: dict[int, int] = {}
        links = []
        for position, key in enumerate((scrambled(words(self.matcher.data, 3)) >> 17).tolist()):
            links.append(latest.get(key, NONE))
            latest[key] = position
        return links

    def find_candidates(self, most: int) -> tuple[list[Found], int]:
        """The candidates, and how many of them are stairs."""
        if most < 3:
            return [], 0
        stairs: list[Found] = []
        others = []
        position = self.at
        for hops in range(1, 129):
            position = self.same_key[position]
            if position == NONE or self.at - position >= WINDOW:
                break
            found = Found(self.matcher.common(position, self.at, most), self.at - position, hops)
            if found.length < 3:
                continue
            if not stairs or found.length > stairs[0].length:
                stairs.insert(0, found)
            else:
                others.append(found)
        others.sort(key=lambda found: (-found.length, found.distance))
        return stairs[:10] + others[:12], len(stairs[:10])

    def decode_miss(self) -> Token:
        most = min(len(self.matcher.data) - self.at, 258)
        candidates, stairs = self.find_candidates(most)
        if self.predicted.length and self.is_literal(candidates, stairs):
            return LITERAL
        for i, candidate in enumerate(candidates):
            if self.is_candidate(candidates, stairs, i):
                return self.decode_length(candidate.length, candidate.distance, i)
        s = min(self.coder.symbol(self.distance_tree, 5), 29)
        distance = DISTANCE_FIRST[s] + self.coder.plain(DISTANCE_EXTRA[s])
        require(distance <= self.at, "a match starts before the plain bytes")
        return self.decode_length(self.matcher.common(self.at - distance, self.at, most), distance, NO_CANDIDATE)

    def is_literal(self, candidates: list[Found], stairs: int) -> int:
        e = size_class(self.predicted.length)
        contexts = [
            e * 17 + bits(self.predicted.distance),
            e * 24 + size_class(candidates[0].length if candidates else 0),
            e * 32 + self.origin(self.predicted.distance),
            len(candidates) * 24 + e,
            (self.misses % 16) * 24 + size_class(self.matcher.ahead.length),
            hop_class(self.matcher.here.hops) * 24 + min(stairs, 3) * 512 + e,
        ]
        return self.ask(1, 0, contexts)

    def is_candidate(self, candidates: list[Found], stairs: int, i: int) -> int:
        c, predicted = candidates[i], self.predicted
        s = size_class(c.length)
        h = hop_class(c.hops)
        o = self.origin(c.distance)
        is_stair = i < stairs
        tied = 0
        while tied < i and candidates[i - tied - 1].length == c.length:
            tied += 1
        if c.distance == predicted.distance:
            r = 0
        else:
            r = 3 + (c.distance > predicted.distance) + 2 * clamp(c.length - predicted.length, -1, 1)
        contexts = [
            (s * 7 + r) * 4 + min(tied, 3),
            (o * 7 + r) * 8 + min(candidates[0].length - c.length, 7),
            (h * 24 + s) * 4 + (c.distance == self.last_distance) + 2 * is_stair,
            ((h * 7 + r) * 5 + clamp(stairs - i, 0, 4)) * 3 + min(i, 2),
            (s * 17 + bits(c.distance)) * 4 + (tied > 0) + 2 * is_stair,
            (o * 24 + s) * 4 + (predicted == LITERAL) + 2 * is_stair,
        ]
        return self.ask(2, r + 8 * is_stair, contexts)

    def decode_length(self, length: int, distance: int, i: int) -> Token:
        s = size_class(length)
        same_distance = distance == self.predicted.distance
        if same_distance and length == self.predicted.length:
            is_full = 0
        else:
            is_full = self.ask(3, 0, [s, i, bits(distance), length, 2 * s + same_distance, self.misses % 16])
        if not is_full:
            n = bits(max(length - 4, 0))
            length -= 1 + self.coder.symbol(self.shorter[n], n)
        require(length >= 3, "a match is too short")
        return Token(length, distance)
