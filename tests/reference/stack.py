"""stack.md."""

from bisect import bisect_right
from collections.abc import Sequence

from .errors import require


class Stack:
    def __init__(self, payload: bytes) -> None:
        require(payload and payload[-1] != 0, "a segment has no coder state")
        w = (len(payload) - 1) // 4
        if len(payload) % 4 == 1 and payload[-1] < 16:
            w -= 1
        require(w >= 0, "a segment has no coder state")
        self.words = [int.from_bytes(payload[4 * i : 4 * i + 4], "little") for i in range(w)]
        self.c = int.from_bytes(payload[4 * w :], "little")

    def push(self, s: int, r: int) -> None:
        self.c = self.c * r + s
        if self.c >= 2**36:
            self.words.append(self.c % 2**32)
            self.c >>= 32

    def pop(self, r: int) -> int:
        if self.c < 16 * r:
            require(self.words, "a segment ends too early")
            self.c = (self.c << 32) + self.words.pop()
        self.c, s = divmod(self.c, r)
        return s

    def pop_list(self, ranges: Sequence[int]) -> list[int]:
        return [self.pop(r) for r in reversed(ranges)][::-1]

    def decode_by_cdf(self, knots: Sequence[int]) -> int:
        z = self.pop(knots[-1])
        i = bisect_right(knots, z) - 1
        self.push(z - knots[i], knots[i + 1] - knots[i])
        return i

    def decide(self, yes: int, total: int) -> bool:
        """A decision whose yes owns the first `yes` numbers of the total."""
        return self.decode_by_cdf((0, yes, total)) == 0

    def finish(self) -> None:
        require(self.c == 16 and not any(self.words), "a segment holds more than its pixels")
