"""deflate.md, "Tables"."""

from ..entropy import RangeDecoder, counters
from ..errors import require
from .huffman import huffman
from .symbols import DISTANCE_SYMBOLS, END_OF_BLOCK, LITERAL_SYMBOLS, Spelling, Symbol
from .writing import ORDER, Table

# For each symbol of the precode that is a run: its extra bits, and the fewest entries that it covers.
RUNS = {16: (2, 3), 17: (3, 3), 18: (7, 11)}


class TableDecoder:
    def __init__(self, coder: RangeDecoder) -> None:
        self.coder = coder
        self.all_same = counters(3)
        self.same_count = counters(3)
        self.same_length = [counters(3) for _ in range(16)]
        self.same_step = counters(19)
        self.length_trees = [counters(16) for _ in range(16)]
        self.step_tree = counters(4)
        self.precode_trees = [counters(8) for _ in range(8)]

    def decode(self, spellings: list[Spelling]) -> Table:
        lengths = self.decode_lengths(spellings)
        literals, distances = lengths[:LITERAL_SYMBOLS], lengths[LITERAL_SYMBOLS:]
        literal_count = self.decode_count(0, literals, 257, 5)
        distance_count = self.decode_count(1, distances, 1, 5)
        steps = self.decode_steps(literals[:literal_count] + distances[:distance_count], literal_count)
        precode = self.decode_precode(steps)
        precode_count = self.decode_count(2, [precode[symbol] for symbol in ORDER], 4, 4)
        return Table(lengths, literal_count, distance_count, steps, precode, precode_count)

    def decode_count(self, which: int, lengths: list[int], least: int, n: int) -> int:
        if self.coder.counted(self.same_count[which]):
            return max([least, *(i + 1 for i, length in enumerate(lengths) if length)])
        return least + self.coder.plain(n)

    def decode_lengths(self, spellings: list[Spelling]) -> list[int]:
        literal_counts, distance_counts = [0] * LITERAL_SYMBOLS, [0] * DISTANCE_SYMBOLS
        literal_counts[END_OF_BLOCK] = 1
        for literal, distance in spellings:
            literal_counts[literal.number] += 1
            if distance:
                distance_counts[distance.number] += 1
        predicted = huffman(literal_counts, 15) + huffman(distance_counts, 15)
        if self.coder.counted(self.all_same[0]):
            return predicted
        lengths = []
        trend = 0
        for guess in predicted:
            is_same = self.coder.counted(self.same_length[guess][trend])
            lengths.append(guess if is_same else self.coder.symbol(self.length_trees[guess], 4))
            trend = 2 if lengths[-1] != guess else trend // 2
        return lengths

    def decode_steps(self, listed: list[int], literal_count: int) -> list[Symbol]:
        as_predicted = self.coder.counted(self.all_same[1])
        steps = []
        i = 0
        while i < len(listed):
            step = _predict_step(listed, literal_count, i)
            if not as_predicted and not self.coder.counted(self.same_step[step.number]):
                kind = self.coder.symbol(self.step_tree, 2)
                if kind == 0:
                    step = Symbol(listed[i])
                else:
                    extra_bits, _ = RUNS[15 + kind]
                    step = Symbol(15 + kind, self.coder.plain(extra_bits), extra_bits)
            steps.append(step)
            i += RUNS[step.number][1] + step.extra if step.number in RUNS else 1
        require(i == len(listed), "a table's steps pass the end of its lengths")
        return steps

    def decode_precode(self, steps: list[Symbol]) -> list[int]:
        used = [step.number for step in steps]
        predicted = huffman([used.count(symbol) for symbol in range(19)], 7)
        if self.coder.counted(self.all_same[2]):
            return predicted
        return [self.coder.symbol(self.precode_trees[guess], 3) for guess in predicted]


def _predict_step(listed: list[int], literal_count: int, i: int) -> Symbol:
    first, stop = (0, literal_count) if i < literal_count else (literal_count, len(listed))
    run = 1
    while i + run < stop and run < 138 and listed[i + run] == listed[i]:
        run += 1
    if run < 3 or (listed[i] != 0 and (i == first or listed[i - 1] != listed[i])):
        return Symbol(listed[i])
    if listed[i] != 0:
        return _run_step(16, min(run, 6))
    return _run_step(18 if run > 10 else 17, run)


def _run_step(number: int, covered: int) -> Symbol:
    extra_bits, fewest = RUNS[number]
    return Symbol(number, covered - fewest, extra_bits)
