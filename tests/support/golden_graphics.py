"""Adds the golden files for the unusual branches of the graphics, fast and jpeg models, and for their refusals.

Run it from the repository's root. It leaves the files that exist as they are.
"""

import contextlib
import itertools
import json
import random
import zlib

import numpy as np
from goldens import GOLDEN
from graphics_reference import clamp, lg, logistic
from images import as_jpeg, astronaut, icon, noise, screenshot
from pngs import make_apng
from ubcs_reference import ReferenceStack

import iflowcli
from iflowcli.container.format import write_record
from iflowcli.container.record import Frame, Groups, Layout, LevelMap, ModelRef, Record, Segment, Source, Spacing
from iflowcli.models import registry
from iflowcli.models.base import Coded, Runtime, Tile
from iflowcli.native import fast
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack
from iflowcli.picture import Header, Rect

FACE = astronaut()[100:140, 190:234]
PAGE = screenshot(50, 70)[8:38, :44]


def plane(image):
    return np.ascontiguousarray(np.atleast_3d(image), np.uint16)


def file_of(model, levels, top, payload):
    """An array whose samples are its levels, as one segment."""
    height, width, channels = levels.shape
    depth = 8 if top < 256 else 16
    spacing = LevelMap() if top == (1 << depth) - 1 else LevelMap(Spacing.LINEAR, (0, 1, top))
    layout = Layout(spacing, LevelMap() if channels % 2 else spacing)
    rect, reference = Rect(0, 0, width, height), ModelRef(bytes([registry.SHIPPED.index(model) + 1]), "")
    checksum = zlib.crc32(levels.astype(f"<u{depth // 8}").tobytes())
    frames = [Frame(rect, [Segment(rect, Groups.ALL, reference, payload)])]
    return b"".join(
        write_record(Record(Source.ARRAY, Header(width, height, channels, depth), layout, frames, checksum))
    )


def payload_of(model, image, top=255):
    return registry.shipped(model).encode([Tile(plane(image), top)], Runtime(), None)[0].payload


def encoded(model, image, top=255):
    return file_of(model, plane(image), top, payload_of(model, image, top))


def decoded(model, shape, top, payload):
    tile = Tile(np.zeros(shape, np.uint16), top)
    registry.shipped(model).decode([Coded(payload)], [tile], Runtime(), None)
    return tile.samples


def animation(image):
    """The second frame mostly repeats the first, and the third is a small part of it."""
    second = image.copy()
    second[5:9, 6:14] = image[12:16, 2:10]
    frames = [(image, 0, 0, 0), (second, 0, 0, 0), (second[3:13, 4:12], 4, 2, 0)]
    return iflowcli.compress_png(make_apng(frames), model="graphics")


def two_bands():
    """Two bands need over 2^19 pixels. The second band repeats a piece of the first."""
    image = np.zeros((1025, 512), np.uint8)
    image[1010:1016, 20:44] = image[1019:1025, 300:324] = FACE[:6, :24, 1]
    return encoded("graphics", image)


def graphics_files():
    yield "two_bands", two_bands()
    yield "grey_with_few_levels", encoded("graphics", PAGE[..., 1] // 8, 31)
    yield "grey_and_alpha", encoded("graphics", icon(20)[..., 2:])
    yield "two_bit_colour", encoded("graphics", noise(16, 16, 3, top=3), 3)
    yield "one_bit_grey_and_alpha", encoded("graphics", noise(16, 16, 2, top=1), 1)
    yield "one_column", encoded("graphics", FACE[:, :1])
    yield "frames_of_colour", animation(FACE[:20, :20])
    yield "frames_of_grey", animation(FACE[:20, :20, 1])
    yield "frames_with_a_palette", animation(FACE[:20, :20] & 0xC0)


def without_a_level_left():
    """Rejects all the colours that share an alpha, and then escapes to that alpha."""
    for seed in itertools.count():
        payload = random.Random(seed).randbytes(60) + b"\xff"
        try:
            decoded("graphics", (8, 8, 2), 1, payload)
        except iflowcli.IflowError as error:
            if "does not decode" in str(error):
                return file_of("graphics", np.zeros((8, 8, 2)), 1, payload)


def stack_refusals(model):
    levels = plane(FACE[:8, :8])
    payload = payload_of(model, levels)
    yield "no_state", file_of(model, levels, 255, b""), "has no coder state"
    yield "ends_early", file_of(model, levels, 255, payload[40:]), "ends too early"
    yield "words_left_over", file_of(model, levels, 255, b"\1\0\0\0" + payload), "holds more than its pixels"


def graphics_refusals():
    yield from stack_refusals("graphics")
    yield "no_level_left", without_a_level_left(), "a segment does not decode"
    yield "top_above_255", file_of("graphics", np.zeros((2, 2, 1)), 256, b"\x10"), "model does not fit"
    wide = np.zeros((17, 1 << 15, 1))
    yield "band_past_the_end", file_of("graphics", wide, 255, b"\x09\x10\x10"), "is truncated"
    yield "band_length_too_long", file_of("graphics", wide, 255, b"\xff" * 12), "number is out of range"


def first_folded(symbol):
    return symbol if symbol < 16 else (4 + symbol % 4) << (symbol >> 2) - 2


def fast_knot(shape, off, count, symbol):
    if not 0 < symbol < count:
        return 4096 * (symbol > 0)
    scale, share, lean, first = shape % 64, (0, 48, 128, 208)[shape // 64], 6 if off else 2, first_folded(symbol)
    outside = 0
    for distance in (16 * (first // 2) + 8 - lean, 16 * ((first - 1) // 2) + 8 + lean):
        t = min(distance * (512, 406, 323)[scale % 3] >> scale // 3, 1 << 20)
        outside += 7 * logistic(-t) + logistic(-3 * t >> 3) >> 3
    return 4096 - count + symbol - ((outside * (256 - share) >> 8) * (4096 - count) >> 16)


def arbitrary_fast(height, width, top, classes, reach, seed):
    """One channel with any coefficients within `reach`, and any shapes and symbols, so that levels need the clamp."""
    rng = random.Random(seed)
    weights = [rng.choice([-reach, reach, rng.randint(-reach, reach)]) for _ in range(10)]
    shapes = [rng.randrange(256) for _ in range(classes)]
    intervals = [(0, 1, 2), *((weight + 511, 1, 1023) for weight in weights), (classes, 1, 43)]
    intervals += [(shape, 1, 256) for shape in shapes]
    shapes += [0] * (42 - classes)
    count = 2 * top + 1 if top < 8 else (lg(2 * top) >> 6) + 1
    levels, sizes = {}, {}

    def value(x, y):
        return 0 if y < 0 else value(0, y - 1) if x < 0 else levels[min(x, width - 1), y]

    places = [(-1, 0), (-2, 0), (-1, -1), (1, -1), (0, -2), (1, -2), (2, -1), (-2, -1), (0, -1)]
    for y, x in np.ndindex(height, width):
        *others, north = (value(x + dx, y + dy) for dx, dy in places)
        total = 128 + 256 * north + sum(a * (other - north) for a, other in zip(weights, others, strict=False))
        near = [sizes.get((x + dx, y + dy), 0) for dx, dy in places]
        activity = sum(near) + 2 * near[0] + near[3] + near[8]
        symbol = rng.randrange(rng.choice([count, min(count, 2 + 2 * y)]))
        low, high = (fast_knot(shapes[lg(activity + 1) >> 7], total - 64 >> 7 & 1, count, symbol + i) for i in (0, 1))
        plain = 1 if symbol < 16 else 1 << (symbol >> 2) - 2
        extra = rng.randrange(plain)
        intervals += [(low, high - low, 4096), (extra, 1, plain)]
        folded = first_folded(symbol) + extra
        error = (folded + 1) // 2 * (1 if folded % 2 == total >> 7 & 1 else -1)
        predicted = clamp(total >> 8, 0, top)
        levels[x, y] = clamp(predicted + error, 0, top)
        sizes[x, y] = abs(levels[x, y] - predicted)
    stack = ReferenceStack(lending=True)
    for low, size, whole in reversed(intervals):
        stack.push(low + stack.pop(size), whole)
    return file_of("fast", np.reshape(list(levels.values()), (height, width, 1)), top, stack.to_bytes())


def forced_fast(image, top, guessing, spare=b""):
    stack = Stack(lending=True)
    fast.encode(plane(image), top, guessing, stack, Meter())
    return file_of("fast", plane(image), top, spare + stack.to_bytes())


def fast_files():
    with_alpha = np.dstack([PAGE, PAGE[::-1, :, 0]])
    yield "guessing_in_colour", forced_fast(PAGE, 255, True)
    yield "guessing_in_grey", forced_fast(PAGE[..., 0], 255, True)
    yield "guessing_in_grey_and_alpha", forced_fast(with_alpha[..., 2:], 255, True)
    yield "guessing_at_16_bits_with_alpha", forced_fast(plane(with_alpha) * 257, 65535, True)
    yield "guessing_in_one_column", forced_fast(PAGE[:, 20:21], 255, True)
    yield "grey_and_alpha", forced_fast(icon(16)[..., 2:], 255, False)
    yield "spare_zero_words", forced_fast(FACE[:8, :8], 255, False, bytes(12))
    yield "arbitrary_16_bits", arbitrary_fast(24, 24, 65535, 42, 511, seed=1)
    yield "arbitrary_8_bits", arbitrary_fast(24, 24, 255, 19, 60, seed=2)
    yield "arbitrary_without_shapes", arbitrary_fast(12, 12, 7, 0, 100, seed=3)


def arbitrary_jpeg(shape, fields, rest):
    """Any payload decodes. It starts with these plain fields, each a value and its bits, which come out inverted."""
    bits = "".join(f"{value ^ (1 << size) - 1:0{size}b}" for value, size in fields)
    bits += "".join(f"{byte:08b}" for byte in rest)
    payload = bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
    return file_of("jpeg", decoded("jpeg", shape, 255, payload), 255, payload)


def jpeg_files():
    """Random bytes decode to what the model finds likely, so they give a picture in the middle of the range."""
    rng = random.Random(0)
    for (across, down), (enlarging, name) in itertools.product(
        [(2, 1), (1, 2), (2, 2)], enumerate(["smooth", "box", "wide"])
    ):
        left, top = rng.randrange(8 * across), rng.randrange(8 * down)
        grid = [(across - 1, 1), (down - 1, 1), (left, 2 + across), (top, 2 + down), (enlarging, 2), (enlarging % 2, 1)]
        shape = (rng.randrange(18, 26), rng.randrange(18, 26), 3)
        yield f"{name}_{across}x{down}", arbitrary_jpeg(shape, [*grid, (rng.randrange(70, 96), 7)], rng.randbytes(1500))
    yield "grey_of_low_quality", arbitrary_jpeg((20, 21, 1), [(5, 3), (7, 3), (23, 7)], rng.randbytes(500))
    yield "grey_with_any_steps", arbitrary_jpeg((20, 21, 1), [(0, 3), (2, 3), (0, 7)], rng.randbytes(700))
    yield "every_answer_yes", arbitrary_jpeg((10, 10, 3), [], b"")
    yield "every_answer_no", arbitrary_jpeg((10, 10, 3), [], b"\xff" * 200)
    yield "largest_values_at_quality_1", arbitrary_jpeg((12, 12, 1), [(0, 3), (0, 3), (1, 7)], b"")
    tables = [[5 + 3 * (k % 5) for k in range(64)], [23 - 4 * (k % 4) for k in range(64)]]
    busy = (FACE[:40, :40] // 2 + noise(40, 40, 3, top=90) + 16).astype(np.uint8)
    yield "own_tables", encoded("jpeg", as_jpeg(busy, qtables=tables, subsampling=0)[0])


def jpeg_refusals():
    yield "two_channels", file_of("jpeg", np.zeros((2, 2, 2)), 255, b""), "model does not fit"
    yield "four_channels", file_of("jpeg", np.zeros((2, 2, 4)), 255, b""), "model does not fit"
    yield "top_below_255", file_of("jpeg", np.zeros((2, 2, 1)), 254, b""), "model does not fit"


def add(folder, name, data):
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError), (folder / f"{name}.ifl").open("xb") as file:
        file.write(data)


def main():
    for area, valid, refused in (
        ("graphics", graphics_files(), graphics_refusals()),
        ("fast", fast_files(), stack_refusals("fast")),
        ("jpeg", jpeg_files(), jpeg_refusals()),
    ):
        for name, data in valid:
            add(GOLDEN / "branches" / area, name, data)
        causes = {}
        for name, data, causes[name] in refused:
            add(GOLDEN / "refused" / area, name, data)
        (GOLDEN / "refused" / area / "causes.json").write_text(json.dumps(causes, indent=2) + "\n")


if __name__ == "__main__":
    main()
