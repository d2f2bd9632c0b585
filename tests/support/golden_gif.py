"""Adds the golden files for GIF: every kind of departure, and a file for each rule that refuses one."""

import json
from dataclasses import replace

import numpy as np
from gifs import Habits, Picture, looping, make_gif
from goldens import GOLDEN
from images import noise

from iflowcli.archive.pack import pack
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.container.record import Source
from iflowcli.container.wire import packed
from iflowcli.formats.gif.envelope import parse_envelope
from iflowcli.formats.table import GIF
from iflowcli.picture import Rect
from iflowcli.stages import finish

TABLE = noise(256, 3)
COMMENT = b"!\xfe\xff" + bytes(255) + b"\0"  # or a tiny file would be stored
SMALL = noise(9, 11, top=3)


def with_codes(codes, root_bits=2, lead=COMMENT):
    whole = make_gif(5, 4, TABLE, [Picture(np.zeros((4, 5), np.uint8), lead=lead)])
    head = whole[: whole.index(b",", 13 + TABLE.size + len(lead)) + 10]
    return head + bytes([root_bits, len(codes)]) + codes + b"\0;"


def valid_gifs():
    frames = [
        Picture(SMALL, 2, 1, lead=COMMENT + looping(2), transparent=1, disposal=3, delay=7, interlaced=True),
        Picture(SMALL, 3, 3, TABLE[9:13], transparent=2, disposal=2, root_bits=2, lead=b"\0"),
        Picture(SMALL[:4] + 2, 8, 9, TABLE[20:24], transparent=2, disposal=4, delay=300),
        Picture(SMALL[:1, :2], 0, 0, disposal=1),
    ]
    habits = [
        Habits(starts_clear=False, clear_chance=0.1, ending=("clear", "end"), cuts=(7,)),
        Habits(shorter_chance=0.5, takes_newest=True, padding=127, surplus=b"more", cuts=(3, 9)),
        Habits(shorter_chance=1, ending=()),
        Habits(clears_at=270, ending=("clear",) * 200),
    ]
    full = noise(2, 1100)  # with 11 root bits, these fill the table
    filling = [Habits(), Habits(clears_at=None)]
    return {
        "frames": make_gif(14, 12, TABLE, frames),
        "no-table": make_gif(0, 0, None, [Picture(SMALL, lead=COMMENT)], tail=b",\1\0cut short"),
        "habits": make_gif(11, 9, TABLE, [Picture(SMALL, root_bits=8, habits=habit) for habit in habits]),
        "full-table": make_gif(1100, 2, TABLE, [Picture(full, root_bits=11, habits=habit) for habit in filling]),
        "early-end": with_codes(b"\x4c\x01"),
        "filled-with-no-root": with_codes(b"\x4c\x01", lead=COMMENT + b"!\xf9\4\1\0\0\xc8\0"),
        "invalid-code": with_codes(b"\xcc\xff"),
        "no-root": with_codes(b"\x00\x08\x10\x20\x00", root_bits=11),
        "long-last-string": with_codes(bytes.fromhex("848fa9cb05")),
    }


def record_of(gif, **settings):
    record = finish(pack(gif, GIF, Settings(model="graphics", **settings))).record
    assert record.source == Source.GIF
    return record


def refused_records():
    """Each name's record, and what its message must say."""
    good = record_of(make_gif(11, 9, TABLE, [Picture(SMALL, lead=COMMENT, root_bits=2)]))
    envelope = parse_envelope(good.envelope, good.header, 1)
    head = envelope.heads[0]

    def with_envelope(**changes):
        return replace(good, envelope=envelope._replace(**changes).to_bytes())

    def with_recipe(cuts, departures, record=good):
        return replace(record, original=record.original._replace(recipe=packed(cuts) + departures))

    def of_zeros(count):
        return record_of(
            make_gif(count, 1, TABLE, [Picture(np.zeros((1, count), np.uint8), lead=COMMENT, root_bits=2)])
        )

    blocks, codes = "GIF blocks are invalid", "does not decode"
    # With fresh counters every bit is at even odds, so these bytes are the answers with each bit inverted.
    return {
        "header": (replace(good, header=good.header._replace(interlaced=True)), blocks),
        "first-empty": (with_envelope(first=Rect(0, 0, 0, 9)), blocks),
        "first-outside": (with_envelope(first=Rect(1, 0, 11, 9)), blocks),
        "root-bits": (with_envelope(heads=[head._replace(root_bits=12)]), blocks),
        "lead-block": (with_envelope(heads=[head._replace(lead=head.lead + b",")]), blocks),
        "lead-cut": (with_envelope(heads=[head._replace(lead=head.lead[:-1])]), "truncated"),
        "cuts-sum": (with_recipe(b"\0\1\1\0", b"\xff" * 9), "do not add up"),
        "shorter-than-one": (with_recipe(b"", bytes([0b0101_1111])), codes),
        "shorter-by-too-much": (with_recipe(b"", bytes([0b1010_1111, 0b1011_1111]), of_zeros(3)), codes),
        "other-past-the-end": (with_recipe(b"", bytes([0b1001_1111]), of_zeros(1)), codes),
        "other-root": (with_recipe(b"", bytes([0b0011_0011, 0xFF])), "original's checksum"),
        "other-no-string": (with_recipe(b"", bytes([0b0010_0011])), codes),
    }


def main():
    valid, refused = GOLDEN / "branches" / "gif", GOLDEN / "refused" / "gif"
    records = {valid / f"{name}.ifl": record_of(gif) for name, gif in valid_gifs().items()}
    records[valid / "no-recipe.ifl"] = record_of(valid_gifs()["full-table"], exact=False)
    spare = record_of(valid_gifs()["early-end"])
    recipe = bytes(spare.original.recipe)
    assert recipe.startswith(packed(b""))
    spare.original = spare.original._replace(recipe=packed(b"\xff\0left over") + recipe[1:])
    records[valid / "spare-cuts.ifl"] = spare
    records |= {refused / f"{name}.ifl": record for name, (record, _) in refused_records().items()}
    for path, record in records.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.write_bytes(b"".join(write_record(record)))
    causes = {name: cause for name, (_, cause) in refused_records().items()}
    (refused / "causes.json").write_text(json.dumps(causes, indent=0) + "\n")


if __name__ == "__main__":
    main()
