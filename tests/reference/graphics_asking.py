"""graphics.md, "Asking"."""

from collections.abc import Sequence
from functools import cache

from .entropy import Counter
from .fixed_point import lg, logistic
from .model_files import ModelFile
from .notation import clamp, limit
from .stack import Stack


def decide(stack: Stack, chance: int) -> bool:
    return stack.decide(clamp(chance, 1, 65535), 65536)


@cache
def octaves(v: int) -> int:
    return min(lg(v + 1) >> 8, 7)


@cache
def halves(v: int) -> int:
    return min(lg(v + 1) >> 7, 15)


class Asker:
    """The counters and the weights that decide whether a guess is right."""

    def __init__(self, model: ModelFile, b: int) -> None:
        self.b = b
        self.weights = model.array("mixer", "I32", (8, 14, 4), 2**19).tolist()
        self.starting_chances = model.array("direct", "U16", (8, 6, 512), 65535).tolist()
        self.direct: dict[tuple[int, int, int], Counter] = {}
        self.hashed: list[dict[int, tuple[int, Counter]]] = [{} for _ in range(8)]

    def ask(self, stack: Stack, guess: int, kind: int, contexts: Sequence[int], hashes: Sequence[int]) -> bool:
        counters = []
        for i, context in enumerate(contexts):
            if (kind, i, context) not in self.direct:
                self.direct[kind, i, context] = Counter(self.starting_chances[kind][i][context], 14)
            counters.append(self.direct[kind, i, context])
        salt = (guess + 0x9E3779B9 * (kind >= 4)) * 0x2C1B3C6D % 2**32
        for table, h in zip(self.hashed, hashes, strict=True):
            x = (h ^ salt) * 0x297A2D39 % 2**32
            entry, check = x >> (32 - self.b), (x >> 5) % 256
            if entry not in table or table[entry][0] != check:
                table[entry] = check, Counter()
            counters.append(table[entry][1])

        logits = [lg(counter.p + 1) - lg(65536 - counter.p) if counter.n else 256 for counter in counters]
        confidences = [(counter.n > 0) + (counter.n > 2) + (counter.n > 14) for counter in counters]
        inputs = list(zip(self.weights[kind], confidences, logits, strict=True))
        chance = logistic(sum([weights[confidence] * logit for weights, confidence, logit in inputs]) >> 15)
        yes = decide(stack, chance)

        error = 65536 * yes - chance
        for weights, confidence, logit in inputs:
            weights[confidence] = limit(weights[confidence] + ((error * logit + 32768) >> 16), 2**19)
        for i, counter in enumerate(counters):
            counter.learn(yes, 255 if i < 6 else 30)
        return yes
