"""corrected.md: "The walk" of one pixel, "Hashes" and "Slots"."""

from dataclasses import dataclass

from .fixed_point import LG, logistic
from .notation import LOW_32, clamp

S = 0x9E3779B1
WALK_TOTAL = 2**28
# The page's odds(x) is ODDS[x] - ODDS[256 * n - x].
ODDS = [LG(x + 77) for x in range(256 * 128)]

Colour = tuple[int, int, int]  # G, R and B


def hash_with(h: int, x: int) -> int:
    h &= LOW_32
    return (((h << 13) | (h >> 19)) + x + 1) * S & LOW_32


def key(i: int, c: int, x: int) -> int:
    return hash_with((4 * i + c) * S, x)


def with_colour(h: int, colour: Colour) -> int:
    number = colour[0] + (colour[1] << 16) + (colour[2] << 32)
    return hash_with(h, (number * 0x9E3779B97F4A7C15 % 2**64) >> 32)


def slot_hash(key: int, line: int) -> int:
    g = (key + line) * S & LOW_32
    return (g ^ (g >> 15)) * 0x2C1B3C6D & LOW_32


@dataclass(slots=True)
class Walk:
    """The search for one pixel's level in one channel."""

    z: int
    top: int
    value: int = 0
    low: int = 0
    span: int = WALK_TOTAL
    # The halving under way.
    b: int = 0
    logit: int = 0
    base: int = 0

    def begin_halving(self, b: int, knots: list[int] | None) -> None:
        """The knots are those around the two halves, unless the network cannot tell them apart."""
        self.b = b
        self.logit = 0
        if knots:
            below, middle, above = knots
            self.logit = LG(above - middle) - LG(middle - below)
        self.base = self.corrected_by(0)

    def corrected_by(self, correction: int) -> int:
        return clamp(logistic(self.logit + correction), 1, 65535)

    def lower(self, chance: int) -> int:
        half = 1 << self.b
        share = (((self.span >> 14) * chance) >> 2) + ((self.span % 2**14 * chance) >> 16)
        return self.span - clamp(share, min(self.top + 1 - self.value - half, half), self.span - half)

    def goes_up(self, chance: int) -> bool:
        return self.z - self.low >= self.lower(chance)

    def end_halving(self, chance: int) -> None:
        lower = self.lower(chance)
        if self.z - self.low >= lower:
            self.low += lower
            self.span -= lower
            self.value += 1 << self.b
        else:
            self.span = lower

    def absolute(self) -> tuple[int, int]:
        """The line and the place of an absolute slot."""
        third, rest = divmod(self.b, 3)
        return 8 * (self.value >> (3 * third + 3)) + third, (4 >> rest) + ((self.value >> (self.b + 1)) & (3 >> rest))

    def relative(self, origin: int) -> tuple[int, int]:
        return 2 * (origin - self.value) + (self.b >> 3), self.b % 8

    def of_a_candidate(self) -> tuple[int, int]:
        return self.b >> 3, self.b % 8


@dataclass(slots=True)
class Slot:
    """Never changed once made, so that what was read stays as it was. Its odds are worked out when it is taught."""

    check: int = 0
    n: int = 0
    ups: int = 0
    expected: int = 0
    happened: int = 0
    surprise: int = 0

    def taught(self, outcome: int, chance: int) -> "Slot":
        n, ups, expected = self.n + 1, self.ups + outcome, self.expected + chance
        if n == 128:
            n, ups, expected = 64, (ups + (ups < 64)) >> 1, expected >> 1
        happened = ODDS[256 * ups] - ODDS[256 * (n - ups)]
        foreseen = ODDS[expected >> 8] - ODDS[256 * n - (expected >> 8)]
        return Slot(self.check, n, ups, expected, happened, happened - foreseen)


EMPTY = [Slot(check) for check in range(2048)]


def read(table: dict[int, Slot], entry: int, hashed: int) -> tuple[Slot, bool]:
    """What reading gives, with the check that teaching will write, and whether the slot matched."""
    slot = table.get(entry, EMPTY[0])
    check = hashed & 2047
    return (slot, True) if slot.check == check else (EMPTY[check], False)


def eagerness(corrections: int) -> int:
    return 64 + ((2**19 - min(corrections, 2**19)) >> 12)


def colour_slots(c: int, x: int, y: int, levels: list[int], predicted: int) -> tuple[list[int], int]:
    """The keys of slots 0 to 3, and the origin of slot 2."""
    green, red, _ = levels
    numbers = (
        (0, x % 2 + 2 * (y % 2), 0, predicted),
        (0, green, 0, predicted),
        (0, green, red - green, green + 2**16 * red),
    )[c]
    return [key(i, c, number) for i, number in enumerate(numbers)], predicted if c == 0 else green
