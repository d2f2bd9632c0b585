"""A gzip file comes back from any cutting of the file inside, each part by itself."""

import gzip
import io
import zlib
from itertools import pairwise

import pytest
from isal import igzip
from measurement_files import gzipped, slope

from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Work
from iflowcli.formats.gzipped import describe
from iflowcli.formats.gzipped.replay import replay_stretch
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.formats.readable import WholeFile

PLAIN = slope((4, 200, 150), "i2").tobytes()


def recipes(file, cuts=()):
    plain = describe.inflated(WholeFile(file))
    describer, made, restored = describe.Describer(WholeFile(file), plain, Work()), [], b""
    for start, end in pairwise([0, *cuts, len(plain)]):
        part = plain.read(start, end - start)
        made.append(describer.describe(start, part, end == len(plain))[0])
        restored += b"".join(replay_stretch(made[-1], [part], Work()))
    assert restored == file
    return made


def with_a_name(plain):
    with gzip.GzipFile("a.nii", "wb", 1, file := io.BytesIO(), 0) as writer:
        writer.write(plain)
    return file.getvalue() + bytes(7)


def with_every_field(plain):
    head = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\3\0a\0c" + b"name\0comment\0"
    return head + (zlib.crc32(head) & 0xFFFF).to_bytes(2, "little") + gzipped(plain)[10:]


@pytest.mark.parametrize(
    "write", [gzipped, with_a_name, with_every_field, igzip.compress, lambda plain: gzipped(plain, 0)]
)
@pytest.mark.parametrize("cuts", [(), (352, 353, 400, 100_001, len(PLAIN) - 1)])
def test_any_writer_and_any_cuts(write, cuts):
    recipes(write(PLAIN), cuts)


def test_zlibs_stream_costs_little():
    assert len(recipes(gzipped(PLAIN))[0]) < 80


def test_a_large_file_is_inflated_to_disk_and_parsed_in_windows(monkeypatch):
    monkeypatch.setattr(describe, "_MOST_HELD_BYTES", 1000)
    monkeypatch.setattr(describe, "_SPAN_TOKENS", 1024)
    monkeypatch.setattr(describe, "_MOST_SPAN_BYTES", 12_000)
    file = gzipped(PLAIN, 1)
    assert len(file) > 4 * 12_000 and not isinstance(describe.inflated(WholeFile(file)), WholeFile)
    recipes(file, [120_000])


def test_what_is_not_one_whole_member():
    file = gzipped(PLAIN[:5000])
    with pytest.raises(UnreachableError, match="several gzip members"):
        describe.inflated(WholeFile(file + file))
    with pytest.raises(InputError, match="truncated"):
        describe.inflated(WholeFile(file[:-1]))
    with pytest.raises(InputError, match="damaged gzip data"):
        describe.inflated(WholeFile(file[:-8] + bytes(8)))


def test_a_recipe_needs_all_its_plain_bytes():
    (recipe,) = recipes(gzipped(PLAIN[:5000]))
    with pytest.raises(CorruptError, match="does not fit"):
        list(replay_stretch(recipe, [PLAIN[:4999]], Work()))
