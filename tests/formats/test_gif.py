"""GIF: the same bytes come back whatever the writer chose, and the pages are those that a browser shows."""

import io
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from commands import iflow, refusal
from gifs import Habits, Picture, as_shown, looping, make_gif
from hypothesis import given
from hypothesis import strategies as st
from images import SHARED, astronaut, needs_shared, noise, screenshot
from PIL import Image, ImageSequence

import iflowcli
from iflowcli.archive.pack import pack
from iflowcli.archive.streams import split_images
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.formats.base import Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.table import GIF
from iflowcli.stages import finish

TABLE = noise(256, 3)
COMMENT = b"!\xfe\xff" + bytes(255) + b"\0"  # so that a tiny file is smaller modelled than stored


def compressed(gif, **settings):
    return b"".join(finish(pack(gif, GIF, Settings(threads=1, **settings))).pieces)


def restored(ifl):
    return b"".join(unpack(open_record(ifl), Settings(threads=1)))


def recipe_of(gif):
    kit = GIF.handler.take_apart(gif, Work(exact=True))
    assert b"".join(GIF.handler.put_together(kit, Work())) == gif
    return kit.recipe


def payloads_of(gif):
    frames = open_record(compressed(gif, model="graphics")).frames
    return [bytes(segment.payload) for frame in frames for segment in frame.segments]


def in_rgba(page):
    return page if page.shape[2] == 4 else np.dstack([page, np.full(page.shape[:2], 255, np.uint8)])


def animation(frames=4):
    page = Image.fromarray(screenshot(60, 90)[..., :3]).quantize(40)
    indices = np.asarray(page)
    pictures = [Picture(indices, lead=looping(0), delay=5)]
    pictures += [Picture(indices[:20, :30], 9 * n, 5 * n, transparent=n, delay=5) for n in range(1, frames)]
    return 90, 60, TABLE, pictures


HABITS = st.builds(
    Habits,
    starts_clear=st.booleans(),
    clears_at=st.sampled_from([4096, None, 300]),
    clear_chance=st.sampled_from([0, 0.05]),
    shorter_chance=st.sampled_from([0, 0.2, 1]),
    takes_newest=st.booleans(),
    ending=st.sampled_from([("end",), (), ("clear", "end"), ("clear",)]),
    padding=st.integers(0, 127),
    surplus=st.binary(max_size=4),
    cuts=st.lists(st.integers(1, 255), min_size=1, max_size=3).map(tuple),
)


@st.composite
def pictures(draw):
    bits, small = draw(st.integers(1, 8)), st.integers(0, 9)
    indices = noise(draw(st.integers(1, 20)), draw(st.integers(1, 20)), top=(1 << bits) - 1, seed=draw(small))
    return Picture(
        indices * (indices % 3 == 0),
        draw(small),
        draw(small),
        table=draw(st.sampled_from([None, TABLE[7:11], TABLE[::-1]])),
        transparent=draw(st.none() | st.integers(0, 3)),
        disposal=draw(st.integers(0, 7)),
        interlaced=draw(st.booleans()),
        root_bits=max(bits, draw(st.sampled_from([2, 8, 11]))),
        lead=COMMENT + draw(st.sampled_from([b"", b"\0", looping(3)])),
        habits=draw(HABITS),
    )


@given(st.lists(pictures(), min_size=1, max_size=4), st.sampled_from([b";", b"", b";more", b",\1\0\1"]), st.booleans())
def test_any_writer_comes_back_and_is_shown(images, tail, has_table):
    screen = (16, 12, TABLE if has_table else None, images)
    ifl = compressed(gif := make_gif(*screen, tail))
    assert open_record(ifl).source == Source.GIF and restored(ifl) == gif
    assert np.array_equal([in_rgba(page) for page in iflowcli.decode_pages(ifl)], as_shown(*screen))


@given(st.binary(max_size=60), st.integers(1, 11))
def test_any_bytes_as_codes_come_back(codes, root_bits):
    whole = make_gif(5, 4, TABLE, [Picture(np.zeros((4, 5), np.uint8))])
    head = whole[: whole.index(b",", 13 + TABLE.size) + 10]
    assert recipe_of(head + bytes([root_bits]) + (bytes([len(codes)]) + codes) * bool(codes) + b"\0;")


@pytest.mark.parametrize("habits", [Habits(), Habits(clears_at=None), Habits(clears_at=4095, cuts=(254,))])
def test_a_steady_habit_costs_next_to_nothing(habits):
    assert len(recipe_of(make_gif(200, 150, TABLE, [Picture(noise(150, 200), habits=habits)]))) <= 12


def by_pillow():
    frames = [Image.fromarray(astronaut()[100 + n : 180 + n, 180:280]).quantize(100 + n) for n in range(3)]
    frames[0].save(file := io.BytesIO(), "GIF", save_all=True, append_images=frames[1:], duration=50)
    return file.getvalue()


def test_pillow_sees_the_same_frames():
    gif = by_pillow()
    expected = [np.asarray(frame.convert("RGBA")) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(gif)))]
    assert np.array_equal([in_rgba(page) for page in iflowcli.decode_pages(compressed(gif))], expected)


@pytest.mark.skipif(not shutil.which("gifsicle"), reason="needs gifsicle")
@pytest.mark.parametrize("options", ["-O3", "-O3 --lossy=60", "--interlace --careful"])
def test_gifsicle_costs_next_to_nothing(options):
    assert len(recipe_of(subprocess.check_output(["gifsicle", *options.split()], input=by_pillow()))) <= 16


def test_indices_that_no_frame_uses_cost_nothing():
    width, height, _, pictures = animation(12)
    spread_out = [replace(picture, indices=picture.indices * 6, transparent=None) for picture in pictures]
    dense = make_gif(width, height, TABLE, [replace(picture, transparent=None) for picture in pictures])
    sparse = make_gif(width, height, TABLE.repeat(6, axis=0)[:256], spread_out)
    assert payloads_of(sparse) == payloads_of(dense)


def test_without_a_recipe_the_indices_come_back():
    odd = animation()
    odd[3][0].habits = Habits(shorter_chance=0.5, cuts=(7, 90))
    assert restored(compressed(make_gif(*odd), exact=False)) == make_gif(*animation())


@pytest.mark.parametrize(
    ("gif", "flaw"),
    [
        (make_gif(4, 4, TABLE, []), "no whole image"),
        (make_gif(4, 4, TABLE, [Picture(np.zeros((0, 4), np.uint8))]), "no pixels"),
        (make_gif(4, 4, TABLE, [Picture(np.zeros((4, 4), np.uint8), root_bits=12)]), "code size"),
        (make_gif(30_000, 30_000, TABLE, [Picture(np.zeros((4, 4), np.uint8))]), "is missing"),
    ],
    ids=range(4),
)
def test_what_cannot_be_modelled_is_stored(gif, flaw):
    archived = finish(pack(gif, GIF, Settings()))
    assert flaw in archived.flaw and restored(b"".join(archived.pieces)) == gif


def test_the_command(folder):
    (folder / "a.gif").write_bytes(gif := make_gif(*animation()))
    iflow("compress", "--rm", "a.gif")
    facts = json.loads(iflow("info", "--json", "a.gif.ifl").stdout)
    assert (facts["width"], facts["frames"], facts["exact"]) == (90, 4, True)
    iflow("decompress", "a.gif.ifl")
    assert (folder / "a.gif").read_bytes() == gif
    assert "over the limit" in refusal("compress", "-c", "--max-pixels", "6000", "a.gif")
    (folder / "cut.gif").write_bytes(gif[:100])
    assert "cut.gif: is truncated" in refusal("compress", "cut.gif")


def test_another_picture_is_not_written_under_a_gif_name(folder):
    (folder / "a.ifl").write_bytes(iflowcli.encode(noise(4, 4)))
    assert "does not write" in refusal("decompress", "a.ifl", "-o", "a.gif")
    assert not (folder / "a.gif").exists()


def test_a_gif_that_lacks_its_trailer_leaves_the_next_whole():
    files = [make_gif(*animation())[:-1], make_gif(*animation())]
    assert list(split_images(Feed(io.BytesIO(b"".join(files))))) == files


def test_a_stream_is_split():
    stream = make_gif(*animation(2)) + make_gif(*animation(3))
    ifl = iflow("compress", data=stream).stdout
    assert iflow("decompress", data=ifl).stdout == stream and len(list(iflowcli.decode_pages(ifl))) == 5


@needs_shared
def test_conformance_files_are_modelled():
    for path in sorted(SHARED.glob("data/conformance/gif/*.gif")):
        archived = finish(pack(path.read_bytes(), GIF, Settings()))
        assert archived.record.source == Source.GIF and restored(b"".join(archived.pieces)) == path.read_bytes(), path
