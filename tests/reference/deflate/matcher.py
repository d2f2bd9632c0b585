"""deflate.md, "The matcher"."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ..shape import Array
from .symbols import LITERAL, Token

ZLIB, CHROMIUM, ZLIB_NG, OTHER = range(4)
FILTERED, RUNS_ONLY, LITERALS_ONLY = 1, 2, 3

# For each effort: good, lazy, nice and depth, in families 0 and 1, in family 2, and in family 3.
SETTINGS = {
    1: ((4, 4, 8, 4), (4, 0, 258, 1), (258, 0, 258, 1)),
    2: ((4, 5, 16, 8), (4, 4, 8, 4), (258, 0, 258, 6)),
    3: ((4, 6, 32, 32), (4, 96, 16, 6), (258, 0, 258, 16)),
    4: ((4, 4, 16, 16), (4, 192, 32, 24), (258, 0, 258, 64)),
    5: ((8, 16, 32, 32), (8, 256, 32, 32), (258, 258, 258, 8)),
    6: ((8, 16, 128, 128), (8, 256, 128, 128), (258, 258, 258, 32)),
    7: ((8, 32, 128, 256), (8, 32, 128, 256), (258, 258, 258, 128)),
    8: ((32, 128, 258, 1024), (32, 128, 258, 1024), (258, 0, 258, 512)),
    9: ((32, 258, 258, 4096), (32, 258, 258, 4096), (258, 258, 258, 512)),
}

# No position. It lies below every floor.
NONE = -1


class Parse(Enum):
    LITERALS = 0
    RUNS = 1
    GREEDY = 2
    BACKING = 3
    LAZY = 4


class Found(NamedTuple):
    length: int
    distance: int
    hops: int


NOTHING = Found(0, 0, 0)


def words(data: bytes, count: int) -> Array:
    """For each position that has so many bytes, those bytes as a number, the first lowest."""
    array = np.frombuffer(data, np.uint8).astype(np.int64)
    positions = max(len(data) - count + 1, 0)
    return sum((array[i : i + positions] << (8 * i) for i in range(count)), np.zeros(positions, np.int64))


def scrambled(w: Array) -> Array:
    """(w · 2654435761) mod 2³². What the product loses above 64 bits does not reach these."""
    return w * 2654435761 % 2**32


class Writer(NamedTuple):
    family: int
    strategy: int
    effort: int
    memory: int
    window_bits: int

    @property
    def parse(self) -> Parse:
        if self.strategy == LITERALS_ONLY:
            return Parse.LITERALS
        if self.strategy == RUNS_ONLY:
            return Parse.RUNS
        if self.effort <= {ZLIB: 3, CHROMIUM: 3, ZLIB_NG: 2, OTHER: 1}[self.family]:
            return Parse.GREEDY
        return Parse.BACKING if self.family == ZLIB_NG and self.effort <= 6 else Parse.LAZY

    @property
    def hashed(self) -> int:
        return 4 if self.family == CHROMIUM or (self.family == ZLIB_NG and self.effort < 9) else 3

    def hashes(self, data: bytes) -> Array:
        w = words(data, self.hashed)
        if self.family == ZLIB or (self.family, self.effort) == (ZLIB_NG, 9):
            h = self.memory + 7 if self.family == ZLIB else 15
            s = (h + 2) // 3
            return (((((w & 255) << s) ^ ((w >> 8) & 255)) << s) ^ (w >> 16)) % (1 << h)
        if self.family == CHROMIUM:
            return (((w + 1) * 66521) >> 16) % (1 << 15)
        return scrambled(w) >> 16


class Matcher:
    def __init__(self, data: bytes, start: int, writer: Writer) -> None:
        family, effort = writer.family, writer.effort
        self.data = data
        self.parse = writer.parse
        self.good, self.lazy, self.nice, self.depth = SETTINGS[effort][max(family - 1, 0)]
        self.shortest = 6 if self.parse == Parse.LAZY and writer.strategy == FILTERED else writer.hashed
        self.reach = 2 ** max(writer.window_bits, 9) - (0 if family == OTHER else 262)
        self.triple_reach = 32768 if (family, effort) in ((ZLIB_NG, 9), (OTHER, 7)) else 4096
        self.lists_match_end = family == ZLIB_NG and effort > 1
        self.lists_matches = self.parse in (Parse.GREEDY, Parse.BACKING)

        self.hashes: list[int] = writer.hashes(data).tolist()
        self.head = [NONE] * 2**16
        self.link = [NONE] * len(data)
        self.listed = 0
        self.floor = 1
        self.ceiling = len(data)
        self.held_at, self.held = NONE, NOTHING
        self.here = self.ahead = NOTHING
        if self.lists_matches:
            self.run_freely(0, start, most=start)

    def forget(self, position: int) -> None:
        self.floor = position + 1
        self.held_at = NONE

    def run_freely(self, at: int, stop: int, most: int) -> int:
        for _ in range(most):
            if at >= stop:
                break
            token = self.predict(at)
            self.accept(at, token)
            at += max(token.length, 1)
        return at

    def list_up_to(self, stop: int) -> None:
        head, link = self.head, self.link
        for position, position_hash in enumerate(self.hashes[self.listed : stop], self.listed):
            link[position] = head[position_hash]
            head[position_hash] = position
        self.listed = max(self.listed, stop)

    def list_match(self, at: int, length: int) -> None:
        if length <= self.lazy:
            self.list_up_to(at + length)
        elif self.listed < at + length:
            self.list_up_to(at + 1)
            self.listed = max(self.listed, at + length - self.lists_match_end)

    def accept(self, at: int, token: Token) -> None:
        if token.length and self.lists_matches:
            self.list_match(at, token.length)

    def common(self, a: int, b: int, most: int) -> int:
        differences = int.from_bytes(self.data[a : a + most], "big") ^ int.from_bytes(self.data[b : b + most], "big")
        return most - (differences.bit_length() + 7) // 8

    def search(self, at: int, beat: int) -> Found:
        most = min(self.ceiling - at, 258)
        links = self.depth // 4 if beat >= self.good else self.depth
        best = max(beat, self.shortest - 1)
        if best >= most:
            return NOTHING
        self.list_up_to(at + 1)

        data, link = self.data, self.link
        found = NOTHING
        candidate = at
        lowest = max(self.floor, at - self.reach)
        lowest_after_first = max(self.floor, at - self.reach + 1)
        to_beat = data[at : at + best + 1]
        for hops in range(1, links + 1):
            candidate = link[candidate]
            if candidate < lowest:
                break
            lowest = lowest_after_first
            if data.startswith(to_beat, candidate):
                found = Found(self.common(candidate, at, most), at - candidate, hops)
                if found.length >= min(self.nice, most):
                    break
                to_beat = data[at : at + found.length + 1]
        if self.parse == Parse.LAZY and found.length == 3 and found.distance > self.triple_reach:
            return NOTHING
        return found

    def predict(self, at: int) -> Token:
        self.ahead = NOTHING
        if self.parse == Parse.LITERALS:
            here = Found(0, 1, 0)
        elif self.parse == Parse.RUNS:
            here = Found(self.common(at - 1, at, min(self.ceiling - at, 258)) if at >= self.floor else 0, 1, 0)
        elif self.held_at == at:
            here = self.held
        else:
            here = self.search(at, 0)
        self.here = here

        if here.length < 3 or here.length > self.ceiling - at:
            return LITERAL
        if self.parse == Parse.LAZY and here.length < self.lazy:
            self.ahead = self.search(at + 1, here.length)
            if self.ahead.length > 0:
                self.held_at, self.held = at + 1, self.ahead
                return LITERAL
        if self.parse == Parse.BACKING:
            return self.give_way(at, here)
        return Token(here.length, here.distance)

    def give_way(self, at: int, now: Found) -> Token:
        self.list_match(at, now.length)
        if self.ceiling - at <= 262:
            return Token(now.length, now.distance)
        following = at + now.length
        self.ahead = ahead = self.search(following, 0)
        self.held_at, self.held = following, ahead
        back = 0
        while (
            ahead.length > 0
            and back < now.length
            and ahead.length + back < 256
            and following - back - ahead.distance > self.floor
            and self.data[following - back - 1] == self.data[following - back - 1 - ahead.distance]
        ):
            back += 1
        if back < now.length - 1:
            return Token(now.length, now.distance)
        stretched = ahead._replace(length=ahead.length + back)
        if back == now.length:
            return self.give_way(at, stretched)
        self.held_at, self.held = at + 1, stretched
        return LITERAL
