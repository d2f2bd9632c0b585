"""gif.md, "The codes"."""

from enum import Enum

from .deflate.writing import BitWriter
from .entropy import Counter, RangeDecoder, counters
from .errors import require

FULL = 4096


class Step(Enum):
    CLEAR = 0
    SHORTER = 1
    OTHER = 2
    STOP = 3
    EXPECTED = 4


class Departures:
    """What carries on from frame to frame."""

    def __init__(self, stream: bytes) -> None:
        self.coder = RangeDecoder(stream)
        self.departs = counters(11)
        self.steps = [counters(4) for _ in range(11)]
        self.is_single = Counter()
        self.shortfalls = counters(32)
        self.is_padded = Counter()
        self.last_run = 0

    def step(self, situation: int) -> Step:
        if not self.coder.counted(self.departs[situation]):
            return Step.EXPECTED
        return Step(self.coder.symbol(self.steps[situation], 2))

    def shorter(self, path: list[int]) -> int:
        require(len(path) >= 2, "a string of one index cannot be shorter")
        if self.coder.counted(self.is_single):
            return path[0]
        n = len(path) - 1 - self.coder.number(self.shortfalls)
        require(n >= 1, "a string is shorter than one index")
        return path[n - 1]

    def padding(self, n: int) -> int:
        return self.coder.plain(n) if n > 0 and self.coder.counted(self.is_padded) else 0


def gif_codes(indices: list[int], root_bits: int, departures: Departures | None) -> bytes:
    return CodeWriter(indices, root_bits, departures).write()


class CodeWriter:
    def __init__(self, indices: list[int], root_bits: int, departures: Departures | None) -> None:
        self.indices = indices
        self.root_bits = root_bits
        self.departures = departures
        self.clear_code = 1 << root_bits
        self.end_code = self.clear_code + 1
        self.done = 0
        self.written = 0
        self.last_step = Step.EXPECTED
        self.clear_table()

    def clear_table(self) -> None:
        self.next: int = self.clear_code + 2
        self.bits = self.root_bits + 1
        self.previous: int | None = None
        self.run = 0
        self.extensions: dict[tuple[int, int], int] = {}
        # Its keys are the string codes.
        self.length = dict.fromkeys(range(min(self.clear_code, 256)), 1)

    def write(self) -> bytes:
        out = BitWriter()
        count = len(self.indices)
        while self.written < 2 * count + 16:
            was_full = self.next == FULL
            if self.done < count and self.previous is not None and not was_full:
                self.length[self.next] = self.length[self.previous] + 1
                self.extensions.setdefault((self.previous, self.indices[self.done]), self.next)
                self.next += 1
            code = self.next_code(self.longest_match(), was_full)
            if code is None:
                break
            out.put(code, self.bits)
            self.written += 1
            if code == self.end_code:
                break
            self.follow(code)
        out.pad(self.departures.padding(-out.bit_count % 8) if self.departures else 0)
        return bytes(out.whole_bytes)

    def follow(self, code: int) -> None:
        if code == self.clear_code:
            if self.run > 0 and self.departures:
                self.departures.last_run = self.run
            self.clear_table()
            return
        self.done += self.length[code]
        self.previous = code
        self.run += 1
        if self.next >= 2**self.bits and self.bits < 12:
            self.bits += 1

    def longest_match(self) -> list[int]:
        indices, done = self.indices, self.done
        if done >= len(indices) or indices[done] >= self.clear_code:
            return []
        path = [indices[done]]
        while done + len(path) < len(indices) and (path[-1], indices[done + len(path)]) in self.extensions:
            path.append(self.extensions[path[-1], indices[done + len(path)]])
        return path

    def situation(self, path: list[int], was_full: bool, last_run: int) -> int:
        holds = [self.written == 0, not path, self.run == 0, self.run == last_run, was_full]
        holds += [self.next == FULL - short for short in range(4)]
        return [*holds, self.last_step == Step.SHORTER, True].index(True)

    def next_code(self, path: list[int], was_full: bool) -> int | None:
        expected = path[-1] if path else self.end_code
        departures = self.departures
        if departures is None:
            return self.clear_code if self.written == 0 or (was_full and path) else expected

        self.last_step = step = departures.step(self.situation(path, was_full, departures.last_run))
        if step == Step.SHORTER:
            return departures.shorter(path)
        if step == Step.OTHER:
            code = departures.coder.plain(self.bits)
            require(code == self.end_code or (path and code in self.length), "a code stands for no string")
            return code
        return {Step.EXPECTED: expected, Step.CLEAR: self.clear_code, Step.STOP: None}[step]
