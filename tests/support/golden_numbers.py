"""Makes the golden files for docs/format/numbers.md."""

from dataclasses import replace

import numpy as np
from measurements import KINDS, any_bits, picture_of, terrain
from raw_records import ENVELOPE, FRAMES, PNG, SECTIONS, add_goldens, constant, frame_of, plainly
from raw_records import record as raw_record

from iflowcli.archive.arrays import encode_array
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.numbers import Ruling, to_levels, type_of
from iflowcli.codec.settings import Settings
from iflowcli.container import format as container
from iflowcli.container.numbers import Form, Numbers, Slab
from iflowcli.container.parts import Box, Place
from iflowcli.container.recast import Kind, Recast
from iflowcli.container.record import Frame, Layout, LevelMap, Source
from iflowcli.container.record import Spacing as LevelSpacing
from iflowcli.container.series import Series
from iflowcli.container.wire import prefixed, varints
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import ffi, lib
from iflowcli.native.numbers import MadeRuler, ReadRuler, Spacing, Tract
from iflowcli.picture import Number
from iflowcli.progress import no_progress

QUICK = Settings(1, "fast")
BY_KEY, BY_VALUE, LISTED = Spacing
WHOLE = np.arange(6, dtype="i2").reshape(2, 3)
ONE_TRACT = [Tract(BY_KEY, 6, 1, 1 << 15, 1, 0)]


def file_of(record):
    return b"".join(container.write_record(record))


def with_levels(record, numbers, levels):
    coded = encode_picture(levels, Source.ARRAY, QUICK, no_progress)
    return replace(record, layout=coded.layout, frames=coded.frames, numbers=numbers)


def ruled(array, *runs, is_turned=False):
    """Each run is its count of rows and its tracts."""
    picture = picture_of(array)
    ruling = Ruling([(rows, MadeRuler(type_of(picture.header), tracts)) for rows, tracts in runs], is_turned)
    return with_levels(encode_array(array, QUICK), *to_levels(picture, ruling, 1))


def with_run(record, **changes):
    return replace(record, numbers=record.numbers._replace(runs=(record.numbers.runs[0]._replace(**changes),)))


def read_from(sample_type, levels, tracts, *slabs):
    """The record of whatever those slabs decode to, each with as many rows."""
    blank = np.zeros(levels.shape, sample_type)
    record, kind = ruled(blank, (len(levels), tracts)), type_of(picture_of(blank).header)
    run, picture = record.numbers.runs[0], picture_of(levels.astype("u2"))
    pieces = zip(*(np.split(each, len(slabs)) for each in (picture.frames[0][1], blank[..., None])), slabs, strict=True)
    for piece, samples, slab in pieces:
        ReadRuler(kind, run.tracts, run.listed, run.ruler).decode(piece, *slab, samples)
    runs = (run._replace(slab_rows=len(levels) // len(slabs), slabs=list(slabs)),)
    return with_levels(encode_array(blank, QUICK), Numbers(Form.WORD_LEVELS, runs=runs), picture)


def packed_as(array, field):
    record = encode_array(array, QUICK)
    constant = Layout(LevelMap(LevelSpacing.LINEAR, (0, 1, 0)))
    frames = [Frame(record.frames[0].rect, [])]
    return replace(record, layout=constant, frames=frames, numbers=Numbers(Form.PACKED, packed=field))


def as_the_encoder_writes():
    kinds = "signed with a fill", "stretched", "gain and offset", "decimals", "mostly whole", "wide decimals", "halves"
    for kind in (*kinds, "floats that became doubles", "masked stars", "many sizes", "ramp", "labels"):
        yield kind.replace(" ", "-"), encode_array(KINDS[kind](np.random.default_rng(1), 14), QUICK)


def by_hand():
    rng = np.random.default_rng(2)
    stack = rng.integers(-9, 9, (2, 4, 5)).astype("i1")
    signed, listed = Tract(BY_KEY, 9, 2, 119, 1, 0), np.uint8([119, 120, 123, 124, 130, 136])
    second = [Tract(LISTED, 3, 2, 119, 1, 0, listed=listed)]
    yield "turned-with-two-runs", ruled(stack, (7, [signed]), (3, second), is_turned=True)
    yield "unsigned", ruled(np.uint16([[1, 500, 999], [65535, 1, 0]]), (2, [Tract(BY_KEY, 2, 500, 0, 1, 0)]))
    for name, hills in (("plane", np.add.outer(range(8), range(8))), ("bent", terrain(rng, 8, 0))):
        smooth = np.rint(hills * 10**6).astype("i8")
        yield f"guessed-{name}", ruled(smooth, (8, [Tract(BY_KEY, 200, 300_001, (1 << 63) - 10**7, 1, 0)]))
    flat = np.kron(rng.integers(0, 4, (3, 3)) * 77, np.ones((2, 2))).astype("u4")
    yield "repeats", ruled(flat, (6, [Tract(BY_KEY, 1, 256, 0, 1, 0)]))

    enlarged = replace(ruled(WHOLE, (2, ONE_TRACT)), recast=Recast(Kind.ENLARGED, (2, 0, 1, 0)))
    large = ruled(WHOLE.repeat(2, axis=1), (2, ONE_TRACT))
    yield "enlarged", replace(large, layout=enlarged.layout, frames=enlarged.frames, recast=enlarged.recast)
    for name, array in (("doubles", any_bits(rng, (2, 2), "f8")), ("colours", any_bits(rng, (2, 2, 3), "u2"))):
        yield f"packed-{name}", packed_as(array, plainly(array.tobytes()))


def roundings():
    """Zero, ties, denormals, carries and infinities, in each size of float."""
    for sample_type, mantissa, bias in (("f2", 10, 15), ("f4", 23, 127), ("f8", 52, 1023)):
        starts = [
            (-3, 0),
            (-6, -mantissa - bias - 1),
            ((4 << mantissa) - 4, 0),
            ((4 << mantissa) - 4, bias - mantissa - 1),
        ]
        starts += [((1 << 63) - 4, -2048), ((1 << 63) - 4, -63), (-3, 2047)]
        tracts = [Tract(BY_VALUE, 8, 1, first, 1, place, exponent=power) for place, (first, power) in enumerate(starts)]
        yield f"roundings-{sample_type}", read_from(sample_type, np.arange(56).reshape(7, 8), tracts, Slab(b"", b""))


def any_streams():
    """No encoder writes these, with levels above the top and numbers that wrap."""
    rng = np.random.default_rng(3)
    tracts = [
        Tract(BY_KEY, 2, 3, 5, 1 << 63, 0, fraction=3 << 30, phase=1 << 31),
        Tract(LISTED, 0, 3, 9, 2, 1, listed=np.uint64([9, 1 << 40 | 1, 3])),
        Tract(BY_KEY, 0, 1, 2, 0, 2),
        Tract(BY_KEY, 2, (1 << 64) - 5, 7, 3, 3),
        Tract(BY_KEY, 1, 40, 0, 1, 4),
    ]
    for sample_type in ("i1", "f4", "u8"):
        slabs = [Slab(bytes([first]) + rng.bytes(60), rng.bytes(size)) for first, size in ((200, 70), (3, 0), (255, 9))]
        yield f"any-streams-{sample_type}", read_from(sample_type, rng.integers(0, 7, (9, 6)), tracts, *slabs)


def shared_top():
    tracts = [Tract(BY_KEY, 2, 1, 5, 1, 0), Tract(BY_KEY, 0, 2, 70, 1, 70)]
    return read_from("i1", np.arange(12).reshape(3, 4) % 4, tracts, Slab(bytes(range(90, 99)), b"\x55"))


def refused():
    sound, numbers = ruled(WHOLE, (2, ONE_TRACT)), "its numbers is invalid"
    for name, changes in {
        "no-rows": {"rows": 0, "slab_rows": 0},
        "no-tracts": {"tracts": 0},
        "more-tracts-than-samples": {"tracts": 15},
        "more-listed-than-samples": {"listed": 13},
        "no-slab-rows": {"slab_rows": 0},
    }.items():
        yield name, with_run(sound, **changes), numbers
    for name, changes in {
        "rows": {"rows": 3},
        "slab-rows": {"slab_rows": 3},
        "tracts": {"tracts": 257},
        "listed": {"listed": (1 << 22) + 1},
    }.items():
        yield f"too-many-{name}", with_run(sound, **changes), "out of range"
    yield "unknown-form", replace(sound, numbers=sound.numbers._replace(form=3)), "out of range"
    yield "turned-twice", replace(sound, numbers=sound.numbers._replace(is_turned=2)), "out of range"
    yield "none-for-signed-samples", replace(sound, numbers=None), "kind of file"

    side = 1 << 16
    place = Place(0, True, side, Box(Series(0, side, side, 1, (side, 1, side))))
    tall = replace(sound, place=place, header=sound.header._replace(width=side, height=side, planes=side))
    yield "turned-too-high", replace(tall, numbers=sound.numbers._replace(is_turned=True)), numbers

    plain = replace(sound, place=None, header=sound.header._replace(number=Number.UNSIGNED))
    yield "with-channels", replace(plain, header=plain.header._replace(channels=2)), numbers
    yield "with-few-bits", replace(plain, header=plain.header._replace(depth=4)), numbers
    yield (
        "with-indices",
        replace(plain, source=Source.PNG, header=plain.header._replace(depth=8, indexed=True)),
        numbers,
    )
    yield "with-a-stored-file", replace(plain, source=Source.STORED), "kind of file"

    packed = packed_as(WHOLE, plainly(WHOLE.tobytes()))
    yield "packed-and-turned", replace(packed, numbers=packed.numbers._replace(is_turned=True)), numbers
    yield "packed-and-recast", replace(packed, recast=Recast(Kind.UNWRAPPED, (3,))), "kind of file"
    yield "packed-with-a-segment", replace(packed, layout=sound.layout, frames=sound.frames), "kind of file"
    for name, field in (
        ("short", plainly(bytes(11))),
        ("long", plainly(bytes(13))),
        ("followed", plainly(bytes(12)) + b"\0"),
    ):
        yield f"packed-{name}", packed_as(WHOLE, field), "packed samples"

    yield from ((name, record, "a ruler is invalid") for name, record in invalid_rulers(sound))


def misplaced_sections():
    """Each would be sound, with its samples packed, but for that one rule."""
    samples, packed, unwrapped = np.zeros((1, 1, 1), np.uint8), varints(6, 2, Form.PACKED, 0), varints(2, 2, 1, 1)
    rest = constant(0) + frame_of() + prefixed(plainly(b"\0"))
    for name, sections in (("section-twice", packed + packed), ("section-after-a-recast", unwrapped + packed)):
        yield name, (raw_record(samples, b"\2" + sections + rest, SECTIONS, version=3), "order of its sections")
    yield "section-in-version-2", (raw_record(samples, b"\1" + packed + rest, SECTIONS), "needs section 6")
    surplus = varints(1, 6, 3, Form.PACKED, 0, 0)
    yield (
        "section-with-bytes-left",
        (raw_record(samples, surplus + rest, SECTIONS, version=3), "its numbers is invalid"),
    )
    frames = plainly(b"\0\1") + constant(0) + varints(1, 0, 0, 1, 1) + frame_of() + prefixed(plainly(b"\0"))
    flags = PNG | ENVELOPE | FRAMES | SECTIONS
    yield "with-frames", (raw_record(samples, b"\1" + packed + frames, flags, version=3), "kind of file")


def invalid_rulers(sound):
    floats = ruled(WHOLE.astype("f2"), (2, [Tract(BY_VALUE, 6, 1, 0, 1, 0)]))
    yield "by-value-for-integers", with_run(sound, ruler=floats.numbers.runs[0].ruler)
    listing = ruled(WHOLE, (2, [Tract(LISTED, 3, 2, 1 << 15, 1, 0, listed=np.arange(6, dtype="u2") + (1 << 15))]))
    for name, listed in (("list-too-wide", 1), ("list-too-long", 5), ("list-too-short", 7)):
        yield name, with_run(listing, listed=listed)
    for name, (spacing, levels, width) in {
        "unknown-spacing": (3, 1, 1),
        "no-width": (0, 1, 0),
        "first-tract-shares": (0, 0, 1),
        "tract-of-too-many-levels": (0, 1 << 17, 1),
    }.items():
        yield name, with_run(sound, ruler=first_tract(spacing, levels, width))
    yield "too-many-levels", with_run(sound, tracts=2, ruler=unfinished((BY_KEY, 1 << 16, 1), (BY_KEY, 1, 1, 3**39)))


def unfinished(*tracts):
    """What the encoder has written when it finds the last tract unsound. A long `first` pushes the rest out."""
    array = ffi.new("numbers_tract[]", tracts)
    ruler = ffi.new("numbers_ruler *", ((Number.SIGNED, 16), array, len(tracts)))
    with buffer() as out:
        assert lib.numbers_code_ruler(ruler, ffi.NULL, 0, out) == lib.IFLOW_CORRUPT
        return contents(out)


def first_tract(spacing, levels, width):
    """Its counters are all fresh, so each of these decisions is a plain bit, which the range coder inverts."""
    bits = f"{spacing:02b}"
    for power_of_two in (levels, width):
        bits += f"{power_of_two.bit_length():07b}" + "0" * 6 * (power_of_two > 1)
    bits = (bits + "0" * 24)[: 8 * (len(bits) // 8 + 3)]
    return bytes(255 - byte for byte in int(bits, 2).to_bytes(len(bits) // 8))


if __name__ == "__main__":
    valid = {
        name: file_of(record) for name, record in (*as_the_encoder_writes(), *by_hand(), *roundings(), *any_streams())
    }
    valid["shared-top"] = file_of(shared_top())
    refusals = {name: (file_of(record), cause) for name, record, cause in refused()} | dict(misplaced_sections())
    add_goldens("numbers", valid, refusals)
