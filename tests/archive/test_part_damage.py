"""Parts that are missing, out of place or damaged are refused and named, and the other pages can still be had."""

import numpy as np
import pytest
from parted import QUICK, compressed, parts_of, piped, restored, samples, small_parts, tiff_of  # noqa: F401

from iflowcli.archive.listing import list_files
from iflowcli.archive.opening import sole_file
from iflowcli.errors import CorruptError, IflowError
from iflowcli.formats.readable import WholeFile

pytestmark = pytest.mark.usefixtures("small_parts")
STACK = samples(8, 32, 32)


def records_of(stack):
    """Four, of two pages each."""
    ifl = compressed(tiff_of(stack))[0]
    return [ifl[part.start : part.end] for part in parts_of(ifl)]


def sound_pages(ifl):
    """The numbers of those that can be had. None may be wrong."""
    opened, numbers = sole_file(ifl, QUICK), []
    for number, expected in enumerate(STACK):
        try:
            assert np.array_equal(opened.page(number).samples()[..., 0], expected)
            numbers.append(number)
        except CorruptError:
            pass
    return numbers


def flipped(record, at, bits=1):
    return record[:at] + bytes([record[at] ^ bits]) + record[at + 1 :]


@pytest.mark.parametrize("given_as", [bytes, piped])
@pytest.mark.parametrize(
    ("order", "message"),
    [
        ("0", "truncated, or damaged: it lacks all from part 1 on"),
        ("012", "all from part 3 on"),
        ("123", "lacks part 0 "),
        ("3", "lacks parts 0 to 2 "),
        ("013", "lacks part 2 "),
        ("01123", "repeated or out of order"),
        ("00123", "repeated or out of order"),
        ("01233", "lacks parts 0 to 2 "),
        ("0213", "out of order|lacks part 1 "),
        ("010123", "repeated or out of order"),
    ],
)
def test_parts_out_of_place_are_refused(order, message, given_as):
    records = records_of(STACK)
    with pytest.raises(CorruptError, match=message):
        restored(given_as(b"".join(records[int(number)] for number in order)))


@pytest.mark.parametrize("given_as", [bytes, piped])
def test_parts_of_two_files_that_differ_in_one_early_sample_do_not_mix(given_as):
    other = STACK.copy()
    other[0, 0, 0] += 1
    ours, theirs = records_of(STACK), records_of(other)
    for mixed in ([*ours[:3], theirs[3]], [theirs[0], *ours[1:]], [*ours[:2], theirs[2], ours[3]]):
        with pytest.raises(CorruptError, match="made from different files"):
            restored(given_as(b"".join(mixed)))
    assert restored(given_as(b"".join(ours + theirs))) == tiff_of(STACK) + tiff_of(other)


@pytest.mark.parametrize("given_as", [bytes, piped])
def test_another_file_cannot_stand_for_the_last_parts(given_as):
    with pytest.raises(CorruptError, match=r"another file|all from part 2 on"):
        restored(given_as(b"".join(records_of(STACK)[:2]) + compressed(tiff_of(STACK[0]))[0]))


@pytest.mark.parametrize("damaged", range(4))
def test_damage_anywhere_in_a_part_is_named_and_costs_only_its_pages(damaged):
    records = records_of(STACK)
    record, link = records[damaged], parts_of(b"".join(records))[damaged].place.link
    name = rf"part {damaged} (on )?\(bytes {link.start} to {link.end - 1} of the original; pages {2 * damaged} to "
    changes = [flipped(record, at, 1 << at % 8) for at in (*range(0, 70, 2 if damaged else 1), 900, len(record) - 1)]
    changes += [bytes(200) + record[200:], record[:500] + record[700:], record[:500] + bytes(9) + record[500:]]
    for changed in changes:
        ifl = b"".join([*records[:damaged], changed, *records[damaged + 1 :]])
        with pytest.raises(CorruptError, match=name):
            restored(ifl)
        with pytest.raises(IflowError):
            restored(piped(ifl))
        assert sound_pages(ifl) == [page for page in range(8) if page // 2 != damaged]


def test_a_truncated_file_keeps_its_first_pages():
    records = records_of(STACK)
    assert sound_pages(records[0] + records[1] + records[2][:300]) == [0, 1, 2, 3]


def test_damage_that_may_hide_a_whole_file_is_never_passed_over():
    records, small = records_of(STACK), compressed(tiff_of(STACK[0]))[0]
    for ifl in (b"".join([flipped(small, 0), *records]), b"".join([*records[:3], flipped(records[3], 0), small])):
        with pytest.raises(CorruptError):
            list(list_files(WholeFile(ifl)))


class Counting(WholeFile):
    bytes_read = 0

    def read(self, offset, size):
        self.bytes_read += size
        return super().read(offset, size)


def test_listing_reads_only_the_start_of_each_part(monkeypatch):
    monkeypatch.setattr("iflowcli.archive.listing._WINDOW_BYTES", 64)
    (listed,) = list_files(file := Counting(b"".join(records_of(STACK))))
    assert len(listed.records) == 4 and file.bytes_read < len(file) / 10


def test_a_file_of_false_starts_costs_little():
    start = records_of(STACK)[0][:12]
    with pytest.raises(CorruptError):
        list(list_files(file := Counting(start * 50_000)))
    assert file.bytes_read < 10 * len(file)
