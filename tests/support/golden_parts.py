"""Makes the golden files of docs/format/parts.md. Each is a tiny PGM in parts, with places written by hand."""

import hashlib
import zlib
from typing import NamedTuple

from raw_records import (
    ENVELOPE,
    NAMED,
    ORIGINAL,
    PNM,
    SECTIONS,
    TIFF,
    add_goldens,
    constant,
    crc,
    frame_of,
    kind_of,
    plainly,
    sealed,
    strip_table,
)

from iflowcli.container.wire import prefixed, varints

LAST, BOX, HIDES = 1, 2, 4
SPARSE = 1024
NIFTI, GZIPPED_NIFTI = 10, 12
WIDTH = 3
NO_STRIPS = bytes(3)  # a long table, with no thinnings either
LINK, PLACE, ORDER, FOREIGN = "link is invalid", "place is invalid", "repeated or out of order", "different files"


class Stretch(NamedTuple):
    """Other bytes, and then a row of one sample value if it has one."""

    other: bytes = b""
    value: int | None = None
    row: int | None = None  # of its box

    @property
    def data(self):
        return self.other + (b"" if self.value is None else bytes([self.value] * WIDTH))

    @property
    def body(self):
        """From the envelope to the frame."""
        strip = (0, 0, 0, WIDTH, 1, WIDTH, 1, 8, 0, 1, 0, 0, 0, len(self.other), 0)
        table = NO_STRIPS if self.value is None else strip_table(strip)
        return plainly(bytes(6) + prefixed(self.other) + table) + constant(self.value or 0) + frame_of()


def rows_of(*values):
    head = b"P5 %d %d 255\n" % (WIDTH, len(values))
    return [Stretch(b"" if row else head, value, row) for row, value in enumerate(values)]


def word(number):
    return number.to_bytes(4, "little")


def part(stretch, height, fields):
    digest = hashlib.sha256(stretch.data).digest()[:4]
    width = 1 if stretch.value is None else WIDTH
    original = prefixed(b"") + digest if fields.get("has_original", True) else b""
    earlier, later = fields.get("earlier_sections", []), fields.get("later_sections", [])
    rest = b"".join(later) + stretch.body + original + crc(bytes([stretch.value or 0] * width))

    source = fields.get("source", PNM)
    flags = min(source, 7) | ENVELOPE | SECTIONS | ORIGINAL * bool(original) | NAMED * ("name" in fields)
    front = b"\x89IFL" + bytes([fields.get("version", 3), flags]) + (varints(source - 7) if source >= 7 else b"")
    front += varints(width, 1, kind_of(1))
    front += prefixed(fields["name"]) if "name" in fields else b""
    front += varints(len(earlier) + 1 + len(later)) + b"".join(earlier) + varints(4)

    place = varints(fields["has"] | BOX * (stretch.row is not None), fields["number"], fields.get("pages", 1))
    if stretch.row is not None:
        fill = (0, fields["fill"]) if "fill" in fields else ()
        place += varints(SPARSE * bool(fill), 0, 1, WIDTH, height, 2, height, WIDTH, *fill)
        place += varints(*fields.get("corner", (0, 0, stretch.row)))
    if fields["number"] == 0 and fields["has"] & LAST:
        return sealed(front + prefixed(place + fields.get("surplus", b"")) + rest)
    after = fields.get("after", zlib.crc32(digest, fields["before"]))
    place += varints(fields["file_bytes"], fields["start"], fields["size"]) + word(fields["before"]) + word(after)
    place += varints(len(rest) + 4 + fields.get("more_rest", 0)) + fields.get("surplus", b"")
    head = front + varints(len(place) + 4) + place
    return sealed(head + word(zlib.crc32(head) ^ fields.get("head_error", 0)) + rest)


def parts(stretches, changes=None, height=None):
    """`changes` has, for a part's number, the fields that are not to be as they should."""
    height = height or max(sum(stretch.row is not None for stretch in stretches), 1)
    records, start, before = [], 0, 0
    for number, stretch in enumerate(stretches):
        fields = {"has": LAST * (number == len(stretches) - 1), "number": number, "before": before}
        fields |= {"file_bytes": sum(len(each.data) for each in stretches), "start": start, "size": len(stretch.data)}
        records.append(part(stretch, height, fields | (changes or {}).get(number, {})))
        start, before = start + len(stretch.data), zlib.crc32(hashlib.sha256(stretch.data).digest()[:4], before)
    return records


def valid():
    first, second = rows_of(7, 9)
    yield "two-rows", parts(rows_of(7, 7))
    yield "only-part", parts(rows_of(7))
    yield "bytes-around", parts([Stretch(first.other), first._replace(other=b""), second, Stretch(b"\n# the end\n")])
    yield "empty-stretches", parts([Stretch(), first, Stretch(), second, Stretch()])
    yield "picture-of-no-page", parts([first, second, Stretch(b"\n# ", ord("a"))])
    yield "row-kept-as-bytes", parts([first, Stretch(second.data)], {1: {"has": LAST | HIDES}}, height=2)
    yield "rows-from-the-bottom", parts([first._replace(row=1), second._replace(row=0)])
    yield "two-boxes-in-one-place", parts([first, second._replace(row=0)])
    hiding = {0: {"fill": 5}, 1: {"has": LAST | HIDES}}
    yield "sparse-row-kept-as-bytes", parts([first, Stretch(second.data)], hiding, height=2)
    yield "two-files", parts([first, second]) + parts(rows_of(1, 2, 3))
    yield "name-and-section", parts([first, second], {0: {"name": b"a.pgm", "later_sections": [b"\x63\1x"]}})


def refused():
    rows, size = rows_of(7, 8, 9), 20
    first, second, third = parts(rows)
    yield "cut-at-a-part", [first, second], "all from part 2 on"
    yield "first-missing", [second, third], "lacks part 0"
    yield "middle-missing", [first, third], "lacks part 1"
    yield "repeated", [first, second, second, third], ORDER
    yield "last-repeated", [first, second, third, third], "lacks parts 0 to 1"
    yield "reordered", [first, third, second], "lacks part 1"
    yield "interrupted-by-a-file", [first, *parts(rows_of(7)), second, third], "another file"
    yield "foreign", [first, second, parts(rows_of(6, 8, 9))[2]], FOREIGN
    for name, change, cause in (
        ("other-source", {"source": TIFF}, FOREIGN),
        ("other-pages", {"pages": 2}, FOREIGN),
        ("other-file-bytes", {"file_bytes": size + 1}, FOREIGN),
        ("other-start", {"start": 13}, FOREIGN),
        ("wrong-head-crc", {"head_error": 1}, "lacks part 1"),
        ("wrong-after", {"after": 0}, f"{FOREIGN}|{LINK}"),
    ):
        yield name, parts(rows, {1: change}), cause
    for name, change, cause in (
        ("last-after-wrong", {"after": 0}, LINK),
        ("last-rest-wrong", {"more_rest": 1}, LINK),
        ("last-without-original", {"has_original": False}, LINK),
        ("last-ends-early", {"size": 2}, "all from part 2 on"),
    ):
        yield name, parts(rows, {2: change}), cause
    for name, change in (
        ("first-starts-late", {"start": 1, "size": 13}),
        ("first-has-before", {"before": 1}),
        ("stretch-past-the-end", {"size": size + 1}),
    ):
        yield name, parts(rows, {0: change})[:1], PLACE
    yield "in-gzip-and-not", parts(rows[:2], {0: {"source": NIFTI}, 1: {"source": GZIPPED_NIFTI}}), FOREIGN
    yield "wrong-size", parts(rows, {1: {"size": 2}, 2: {"start": 16, "size": 4}}), "not as long as its link says"
    for name, change, cause in (
        ("unknown-flag", {"has": LAST | 8}, "out of range"),
        ("surplus", {"surplus": b"\0"}, PLACE),
        ("not-the-first-section", {"earlier_sections": [b"\x63\0"]}, "order of its sections"),
        ("in-version-2", {"version": 2}, "needs section 4"),
        ("series-beyond-the-pages", {"pages": 0}, PLACE),
        ("box-beyond-the-planes", {"corner": (1, 0, 0)}, PLACE),
        ("box-beyond-the-width", {"corner": (0, 1, 0)}, PLACE),
        ("box-beyond-the-height", {"corner": (0, 0, 1)}, PLACE),
    ):
        yield name, parts(rows_of(7), {0: change}), cause


if __name__ == "__main__":
    taken = {name: b"".join(records) for name, records in valid()}
    add_goldens("parts", taken, {name: (b"".join(records), cause) for name, records, cause in refused()})
