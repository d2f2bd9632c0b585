"""Makes the golden files of docs/format/png.md: envelopes and recipes that are unusual, and refused ones."""

import numpy as np
from golden_deflate import RAW, stream_of
from raw_recipes import AT_SPAN_END, LITERALS, RUNS, SAME_BYTES, Span, several, sole
from raw_recipes import BY_NUMBER as NUMBERED
from raw_records import (
    ENVELOPE,
    FRAMES,
    INDEXED,
    INTERLACED,
    ORIGINAL,
    PNG,
    SECTIONS,
    add_goldens,
    coded,
    constant,
    frame_of,
    kind_of,
    named,
    original_of,
    payload_of,
    plainly,
    record,
    segment,
)

from iflowcli.container.wire import Reader, prefixed, varints
from iflowcli.formats.png.filter_rules import read_filters
from iflowcli.formats.png.image import IEND, SIGNATURE
from iflowcli.formats.png.write import chunk
from iflowcli.native import entropy
from iflowcli.native.png import Rows

ALL_FILTERS, PAETH, DEPARTURES, PADDING, ONE_SIZE, LISTED = 31, 16, 8, 16, 6, 7
APPLE = chunk(b"CgBI", b"\x50\0\x20\6")


def unchecked(whole_chunk):
    """As an envelope has a chunk whose CRC is right."""
    return whole_chunk[:-4] + bytes(4)


def picture(height, width, channels=1, depth=8):
    """Rows that favour different filters, with a little noise."""
    rng = np.random.default_rng([height, width, channels])
    y, x, c = np.indices((height, width, channels))
    slopes = np.array([0, 37, 37, 3, 250, 5, 0, 90])
    values = slopes[y % 8] * x + 11 * y * (y % 3) + 40 * c + rng.integers(3, size=x.shape)
    return (values * (257 if depth == 16 else 1) % (1 << depth)).astype(np.uint16 if depth == 16 else np.uint8)


def header_chunk(samples, depth, extra):
    height, width, channels = samples.shape
    colour_type = 3 if extra & INDEXED else (0, 4, 2, 6)[channels - 1]
    fields = bytes([depth, colour_type, 0, 0, bool(extra & INTERLACED)])
    return chunk(b"IHDR", width.to_bytes(4) + height.to_bytes(4) + fields)


def image_data(samples, depth=8, extra=0, rule=ALL_FILTERS, filters=None, padding=b"", is_apple=False, recipe_for=None):
    """A frame's flags, the rest of its recipe up to the cuts, and its stream."""
    rows = Rows(samples, depth, bool(extra & INTERLACED), is_apple)
    rows.padding[:] = padding[: len(rows.padding)] or rows.padding
    guesses = read_filters(Reader(bytes([rule])), False, rows, 1)
    plain = rows.stream(filters or guesses, 0, rows.size).tobytes()
    if recipe_for:
        deflated = recipe_for(plain)
    else:
        deflated = sole(Span(len(plain), strategy=LITERALS).fixed(AT_SPAN_END).last(), RAW if is_apple else 0x1E)
    recipe = (plainly(padding) if padding else b"") + bytes([rule])
    recipe += prefixed(entropy.encode_guessed(filters, guesses)) if filters else b""
    return DEPARTURES * bool(filters) | PADDING * bool(padding), recipe + deflated, stream_of(plain, deflated)


def png_record(samples, file, recipe, envelope=b"", depth=8, extra=0, body=None, flags=0, later=()):
    fields = (plainly(envelope) if envelope else b"") + (body or coded(samples, depth)) + original_of(file, recipe)
    flags |= PNG | ORIGINAL | ENVELOPE * bool(envelope)
    return record(samples, fields, flags, kind_of(samples.shape[2], depth) | extra, later=later)


def still(samples, depth=8, extra=0, cuts=(0, b"", ()), around=(b"", b"", b"", IEND), body=None, **how):
    """`cuts` are their kind, their field and the sizes. `around` is the envelope, the head, the lead and the tail."""
    (kind, field, sizes), (envelope, head, lead, tail) = cuts, around
    flags, recipe, stream = image_data(samples, depth, extra, is_apple=bool(head), **how)
    ends = np.cumsum([0, *(sizes(len(stream)) if callable(sizes) else sizes)]).tolist()
    chunks = b"".join(chunk(b"IDAT", stream[a:b]) for a, b in zip(ends, [*ends[1:], None], strict=True))
    file = SIGNATURE + head + header_chunk(samples, depth, extra) + lead + chunks + tail
    field = field(len(stream)) if callable(field) else field
    return png_record(samples, file, bytes([flags | kind]) + recipe + field, envelope, depth, extra, body)


def filters_and_rows():
    for habit in range(5):
        yield f"habit-{habit}", still(picture(7, 270), rule=habit << 5 | ALL_FILTERS)
        yield f"habit-{habit}-ties", still(picture(9, 2, 2) // 128, rule=habit << 5 | 0b11110 >> habit % 2)
    yield "departures", still(picture(12, 4, 3), filters=bytes([4, 4, 3, 0, 1, 2, 2, 2, 0, 4, 3, 1]))
    yield "filters-past-4", still(picture(4, 5), rule=1, filters=bytes([5, 6, 7, 0]))
    for height, width in ((1, 1), (2, 3), (5, 1), (9, 10)):
        yield f"interlaced-{width}x{height}", still(picture(height, width, 2), extra=INTERLACED)
    for depth in (1, 2, 4):
        yield f"padding-{depth}", still(picture(5, 11, 1, depth), depth, INTERLACED, padding=bytes(range(245, 256)))
    yield "padding-unused", still(picture(3, 4), padding=b"\1\2\3")
    apple = (b"\0\3" + prefixed(unchecked(APPLE)), APPLE, b"", IEND)
    for channels, depth in ((2, 8), (3, 8), (4, 16)):
        yield f"apple-{channels}-{depth}", still(picture(4, 5, channels, depth), depth, around=apple)


def span_starting_inside_a_row():
    """The second span's history starts, and the first one's future ends, inside a row. It is enlarged, to be small."""
    small = picture(10, 8)
    samples, cut = small.repeat(22, 0).repeat(76, 1), (1 << 17) + 1000

    def recipe_for(plain):
        first = Span(cut, strategy=LITERALS, memory=1).stored(NUMBERED, 60000).stored(SAME_BYTES).stored(AT_SPAN_END)
        second = Span(len(plain) - cut, strategy=RUNS).dynamic(AT_SPAN_END).last()
        return several(plain, [first.last(is_final=False, ends_the_bytes=False), second])

    flags, recipe, stream = image_data(samples, rule=4, recipe_for=recipe_for)
    file = SIGNATURE + header_chunk(samples, 8, 0) + chunk(b"IDAT", stream) + IEND
    body = varints(1, 2) + prefixed(varints(0, 76, 0, 22, 0)) + coded(small)
    return png_record(samples, file, bytes([flags]) + recipe, body=body, flags=SECTIONS)


def cuts_and_envelopes():
    grey = picture(4, 5)
    yield "cuts-of-0", still(grey, cuts=(ONE_SIZE, varints(0), lambda length: [1] * (length - 1)))
    yield "cuts-listed", still(grey, cuts=(LISTED, plainly(varints(0, 2, 9, 0, 3, 2)), (0, 0, 3, 3)))
    yield "cuts-with-no-rest", still(grey, cuts=(LISTED, lambda n: plainly(varints(n, 1)), lambda n: [n]))
    yield "bytes-after-the-recipe", still(grey, cuts=(5, b"ignored", ()))
    text = chunk(b"tEXt", b"a\0b")
    wrong = text[:-1] + bytes([text[-1] ^ 5])
    envelope = prefixed(text[:-4] + b"\0\0\0\5") + b"\0" + unchecked(IEND) + text[:-1]
    yield "wrong-crc-and-cut-chunk", still(grey, around=(envelope, b"", wrong, IEND + text[:-1]))
    yield "empty-head", still(grey, around=(b"\0\3\0", b"", b"", IEND))
    yield "animation", animation()

    # The graphics model sees the palette, so these decode only if it is read rightly.
    levels = picture(12, 12) % 5
    for name, colours, alphas, seen in (
        (
            "short-palette",
            bytes(range(200, 189, -1)),
            b"\x80",
            [(200, 199, 198, 128), (197, 196, 195, 255), (194, 193, 192, 255)],
        ),
        (
            "grey-palette",
            bytes(9 * (n // 3) for n in range(15)),
            b"\0",
            [(255 * n // 4,) * 3 + (255,) for n in range(5)],
        ),
    ):
        chunks = [chunk(b"PLTE", colours), chunk(b"tRNS", alphas), chunk(b"PLTE", b"\1\2\3")]
        palette = np.array([*seen, *[(0, 0, 0, 255)] * (256 - len(seen))], np.uint8)
        by_graphics = b"\0" + named("graphics") + prefixed(payload_of(levels, 4, "graphics", palette=palette))
        around = (prefixed(b"".join(map(unchecked, chunks))) + b"\1", b"", b"".join(chunks), IEND)
        yield name, still(levels, extra=INDEXED, around=around, body=b"\1\0\1\4" + frame_of(by_graphics))


def control(sequence, width, height, x=0, y=0):
    return chunk(b"fcTL", b"".join(n.to_bytes(4) for n in (sequence, width, height, x, y)) + b"\0\1\0\x0a\0\0")


def animation(sequence=2, count=2, envelope=None):
    """Its second frame is in two chunks, the first of them empty. The arguments are what the envelope says."""
    first, second = picture(4, 5), picture(2, 3)
    leads = [chunk(b"acTL", b"\0\0\0\2\0\0\0\0"), control(0, 5, 4)], [control(1, 3, 2, 1, 2)]
    (_, one, stream), (_, two, later) = image_data(first), image_data(second)
    file = SIGNATURE + header_chunk(first, 8, 0) + b"".join(leads[0]) + chunk(b"IDAT", stream) + leads[1][0]
    file += chunk(b"fdAT", b"\0\0\0\2") + chunk(b"fdAT", b"\0\0\0\3" + later) + IEND
    if envelope is None:
        envelope = b"".join(prefixed(b"".join(map(unchecked, lead))) for lead in leads) + varints(sequence, count, 1)
    body = b"\0" + varints(2, 0, 0, 5, 4) + frame_of(segment(first))
    body += varints(1, 2, 3, 2) + frame_of(segment(second, model=b""))
    recipe = b"\0" + one + bytes([LISTED]) + two + plainly(varints(0, 1))
    return png_record(first, file, recipe, envelope, body=body, flags=FRAMES, later=[second])


def refused():
    flat = np.full((2, 3, 1), 7, np.uint8)
    _, good, _ = image_data(flat)
    deflated = good[1:]

    def with_recipe(recipe, envelope=b""):
        return png_record(flat, b"", recipe, envelope, body=constant(7) + frame_of())

    recipes = {
        "flags": (b"\x20" + good, "out of range"),
        "padding-too-short": (bytes([PADDING]) + plainly(b"\0") + good, "padding bits do not fit"),
        "padding-too-long": (bytes([PADDING]) + plainly(bytes(3)) + good, "over the limit"),
        "no-filter-allowed": (b"\0\x20" + deflated, "rule for filters is invalid"),
        "habit-5": (b"\0\xa1" + deflated, "rule for filters is invalid"),
        "cut-size-too-large": (bytes([ONE_SIZE]) + good + varints(1 << 31), "out of range"),
        "listed-size-too-large": (bytes([LISTED]) + good + plainly(varints(1 << 31, 0)), "out of range"),
        "cuts-past-the-end": (bytes([LISTED]) + good + plainly(varints(9, 9)), "chunks do not fit"),
        "cuts-unpaired": (bytes([LISTED]) + good + plainly(varints(1)), "truncated"),
        "cuts-field-too-long": (bytes([LISTED]) + good + varints(4 * (1 << 22) + 4), "over the limit"),
        "recipe-empty": (b"", "truncated"),
        "another-file": (b"\0" + good, "does not match the original's checksum"),
    }
    for name, (recipe, cause) in recipes.items():
        yield name, (with_recipe(recipe), cause)
    envelopes = {
        "ending-4": (b"\0\4", "out of range"),
        "lead-cut-short": (b"\5abc", "truncated"),
        "head-cut-short": (b"\0\3\5abc", "truncated"),
    }
    for name, (envelope, cause) in envelopes.items():
        yield name, (with_recipe(b"\0" + good, envelope), cause)
    old_envelope = varints(2 * 3) + b"\0\3\0" + constant(7) + frame_of()
    yield "head-in-version-1", (record(flat, old_envelope, PNG | 4, version=1), "out of range")
    yield "frames-without-envelope", (animation(envelope=b""), "truncated")
    yield "no-chunks", (animation(count=0), "chunks are invalid")
    yield "too-many-chunks", (animation(count=65537), "out of range")
    yield "sequence-too-large", (animation(sequence=1 << 32), "out of range")
    yield "sequence-runs-over", (animation(sequence=(1 << 32) - 1), "chunks are invalid")
    yield "chunk-counts-differ", (animation(count=3), "recipe and its envelope disagree")


if __name__ == "__main__":
    valid = dict([*filters_and_rows(), *cuts_and_envelopes()]) | {"span-inside-a-row": span_starting_inside_a_row()}
    add_goldens("png", valid, dict(refused()))
