"""A JPEG's .ifl works wherever a PNG's does."""

import io
import json
import select
import subprocess
import tarfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import IFLOW, iflow, names
from golden_jpeg_files import AREA, in_bands, picture_checksum, record_of, written
from images import ROOT, SHARED, astronaut, needs_shared
from jpegs import END, UNREAD, USUAL, Jpeg, as_pillow_shows, exif, saved, segment, with_segments
from PIL import Image, ImageOps, ImageSequence

import iflowcli
import iflowcli.pillow
from iflowcli.archive.pack import pack, store
from iflowcli.archive.previews import file_for_viewer
from iflowcli.archive.streams import split_images, split_records
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.bands import encode_jpegs
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.files.batch import peek_pixels
from iflowcli.files.job import Action, Job
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.jpeg import dissect
from iflowcli.formats.table import JPEG
from iflowcli.models import registry
from iflowcli.models.blocks.model import export_blocks
from iflowcli.stages import finish

FRAMES = [saved(astronaut()[top : top + 40, 190:240], optimize=True) for top in (80, 90, 100)]
PHOTO = FRAMES[0]
TURNED = with_segments(PHOTO, exif(6, FRAMES[1]))
ARITHMETIC = PHOTO.replace(b"\xff\xc0", b"\xff\xc9")


def packed(jpeg, **options):
    return b"".join(finish(pack(jpeg, JPEG, Settings(**options))).pieces)


def restored(data, **options):
    return b"".join(unpack(open_record(data), Settings(**options)))


def test_the_command_takes_a_jpeg_there_and_back(folder):
    Path("a.jpg").write_bytes(TURNED)
    iflow("compress", "--rm", "a.jpg")
    assert names(folder) == ["a.jpg.ifl"] and Path("a.jpg.ifl").stat().st_size < 0.8 * len(TURNED)
    told = json.loads(iflow("info", "--json", "a.jpg.ifl").stdout)
    assert [told[key] for key in ("format_version", "width", "height", "channels", "exact")] == [3, 50, 40, 3, True]
    assert (told["original_format"], told["pixels_by_model"]) == ("jpg", {"blocks": 2000})
    iflow("view", "--thumbnail", "25", "small.png", "a.jpg.ifl")
    assert Image.open("small.png").size == (20, 25)
    iflow("decompress", "--rm", "a.jpg.ifl")
    assert names(folder) == ["a.jpg", "small.png"] and Path("a.jpg").read_bytes() == TURNED


@pytest.mark.parametrize("options", [{"exact": False}, {"fast": True}, {"best": True}, {"model": "photo"}])
def test_no_option_changes_what_is_kept(folder, options):
    Path("a.jpg").write_bytes(PHOTO)
    assert iflowcli.compress_file("a.jpg", remove=True, **options).output.read_bytes() == packed(PHOTO)
    assert not iflowcli.decompress_file("a.jpg.ifl", exact=False, remove=True).warnings
    assert Path("a.jpg").read_bytes() == PHOTO


def test_a_model_of_ones_own_is_named_and_needed(tmp_path):
    own = tmp_path / "own.safetensors"
    own.write_bytes(export_blocks("bricks", registry.shipped("blocks").experts))
    data = packed(PHOTO, model=own)
    assert restored(data, model=own) == PHOTO
    with pytest.raises(iflowcli.ModelError, match="bricks"):
        restored(data)


def test_what_cannot_be_modelled_is_stored_with_a_warning(folder):
    Path("a.jpg").write_bytes(ARITHMETIC)
    result = iflowcli.compress_file("a.jpg", remove=True)
    assert result.warnings == ("was stored as it is, since it uses arithmetic coding",)
    assert result.pixels_by_model == {"stored": 2000}
    with pytest.raises(iflowcli.InputError, match="arithmetic coding"):
        iflowcli.decode(result.output.read_bytes())
    assert iflowcli.decompress_file("a.jpg.ifl").output.read_bytes() == ARITHMETIC


def test_a_few_bytes_that_claim_a_huge_picture_are_stored():
    size = PHOTO.index(b"\xff\xc0") + 5
    archived = finish(pack(PHOTO[:size] + b"\x70\0\x70\0" + PHOTO[size + 4 :], JPEG, Settings()))
    assert archived.flaw == "nearly all of its picture is missing"


def test_a_few_bytes_that_ask_for_many_passes_are_stored():
    frame = segment(0xDB, bytes(65)) + segment(0xC2, b"\x08\x10\0\x10\0\1\1\x11\0")
    jpeg = b"\xff\xd8" + frame + segment(0xDA, b"\1\1\0\1\x3f\0") * 256 + END
    assert finish(pack(jpeg, JPEG, Settings())).flaw == "nearly all of its picture is missing"


def test_a_file_that_does_not_come_back_is_stored(monkeypatch):
    monkeypatch.setattr(dissect, "restore", lambda *_: [PHOTO[:-3] + b"\0" + END])
    assert "could not be rebuilt" in finish(pack(PHOTO, JPEG, Settings())).flaw


def test_folders_give_up_their_jpegs_only_when_asked(folder):
    Path("in").mkdir()
    for number, frame in enumerate(FRAMES):
        Path(f"in/{number}.jpeg").write_bytes(frame)
    assert iflowcli.compress_files(["in"], all_formats=True, remove=True) == []
    with pytest.raises(iflowcli.InputError, match="is a JPEG, not a PNG"):
        iflowcli.compress_png(PHOTO)
    with ThreadPoolExecutor(2) as pool:
        iflowcli.compress_files(["in"], include="jpeg", remove=True, executor=pool)
        assert names(folder) == [f"in/{number}.jpeg.ifl" for number in range(3)]
        iflowcli.decompress_files(["in"], executor=pool)
    assert [Path(f"in/{number}.jpeg").read_bytes() for number in range(3)] == FRAMES


def test_a_batch_knows_the_size_behind_long_metadata(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(with_segments(PHOTO, exif(1, bytes(60000))))
    assert peek_pixels(Job(Action.COMPRESS, path, None, Settings())) == 2000


def test_samples_are_as_they_lie_and_conversions_are_upright(folder):
    samples, data = as_pillow_shows(TURNED), packed(TURNED)
    assert np.array_equal(iflowcli.decode(data), samples)
    assert np.array_equal(Image.open(io.BytesIO(iflowcli.decompress_png(data))), np.rot90(samples, -1))
    assert file_for_viewer(open_record(data), Settings()) == (TURNED, ".jpg")
    Path("a.jpg.ifl").write_bytes(data)
    assert iflowcli.decompress_file("a.jpg.ifl", "b.jpeg").output.read_bytes() == TURNED


def test_a_stored_jpeg_is_shown_too():
    data = b"".join(store(TURNED, record_of(TURNED).header, Settings()).pieces)
    assert np.array_equal(Image.open(io.BytesIO(iflowcli.decompress_png(data))), np.rot90(as_pillow_shows(TURNED), -1))
    assert np.array_equal(Image.open(io.BytesIO(data)), as_pillow_shows(TURNED))


@pytest.mark.parametrize(
    "jpeg", [TURNED, USUAL["cmyk"](), USUAL["further-images"](), saved(astronaut()[:40, :40], icc_profile=b"a profile")]
)
def test_pillow_sees_the_jpeg(folder, jpeg):
    Path("a.ifl").write_bytes(packed(jpeg))
    with Image.open("a.ifl") as ours, Image.open(io.BytesIO(jpeg)) as theirs:
        assert (ours.format, ours.mode, ours.size, ours.info) == ("IFL", theirs.mode, theirs.size, theirs.info)
        assert np.array_equal(ImageOps.exif_transpose(ours), ImageOps.exif_transpose(theirs))


def test_pillow_decodes_the_picture_only_when_it_is_loaded():
    record = record_of(TURNED)
    record.checksum ^= 1
    image = Image.open(io.BytesIO(written(record)))
    assert image.getexif()[0x112] == 6
    with pytest.raises(OSError, match="do not match their checksum"):
        image.load()


def test_pillow_gets_pages_where_it_would_not_read_the_jpeg():
    stream = Image.open(io.BytesIO(b"".join(map(packed, FRAMES))))
    assert np.array_equal([np.asarray(f) for f in ImageSequence.Iterator(stream)], [as_pillow_shows(f) for f in FRAMES])
    data = packed(UNREAD["late-height"]())
    assert np.array_equal(Image.open(io.BytesIO(data)), as_pillow_shows(bytes(Jpeg())))


def test_motion_jpeg_is_compressed_as_it_arrives():
    with subprocess.Popen([*IFLOW, "compress"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for frame in (*FRAMES, TURNED):
            process.stdin.write(frame)
            process.stdin.flush()
            assert select.select([process.stdout], [], [], 60)[0]
            assert restored(next(split_records(Feed(process.stdout)))) == frame
    assert process.returncode == 0


def test_a_stream_comes_back_as_numbered_jpegs(folder):
    Path("clip.ifl").write_bytes(b"".join(map(packed, FRAMES)))
    iflowcli.decompress_file("clip.ifl", "f%02d.jpg")
    assert [path.read_bytes() for path in sorted(folder.glob("f0?.jpg"))] == FRAMES


@pytest.mark.parametrize("padding", [b"", bytes(40)])
def test_a_named_clip_has_all_its_frames(folder, padding):
    Path("clip.mjpeg").write_bytes(clip := padding.join(FRAMES))
    output = iflowcli.compress_file("clip.mjpeg", remove=True).output
    pages = iflowcli.decode(output.read_bytes(), page="all")
    assert np.array_equal(pages, [np.asarray(Image.open(io.BytesIO(frame))) for frame in FRAMES])
    assert iflowcli.decompress_file(output).output.read_bytes() == clip and "clip.mjpeg" in names(folder)


def test_a_photograph_with_further_images_is_no_clip():
    smaller = saved(astronaut()[:16, :16])
    wrongly_indexed = multi_picture() + smaller
    for file in (PHOTO, TURNED + PHOTO, PHOTO + smaller, PHOTO + b"index" + PHOTO, multi_picture(), wrongly_indexed):
        assert list(split_images(file)) == [file]


class Trickle(io.RawIOBase):
    """Gives a few bytes at a time, so that markers fall across reads."""

    def __init__(self, data, most):
        self.source, self.most = io.BytesIO(data), most

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.source.readinto(memoryview(buffer)[: self.most])


def multi_picture():
    pictures = [Image.fromarray(astronaut()[top : top + 16, :16]) for top in (0, 16)]
    pictures[0].save(file := io.BytesIO(), "MPO", save_all=True, append_images=pictures[1:])
    return file.getvalue()


@pytest.mark.parametrize("most", [1, 7, 1 << 20])
def test_a_stream_is_cut_where_each_jpeg_ends(most):
    both = multi_picture()
    stripped = both[: both.rindex(b"\xff\xd8")]
    hiding = with_segments(PHOTO, segment(0xFE, END + b"\xff\xd8"))
    files = [TURNED, both, PHOTO[:-200], stripped, hiding, USUAL["restarts"](), stripped, PHOTO[:-1]]
    assert list(split_images(Feed(io.BufferedReader(Trickle(b"".join(files), most))))) == files


def test_a_tar_archives_jpegs_are_modelled():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a.jpg")).size = len(PHOTO)
        archive.addfile(member, io.BytesIO(PHOTO))
    records = list(split_records(iflow("compress", data=file.getvalue()).stdout))
    assert Source.JPEG in [open_record(data).source for data in records]
    assert b"".join(map(restored, records)) == file.getvalue()


@pytest.fixture(scope="module")
def large():
    return saved(np.tile(astronaut()[::2, ::2], (6, 2, 1)), quality=20, progressive=True)


def test_bands_are_the_same_on_any_threads_and_all_pixels_are_reported(large, monkeypatch):
    monkeypatch.setattr(type(registry.shipped("blocks")), "segment_blocks", 5000)
    reports = []
    archived = finish(pack(large, JPEG, Settings(threads=3), reports.append))
    data = b"".join(archived.pieces)
    assert len(archived.record.jpegs[0].segments) > 2 and data == packed(large, threads=1)
    assert b"".join(unpack(open_record(data), Settings(threads=3), reports.append)) == large
    assert sum(reports) == pytest.approx(2 * archived.record.pixels)
    assert np.array_equal(iflowcli.decode(data, threads=2), as_pillow_shows(large))


def test_only_a_few_bands_are_in_memory(large, monkeypatch):
    monkeypatch.setattr(dissect, "_MOST_KEPT_BLOCKS", 0)
    monkeypatch.setattr("iflowcli.formats.jpeg.coefficients._BAND_BLOCKS", 400)
    monkeypatch.setattr(dissect, "_MOST_OPTIMISED_BYTES", 0)
    restored(packed(PHOTO))  # which loads all that is loaded once
    tracemalloc.start()
    try:
        assert restored(in_bands(large, 2), threads=1) == large
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.6 * 2 * 1.5 * 1536 * 512  # of the coefficients' bytes


def test_the_pixel_limit_counts_the_jpegs_inside():
    with pytest.raises(iflowcli.LimitError, match="4,000 pixels"):
        restored(packed(TURNED), max_pixels=3999)


@needs_shared
def test_the_conformance_files_are_modelled_and_come_back():
    paths, stored = sorted((SHARED / "data" / "conformance" / "jpeg").iterdir()), []
    for path in paths:
        data = packed(path.read_bytes())
        assert restored(data) == path.read_bytes()
        stored += [path.name] * (open_record(data).source == Source.STORED)
    assert stored == ["mozjpeg-testimgari.jpg", "mozjpeg-testorig12.jpg"]


def test_an_interruption_stops_the_model(large, monkeypatch):
    stopped = []

    def encode_until_stopped(self, planes, runtime):
        deadline = time.monotonic() + 60
        while not runtime.meter.handle.stop and time.monotonic() < deadline:
            time.sleep(0.01)
        stopped.append(runtime.meter.handle.stop)
        return b""

    def interrupt(pixels):
        raise KeyboardInterrupt

    monkeypatch.setattr(type(registry.shipped("blocks")), "encode_blocks", encode_until_stopped)
    with pytest.raises(KeyboardInterrupt):
        encode_jpegs(dissect.dissect(large, Work()).jpegs, Settings(threads=1), interrupt)
    assert stopped == [1]


def test_the_golden_records_show_their_pictures():
    golden = ROOT / "tests" / "golden" / "branches" / AREA
    expected = json.loads((golden / "pictures.json").read_text())
    assert expected and {path.stem: picture_checksum(path) for path in golden.glob("*.ifl")} == expected
