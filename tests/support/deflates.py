"""Random valid deflate streams, which use every freedom that the format gives and that no real writer would."""

LENGTH_STARTS = [
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    10,
    11,
    13,
    15,
    17,
    19,
    23,
    27,
    31,
    35,
    43,
    51,
    59,
    67,
    83,
    99,
    115,
    131,
    163,
    195,
    227,
]
DISTANCE_STARTS = [1, 2, 3, 4, *(start << bits | 1 for bits in range(1, 14) for start in (2, 3))]
PRECODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 30


class Bits:
    def __init__(self):
        self.bits = []

    def put(self, value, count):
        self.bits += [value >> place & 1 for place in range(count)]

    def put_code(self, codes, symbol):
        code, count = codes[symbol]
        self.bits += [code >> place & 1 for place in reversed(range(count))]

    def pad(self, rng):
        self.put(rng.choice([0, rng.randrange(128)]), -len(self.bits) % 8)

    def to_bytes(self):
        return int("".join(map(str, reversed(self.bits))), 2).to_bytes(len(self.bits) // 8, "little")


def canonical(lengths):
    codes, code, previous = {}, 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length):
        code <<= length - previous
        codes[symbol], code, previous = (code, length), code + 1, length
    return codes


def random_lengths(rng, used, symbols, most_bits):
    """A complete code of any shape, over the used symbols and some others."""
    chosen, depths = list({*used, *rng.sample(range(symbols), rng.choice([2, 2, 9]))}), [0]
    while len(depths) < len(chosen):
        open_leaves = [index for index, depth in enumerate(depths) if depth < most_bits]
        index = rng.choice([open_leaves[-1], rng.choice(open_leaves)])
        depths[index] += 1
        depths.append(depths[index])
    rng.shuffle(chosen)
    return [dict(zip(chosen, depths, strict=True)).get(symbol, 0) for symbol in range(symbols)]


def put_table(bits, rng, literals, distances):
    counts = [
        rng.randint(max([least, *(i + 1 for i, length in enumerate(lengths) if length)]), len(lengths))
        for lengths, least in ((literals, 257), (distances, 1))
    ]
    listed, steps, at = literals[: counts[0]] + distances[: counts[1]], [], 0
    while at < len(listed):
        run = next((i for i in range(at, len(listed)) if listed[i] != listed[at]), len(listed)) - at
        ways = [(listed[at], 1, 1, 0)]
        ways += [(16, 3, 6, 2)] * (at > 0 and listed[at - 1] == listed[at]) + [(17, 3, 10, 3), (18, 11, 138, 7)] * (
            listed[at] == 0
        )
        symbol, least, most, extra = rng.choice([way for way in ways if way[1] <= run])
        count = rng.randint(least, min(most, run))
        steps.append((symbol, count - least, extra))
        at += count
    precode = random_lengths(rng, {step[0] for step in steps}, 19, 7)
    sent = rng.randint(max(4, *(i + 1 for i, symbol in enumerate(PRECODE_ORDER) if precode[symbol])), 19)
    bits.put(counts[0] - 257 | (counts[1] - 1) << 5 | (sent - 4) << 10, 14)
    for symbol in PRECODE_ORDER[:sent]:
        bits.put(precode[symbol], 3)
    for symbol, value, extra in steps:
        bits.put_code(canonical(precode), symbol)
        bits.put(value, extra)


def random_symbols(rng, plain, at, end):
    """Each is (0 for a literal or length or 1 for a distance, the symbol, its extra bits' value, their count)."""
    eagerness = rng.choice([0, 0.5, 1])
    while at < end:
        start = plain.rfind(plain[at : at + 3], max(at - 32768, 0), rng.choice([at, rng.randint(0, at)]) + 2)
        if at + 3 > end or not 0 <= start < at or rng.random() >= eagerness:
            yield 0, plain[at], 0, 0
            at += 1
            continue
        most = min(258, end - at)
        longest = next((n for n in range(most) if plain[start + n] != plain[at + n]), most)
        length = rng.choice([longest, longest, rng.randint(3, longest)])
        near, far = (
            sum(first <= n for first in starts) - 1
            for starts, n in ((LENGTH_STARTS, length), (DISTANCE_STARTS, at - start))
        )
        usual_258 = length == 258 and rng.random() < 0.7
        yield (0, 285, 0, 0) if usual_258 else (0, 257 + near, length - LENGTH_STARTS[near], max(near // 4 - 1, 0))
        yield 1, far, at - start - DISTANCE_STARTS[far], max(far // 2 - 1, 0)
        at += length


def random_stream(rng, plain):
    """A raw stream that inflates to `plain`."""
    bits, at, is_final = Bits(), 0, False
    while not is_final:
        end = min(at + rng.choice([0, 300, 300, rng.randint(1, 3000), 65535]), len(plain))
        is_final, kind = end == len(plain) and rng.random() < 0.7, rng.choice([0, 1, 2, 2])
        bits.put(is_final | kind << 1, 3)
        if kind == 0:
            bits.pad(rng)
            bits.put((end - at) | (end - at ^ 0xFFFF) << 16, 32)
            for byte in plain[at:end]:
                bits.put(byte, 8)
        else:
            symbols, lengths = [*random_symbols(rng, plain, at, end), (0, 256, 0, 0)], FIXED
            if kind == 2:
                used = [{symbol for which, symbol, _, _ in symbols if which == wanted} for wanted in (0, 1)]
                lengths = random_lengths(rng, used[0], 286, 15), random_lengths(rng, used[1], 30, 15)
                if len(used[1]) < 2 and rng.random() < 0.5:  # the one incomplete code that is allowed
                    lengths = lengths[0], [int(symbol in used[1]) for symbol in range(30)]
                put_table(bits, rng, *lengths)
            codes = [canonical(each) for each in lengths]
            for which, symbol, value, extra in symbols:
                bits.put_code(codes[which], symbol)
                bits.put(value, extra)
        at = end
    bits.pad(rng)
    return bits.to_bytes()


def random_plain(rng, size):
    """Runs, repeats near and far, and noise."""
    plain = bytearray()
    while len(plain) < size:
        start, count = rng.randint(0, len(plain)), rng.choice([3, 9, 40, 700])
        plain += rng.choice(
            [
                rng.randbytes(1) * count,
                plain[start : start + count],
                bytes(rng.choices(b"abc", k=count)),
                rng.randbytes(9),
            ]
        )
    return bytes(plain[:size])
