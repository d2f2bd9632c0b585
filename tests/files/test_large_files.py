"""A file of parts goes through every route of a job a part at a time, and is removed only when it is safe."""

import io
import os
import tarfile
import tempfile
import weakref
from pathlib import Path

import numpy as np
import pytest
from commands import names
from parted import BUDGET, QUICK, compressed, parts_of, piped, restored, samples, small_parts, tiff_of  # noqa: F401

import iflowcli
from iflowcli.archive import pack_parts
from iflowcli.archive.excerpts import Excerpt
from iflowcli.codec.settings import Settings
from iflowcli.files import batch, job, output, sources
from iflowcli.files.job import Action, Job
from iflowcli.formats.on_disk import OnDisk, Spool

pytestmark = pytest.mark.usefixtures("small_parts")
DATA = tiff_of(samples(12, 32, 32))
PGM = b"P5 100 150 255\n" + samples(150, 100, dtype="u1").tobytes()


@pytest.fixture
def stack(folder):
    Path("a.tif").write_bytes(DATA)
    return Path("a.tif")


@pytest.fixture
def reads(monkeypatch):
    """The size of each read from disk, but for those in blocks of a fixed size."""
    sizes, read = [], OnDisk.read
    monkeypatch.setattr("iflowcli.formats.readable._BLOCK_BYTES", 1000)
    monkeypatch.setattr(OnDisk, "read", lambda self, offset, size: sizes.append(size) or read(self, offset, size))
    return sizes


def after_the_first_part(monkeypatch, act):
    encode, calls = pack_parts.encode_picture, []

    def encode_and_act(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            act()
        return encode(*arguments)

    monkeypatch.setattr(pack_parts, "encode_picture", encode_and_act)


def overwrite(path, at, keeps_time):
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(at)
        file.write(b"\xff")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + (0 if keeps_time else 10**9)))


def test_there_and_back_with_rm_reads_no_more_than_a_part_at_once(stack, reads):
    there = iflowcli.compress_file(stack, remove=True, fast=True)
    ifl = there.output.read_bytes()
    assert names(Path()) == ["a.tif.ifl"] and ifl == compressed(DATA)[0]
    assert (there.input_bytes, there.output_bytes, *there.pixels_by_model.values()) == (len(DATA), len(ifl), 12 * 1024)
    assert job.run(Job(Action.TEST, there.output, None, QUICK)).input_bytes == len(ifl)
    iflowcli.decompress_file(there.output, remove=True, exact=False)
    assert names(Path()) == ["a.tif"] and stack.read_bytes() == DATA
    assert BUDGET.sample_bytes <= max(reads) <= BUDGET.sample_bytes + BUDGET.other_bytes


def test_verifying_a_conversion_reads_no_more_than_a_part_at_once(folder, reads):
    Path("a.ifl").write_bytes(compressed(DATA)[0])
    iflowcli.decompress_file("a.ifl", "a.npy", verify=True)
    assert np.array_equal(np.load("a.npy"), samples(12, 32, 32))
    assert max(reads) <= BUDGET.sample_bytes + BUDGET.other_bytes


@pytest.mark.parametrize(("name", "excerpt"), [("a.npy", None), ("f%d.pgm", None), ("a.pgm", Excerpt(3, None))])
def test_a_conversion_that_does_not_read_back_is_not_kept(folder, monkeypatch, name, excerpt):
    Path("a.ifl").write_bytes(compressed(DATA)[0])
    write_all = output.write_all
    monkeypatch.setattr(output, "write_all", lambda file, pieces: write_all(file, [b"".join(pieces)[::-1]]))
    converting = Job(Action.DECOMPRESS, Path("a.ifl"), Path(name), QUICK, verify=True, suffix=Path(name).suffix)
    with pytest.raises(iflowcli.VerifyError):
        job.run(converting._replace(is_numbered="%" in name, excerpt=excerpt))
    assert names(folder) == ["a.ifl"]


def test_no_earlier_part_is_held_while_one_is_coded(stack, monkeypatch):
    class Stretch(bytearray):
        """Unlike bytes, it can be weakly referred to."""

    taken, read = [], pack_parts.read_within

    def read_alone(*arguments):
        assert not any(earlier() for earlier in taken)
        taken.append(weakref.ref(stretch := Stretch(read(*arguments))))
        return stretch

    monkeypatch.setattr(pack_parts, "read_within", read_alone)
    iflowcli.compress_file(stack, remove=True, fast=True)
    assert len(taken) > 3


def test_threads_change_no_byte():
    data = DATA + b"other bytes " * 1000
    ifl = compressed(data, threaded := Settings(3, fast=True))[0]
    assert ifl == compressed(data)[0] and restored(ifl, threaded) == data


def test_an_output_that_is_there_counts_as_done_only_if_it_verifies(stack, reads):
    Path("a.tif.ifl").write_bytes(compressed(DATA[:-1] + b"\1")[0])
    with pytest.raises(iflowcli.FileError, match="does not match"):
        iflowcli.compress_file(stack, remove=True)
    Path("a.tif.ifl").write_bytes(ifl := compressed(DATA)[0])
    with pytest.raises(iflowcli.FileError, match="holds the same picture"):
        iflowcli.compress_file(stack)
    iflowcli.compress_file(stack, remove=True)
    assert names(Path()) == ["a.tif.ifl"] and Path("a.tif.ifl").read_bytes() == ifl
    stack.write_bytes(DATA)
    iflowcli.compress_file(stack, remove=True, name=True)
    assert parts_of(named := Path("a.tif.ifl").read_bytes())[0].load().name == b"a.tif" and restored(named) == DATA
    stack.write_bytes(DATA)
    iflowcli.decompress_file("a.tif.ifl", remove=True)
    assert names(Path()) == ["a.tif"] and max(reads) <= BUDGET.sample_bytes + BUDGET.other_bytes


def test_an_output_that_is_cut_at_the_end_of_a_part_is_not_done(stack):
    ifl = compressed(DATA)[0]
    Path("a.tif.ifl").write_bytes(ifl[: parts_of(ifl)[-1].start])
    with pytest.raises(iflowcli.FileError, match="already exists"):
        iflowcli.compress_file(stack, remove=True)
    assert stack.read_bytes() == DATA


@pytest.mark.parametrize("act", [lambda path: overwrite(path, 500, False), lambda path: os.truncate(path, 9000)])
def test_a_file_that_changes_meanwhile_gives_no_output(stack, monkeypatch, act):
    after_the_first_part(monkeypatch, lambda: act(stack))
    with pytest.raises(iflowcli.FileError, match="changed while it was being read"):
        iflowcli.compress_file(stack, fast=True)
    assert names(Path()) == ["a.tif"]


def test_a_change_that_no_time_betrays_still_keeps_the_input(stack, monkeypatch):
    monkeypatch.setattr("iflowcli.files.removal._is_unchanged", lambda *_: True)
    after_the_first_part(monkeypatch, lambda: overwrite(stack, 500, True))
    with pytest.raises(iflowcli.FileError, match="so it was kept"):
        iflowcli.compress_file(stack, fast=True, remove=True)
    assert stack.exists()


@pytest.mark.parametrize("fault", ["a wrong part", "a lost part"])
def test_verifying_finds_a_fault_of_our_own(stack, monkeypatch, fault):
    written = pack_parts._written

    def spoilt(*arguments):
        parts = list(written(*arguments))
        return iter(parts[:-1] if fault == "a lost part" else [*parts[:-1], parts[-1]._replace(data=b"other")])

    monkeypatch.setattr(pack_parts, "_written", spoilt)
    with pytest.raises(iflowcli.VerifyError):
        iflowcli.compress_file(stack, fast=True, remove=True)
    assert names(Path()) == ["a.tif"]


@pytest.mark.parametrize("data", [DATA, tiff_of(samples(40, 40, dtype="c8"))], ids=["samples", "other bytes"])
def test_progress_counts_every_part_as_it_goes(stack, data):
    stack.write_bytes(data)
    jobs = [
        Job(Action.COMPRESS, stack, Path("a.ifl"), QUICK, verify=True),
        Job(Action.DECOMPRESS, Path("a.ifl"), Path("b.tif"), QUICK),
    ]
    for one in jobs:
        steps, total = [], batch.peek_pixels(one)
        job.run(one, steps.append)
        assert total == (12 * 1024 if data is DATA else len(data))
        assert sum(steps) == pytest.approx(total) and max(steps) <= total / 5


def test_a_pipe_gives_each_image_the_parts_that_a_file_gives(reads):
    ifl = compressed(piped(PGM + DATA))[0]
    assert ifl == b"".join(compressed(data)[0] for data in (PGM, DATA)) and reads
    assert restored(piped(ifl)) == PGM + DATA


@pytest.mark.parametrize("room", [None, 3000])
def test_a_pipe_is_held_in_memory_if_there_is_no_room_to_spool_it(monkeypatch, room):
    extend = Spool.extend

    def fill_up(self, data):
        if len(self) + len(data) > room:
            raise OSError("no space")
        extend(self, data)

    if room:
        monkeypatch.setattr(Spool, "extend", fill_up)
        monkeypatch.setattr("iflowcli.formats.feed._PIECE_BYTES", 500)
    else:
        monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder")
    assert compressed(piped(PGM)) == compressed(PGM)


def test_large_members_of_a_tar_archive(reads):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in {"a.tif": DATA, "cut.pgm": PGM[:-9], "b.pgm": PGM}.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    ifl = compressed(piped(file.getvalue()))[0]
    assert compressed(DATA)[0] in ifl and compressed(PGM)[0] in ifl and reads
    assert restored(ifl + bytes(700)) == restored(piped(ifl + bytes(700))) == file.getvalue()


def test_an_interrupted_capture_keeps_only_whole_images(folder, monkeypatch):
    small = b"P5 2 2 255\nabcd"
    monkeypatch.setattr(sources.sys, "stdin", io.TextIOWrapper(io.BytesIO(small + PGM)))
    after_the_first_part(monkeypatch, lambda: os.read(-1, 1))
    with pytest.raises(iflowcli.FileError, match="1 finished image is kept"):
        job.run(Job(Action.COMPRESS, None, Path("a.ifl"), QUICK))
    assert restored(Path("a.ifl").read_bytes()) == small
