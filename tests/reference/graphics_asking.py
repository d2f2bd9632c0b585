"""graphics.md, "Asking"."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from operator import getitem

from .fixed_point import lg, logistic
from .model_files import ModelFile
from .notation import LOW_32, clamp, limit
from .stack import Stack

LOGITS = [lg(p + 1) - lg(65536 - p) for p in range(65536)]
CONFIDENCES = [(n > 0) + (n > 2) + (n > 14) for n in range(256)]


def decide(stack: Stack, chance: int) -> bool:
    return stack.decide(clamp(chance, 1, 65535), 65536)


@cache
def octaves(v: int) -> int:
    return min(lg(v + 1) >> 8, 7)


@cache
def halves(v: int) -> int:
    return min(lg(v + 1) >> 7, 15)


@lru_cache(2**16)
def hashed_places(hashes: tuple[int, ...], guess: int, is_escape: bool, b: int) -> list[tuple[int, int]]:
    """The entry and the check of each hashed counter, with the eight tables one after another."""
    salt = (guess + 0x9E3779B9 * is_escape) * 0x2C1B3C6D & LOW_32
    xs = [(h ^ salt) * 0x297A2D39 & LOW_32 for h in hashes]
    return [((j << b) + (x >> (32 - b)), (x >> 5) & 255) for j, x in enumerate(xs)]


@dataclass(slots=True)
class Counter:
    p: int
    n: int
    memory: int
    check: int = 0


class Asker:
    """The counters and the weights that decide whether a guess is right."""

    def __init__(self, model: ModelFile, b: int) -> None:
        self.b = b
        self.weights = model.array("mixer", "I32", (8, 14, 4), 2**19).tolist()
        chances = model.array("direct", "U16", (8, 6, 512), 65535)
        # A kind's direct counters are made when it is first asked.
        self.direct = cache(lambda kind: [[Counter(p, 14, 255) for p in row] for row in chances[kind].tolist()])
        self.hashed: list[Counter | None] = [None] * (8 << b)

    def ask(self, stack: Stack, guess: int, kind: int, contexts: Sequence[int], hashes: tuple[int, ...]) -> bool:
        counters = list(map(getitem, self.direct(kind), contexts))
        for entry, check in hashed_places(hashes, guess, kind >= 4, self.b):
            counter = self.hashed[entry]
            if counter is None or counter.check != check:
                counter = self.hashed[entry] = Counter(32768, 0, 30, check)
            counters.append(counter)

        total = 0
        inputs = []
        for counter, weights in zip(counters, self.weights[kind], strict=True):
            logit = LOGITS[counter.p] if counter.n else 256
            confidence = CONFIDENCES[counter.n]
            total += weights[confidence] * logit
            inputs.append((counter, weights, confidence, logit))
        chance = logistic(total >> 15)
        yes = decide(stack, chance)

        error = 65536 * yes - chance
        for counter, weights, confidence, logit in inputs:
            if move := (error * logit + 32768) >> 16:
                weights[confidence] = limit(weights[confidence] + move, 2**19)
            p, n = counter.p, counter.n
            if yes:
                counter.p = p + (2 * (65535 - p + n) + 2) // (2 * n + 3)
            else:
                counter.p = p - (2 * (p + n) + 2) // (2 * n + 3)
            if n < counter.memory:
                counter.n = n + 1
        return yes
