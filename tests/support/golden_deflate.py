"""Makes the golden files of docs/format/deflate.md: recipes that the encoder would not choose, and refused ones."""

import random
import zlib

import numpy as np
from deflates import DISTANCE_STARTS, FIXED, LENGTH_STARTS, Bits, canonical, random_plain, random_stream
from raw_recipes import (
    AT_SPAN_END,
    BY_NUMBER,
    CHROMIUM,
    EMPTY,
    FILTERED,
    LITERALS,
    RUNS,
    SAME_BYTES,
    SAME_TOKENS,
    SEVERAL,
    UNKNOWN,
    USUAL_FLAGS,
    WHEN_FULL,
    ZLIB,
    ZLIB_NG,
    Span,
    first_token,
    several,
    sole,
)
from raw_records import add_goldens, tiled_tiff

from iflowcli.container.wire import Reader, varints
from iflowcli.formats import deflate
from iflowcli.progress import no_progress

DEFLATE_CODING, RAW, IGNORED = 3, 0x40, 0x20
NO, YES = (1, 0), (1, 1)


def source_of(plain):
    return deflate.Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end], 1, no_progress)


def stream_of(plain, recipe):
    """What the recipe gives, which zlib must agree holds the plain bytes."""
    stream = b"".join(deflate.replay_stream(Reader(recipe), source_of(plain))[1])
    assert zlib.decompress(stream, -15 if recipe[0] & RAW else 15) == plain
    return stream


def valid(plain, recipe):
    return tiled_tiff(plain, DEFLATE_CODING, recipe, stream_of(plain, recipe))


def described(plain, raw_stream, span_tokens=deflate.SPAN_TOKENS):
    """By the encoder, for a stream that no writer would write."""
    stream, usual = b"\x78\x9c" + raw_stream + zlib.adler32(plain).to_bytes(4), deflate.SPAN_TOKENS
    deflate.SPAN_TOKENS = span_tokens
    try:
        return tiled_tiff(plain, DEFLATE_CODING, deflate.describe_stream(stream, False, source_of(plain)), stream)
    finally:
        deflate.SPAN_TOKENS = usual


def in_fixed_codes(tokens):
    """A token is a byte, or a length and a distance. A length of 258 is in the long form."""
    bits, (literals, distances) = Bits(), map(canonical, FIXED)
    bits.put(3, 3)
    for token in [*tokens, 256]:
        if isinstance(token, int):
            bits.put_code(literals, token)
            continue
        near, far = (
            sum(first <= n for first in starts) - 1
            for starts, n in zip((LENGTH_STARTS, DISTANCE_STARTS), token, strict=True)
        )
        bits.put_code(literals, 257 + near)
        bits.put(token[0] - LENGTH_STARTS[near], max(near // 4 - 1, 0))
        bits.put_code(distances, far)
        bits.put(token[1] - DISTANCE_STARTS[far], max(far // 2 - 1, 0))
    bits.put(0, -len(bits.bits) % 8)
    return bits.to_bytes()


def at_the_edge(reach):
    """Repeats from exactly `reach` back, as a chain's first link and as its second; then text; then a last triple."""
    rng = random.Random(reach)
    first, second = rng.randbytes(9), rng.randbytes(9)
    once = b"." + first + rng.randbytes(5) + second + rng.randbytes(20) + second[:7]
    once += rng.randbytes(reach - len(once))
    words = [bytes(rng.choices(b"abcd", k=rng.randint(2, 12))) for _ in range(12)]
    text = b"".join(rng.choices(words, k=90)) + random_plain(rng, 300)
    return once + b"," + first + rng.randbytes(5) + second + text + b"xyz" + rng.randbytes(4) + b"xyz"


def writers():
    """Every row of the settings, in the narrowest window, where each is asked to predict the whole."""
    efforts = {"zlib": (ZLIB, (1, 3, 4, 9)), "chromium": (CHROMIUM, (2, 5)), "zlib-ng": (ZLIB_NG, (1, 2, 3, 6, 7, 9))}
    for name, (family, chosen) in (efforts | {"unknown": (UNKNOWN, range(1, 10))}).items():
        plain = at_the_edge(512 if family == UNKNOWN else 250)
        for effort in chosen:
            span = Span(len(plain), family, effort=effort, memory=9 - effort % 4, window=8 + effort % 2)
            yield f"{name}-{effort}", valid(plain, sole(span.dynamic(AT_SPAN_END).last()))
    plain = at_the_edge(250)
    for name, effort in {"lazy": 5, "greedy": 2}.items():
        span = Span(len(plain), strategy=FILTERED, effort=effort, window=9)
        yield f"filtered-{name}", valid(plain, sole(span.dynamic(AT_SPAN_END).last()))
    plain = (b".abc-def" + bytes(4089) + b"abc+=def!").ljust(4120, b"?")  # 4,096 and 4,097 back
    for name, (family, effort) in {"zlib": (ZLIB, 6), "zlib-ng": (ZLIB_NG, 9), "unknown": (UNKNOWN, 7)}.items():
        yield (
            f"far-triples-{name}",
            valid(plain, sole(Span(len(plain), family, effort=effort).fixed(AT_SPAN_END).last())),
        )


def blocks():
    plain = random.Random(1).randbytes(400) + b"abcabcabd" * 20
    size = len(plain)
    span = Span(size, memory=1).stored(WHEN_FULL, padding=21).stored(SAME_BYTES).stored(BY_NUMBER, 9, padding=127)
    yield "stored-endings", valid(plain, sole(span.stored(SAME_TOKENS).last()))
    span = Span(size, memory=1).fixed(SAME_TOKENS).fixed(SAME_BYTES).dynamic(EMPTY).dynamic(WHEN_FULL)
    span.fixed(BY_NUMBER, 40).dynamic(SAME_TOKENS).fixed(BY_NUMBER, 0).fixed(SAME_BYTES).dynamic(BY_NUMBER, 1 << 22)
    yield "token-endings", valid(plain, sole(span.more().stored(EMPTY).more().fixed(EMPTY).last(padding=127)))
    for name, strategy in {"lazy": 0, "runs": RUNS}.items():
        repeating = b"aaaaaaabc" * 9
        span = Span(len(repeating), strategy=strategy).stored(BY_NUMBER, 20).stored(EMPTY, forgets=True)
        yield f"forgets-{name}", valid(repeating, sole(span.fixed(AT_SPAN_END).last()))

    history = b"_abcX_bcdefgY"  # so the `a` that follows is put off, and `bcdefg` held, over a block of one byte
    held = history + b"abcdefg"
    span = Span(len(held)).stored(BY_NUMBER, len(history)).fixed(BY_NUMBER, 1).fixed(SAME_BYTES)
    yield "held-past-the-ceiling", valid(held, sole(span.fixed(AT_SPAN_END).last()))

    halves = (
        Span(100).fixed(AT_SPAN_END).last(closes=False, ends_the_bytes=False),
        Span(size - 100, opens=False).fixed(AT_SPAN_END).last(),
    )
    yield "block-in-two-spans", valid(plain, several(plain, halves))
    halves = (
        Span(100).dynamic(AT_SPAN_END).last(is_final=False, ends_the_bytes=False),
        Span(size - 100, effort=1).stored(AT_SPAN_END).last(),
    )
    yield "two-writers", valid(plain, several(plain, halves))
    yield "several-of-one", valid(plain, several(plain, [Span(size).fixed(AT_SPAN_END).last()]))
    whole = zlib.compressobj(6, zlib.DEFLATED, -15, 9, zlib.Z_HUFFMAN_ONLY)
    text = b"abcabcabd" * 40
    yield "table-in-two-spans", described(text, whole.compress(text) + whole.flush(), span_tokens=50)

    short = Span(len(held)).fixed(AT_SPAN_END).last()
    yield "raw", valid(held, sole(short, RAW))
    yield "narrowest-header", valid(held, sole(short, 0))
    yield "ignored-flag", valid(held, sole(short, USUAL_FLAGS | IGNORED))


def tokens():
    yield "long-form", described(b"a" * 1040, in_fixed_codes([*b"aa", (258, 1), (258, 2), (258, 1), (258, 7), (6, 3)]))
    run = b"a" * 100  # the prediction stops at the ceiling, 8 bytes on, but its candidate has 92
    span = Span(100, tokens=first_token(NO, NO, YES, NO, (7, 91 - 8))).stored(BY_NUMBER, 8).fixed(SAME_BYTES)
    yield "candidate-past-the-ceiling", valid(run, sole(span.stored(AT_SPAN_END).last()))

    far = (b".wxyz!".ljust(32769, b"\0") + b"wxyz?").ljust(32780, b"\1")  # too far back to be a candidate
    cases = {
        "predicted-but-no-candidate": (0, first_token(NO, YES)),
        "distance-symbol-31": (LITERALS, first_token(NO, (5, 31), (13, 8191), YES)),
    }
    for name, (strategy, token) in cases.items():
        span = Span(len(far), UNKNOWN, strategy, 1, 9, tokens=token).stored(BY_NUMBER, 32769).fixed(BY_NUMBER, 1)
        yield name, valid(far, sole(span.stored(AT_SPAN_END).last()))
    yield "empty-tokens-stream", valid(run, sole(Span(100, tokens=b"").fixed(AT_SPAN_END).last()))
    for seed in range(4):
        rng = random.Random(seed)
        plain = random_plain(rng, 900)
        yield f"random-{seed}", described(plain, random_stream(rng, plain))


def overshooting_steps(span):
    """Two runs of 138 zeros, in the table of an empty block, which lists 259 lengths."""
    for _ in range(2):
        span.counted(("same step", 18), False)
        span.symbol("step", 2, 3)
        span.plain(7, 127)


def refused():
    plain, long = b"xyz" + b"a" * 61, bytes(65536)
    size = len(plain)

    def whole(**writer):
        return Span(size, **writer).fixed(AT_SPAN_END).last()

    def after_three(*fields):
        return (
            Span(size, tokens=first_token(*fields)).stored(BY_NUMBER, 3).fixed(BY_NUMBER, 1).stored(AT_SPAN_END).last()
        )

    def empty_blocks(span, count, block):
        for _ in range(count):
            block(span, EMPTY)
        return span.stored(AT_SPAN_END).last()

    spans = {
        "effort-0": whole(effort=0),
        "effort-10": whole(effort=10),
        "memory-0": whole(memory=0),
        "memory-10": whole(memory=10),
        "stored-past-the-end": Span(size).stored(BY_NUMBER, size + 1).last(),
        "too-many-tokens": Span(size).fixed(BY_NUMBER, (1 << 22) + 1).last(),
        "same-bytes-past-the-end": Span(size).stored(BY_NUMBER, 40).fixed(SAME_BYTES).last(),
        "steps-overshoot": Span(size).dynamic(EMPTY, steps=overshooting_steps).fixed(AT_SPAN_END).last(),
        "distance-before-the-start": after_three(NO, (5, 3), YES),
        "match-too-short": after_three(NO, (5, 0), YES),
        "match-in-the-last-bytes": Span(size, tokens=first_token(NO, (5, 0), YES))
        .stored(BY_NUMBER, size - 2)
        .fixed(AT_SPAN_END)
        .last(),
        "too-much-output": empty_blocks(Span(size), 420, Span.stored),
    }
    recipes = {name: (plain, sole(span)) for name, span in spans.items()}
    recipes["too-many-blocks"] = bytes(400), sole(empty_blocks(Span(400), 4096, Span.fixed))
    recipes["stored-too-long"] = long, sole(Span(len(long), strategy=LITERALS, memory=1).stored(AT_SPAN_END).last())
    rest = Span(size - 20).stored(AT_SPAN_END).last()
    recipes["match-past-the-span"] = (
        plain,
        several(plain, [Span(20).fixed(AT_SPAN_END).last(is_final=False, ends_the_bytes=False), rest]),
    )
    recipes["full-past-the-span"] = (
        plain,
        several(plain, [Span(20).stored(WHEN_FULL).last(is_final=False, ends_the_bytes=False), rest]),
    )
    for name, (data, recipe) in recipes.items():
        yield name, (tiled_tiff(data, DEFLATE_CODING, recipe), "deflate recipe does not decode")

    start, streams = bytes([USUAL_FLAGS | SEVERAL]), whole().streams()
    framings = {
        "no-spans": (start + varints(0), "does not fit its samples"),
        "too-many-spans": (start + varints(3) + (varints(0, 0) + streams) * 3, "out of range"),
        "sizes-fall-short": (start + varints(1, size - 1, 64) + streams, "does not fit its samples"),
        "wrong-bit-count": (start + varints(1, size, 8) + streams, "wrong length"),
        "huge-bit-count": (start + varints(1, size, (1 << 34) + 1) + streams, "out of range"),
        "cut-short": (sole(whole())[:-1], "truncated"),
        "another-stream": (sole(whole()), "does not match the original's checksum"),
    }
    for name, (recipe, cause) in framings.items():
        yield name, (tiled_tiff(plain, DEFLATE_CODING, recipe), cause)


if __name__ == "__main__":
    add_goldens("deflate", dict([*writers(), *blocks(), *tokens()]), dict(refused()))
