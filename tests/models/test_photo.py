import numpy as np
import pytest
from commands import PLAIN_KERNELS, iflow
from hypothesis import given
from hypothesis import strategies as st
from images import astronaut, checkerboard, deep, noise
from pngs import make_png

import iflowcli
from iflowcli.codec.tiling import tile
from iflowcli.container.format import read_record
from iflowcli.container.record import MAX_SEGMENT_PIXELS, MAX_SEGMENT_SIDE
from iflowcli.models import registry
from iflowcli.models.base import Runtime, Tile
from iflowcli.native.library import supported_variants
from iflowcli.picture import Rect

AWKWARD = {
    "noise": noise(70, 45, 3),
    "black": np.zeros((70, 45, 3), np.uint8),
    "white": np.full((70, 45, 3), 255, np.uint8),
    "checkerboard": checkerboard(66, 20) ^ np.array([0, 255, 0], np.uint8),
    "one pixel": noise(1, 1, 3),
    "one row": astronaut()[200:201, :150],
    "one column": astronaut()[:150, 200:201],
    # On either side of what one block of lanes can slide over, for both sizes of block.
    **{f"{h}x{w}": astronaut()[100 : 100 + h, 200 : 200 + w] for h in (64, 65) for w in (32, 33, 64, 65)},
    "narrow grey": astronaut()[100:140, 200:231, 1:2],
    "fitted": astronaut()[:131, 100:230],
    "grey": astronaut()[:130, 100:230, 1:2],
    "16-bit": deep(astronaut()[:40, 200:250]),
    "16-bit noise": noise(20, 30, 3, top=65535),
    "16-bit extremes": noise(20, 30, 3, top=1).astype(np.uint16) * 65535,
}


def payload(model, image, backend="native"):
    """Straight through the model, since the codec would reduce some of these images to nothing."""
    top, runtime = np.iinfo(image.dtype).max, Runtime(backend=backend)
    coded = registry.shipped(model).encode([Tile(image.astype(np.uint16, order="C"), top)], runtime, None)
    restored = Tile(np.zeros(image.shape, np.uint16), top)
    registry.shipped(model).decode(coded, [restored], runtime, None)
    assert np.array_equal(restored.samples, image)
    return coded[0].payload


@pytest.mark.parametrize("model", ["photo", "best"])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_variant_writes_the_same_bytes(model, name, monkeypatch):
    payloads = set()
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        payloads.add(payload(model, AWKWARD[name]))
    assert len(payloads) == 1


@pytest.mark.parametrize("name", AWKWARD)
def test_torch_writes_the_native_bytes(name):
    assert payload("photo", AWKWARD[name], "torch") == payload("photo", AWKWARD[name])


def test_torch_plain_kernels_write_and_read_the_same_file(photo):
    png = make_png(photo[:40, :50])
    native = iflow("compress", "--model", "photo", data=png).stdout
    assert iflow("compress", "--model", "photo", "--backend", "torch", data=png, env=PLAIN_KERNELS).stdout == native
    assert iflow("decompress", "--backend", "torch", data=native, env=PLAIN_KERNELS).stdout == iflowcli.decompress_png(
        native
    )


def test_threads_do_not_change_the_bytes():
    image = np.tile(astronaut(), (2, 2, 1))[:900, :900]
    data = iflowcli.encode(image, threads=1, model="photo")
    assert len(read_record(data).frames[0].segments) > 2
    assert iflowcli.encode(image, threads=7, model="photo") == data
    assert np.array_equal(iflowcli.decode(data, threads=7), image)


def test_an_unknown_variant_is_refused(photo, monkeypatch):
    monkeypatch.setenv("IFLOW_SIMD", "mmx")
    with pytest.raises(iflowcli.ModelError, match="mmx is not available"):
        iflowcli.encode(photo)


@given(st.integers(1, 140), st.integers(1, 140), st.sampled_from([1, 3]))
def test_any_size_round_trips(height, width, channels):
    image = astronaut()[50 : 50 + height, 150 : 150 + width, :channels]
    assert np.array_equal(iflowcli.decode(iflowcli.encode(image, model="photo")), image)


@given(st.integers(1, 70_000), st.integers(1, 70_000), st.sampled_from(registry.SHIPPED))
def test_segments_cover_any_image_within_the_format_limits(width, height, model):
    rects = tile(Rect(0, 0, width, height), registry.shipped(model).tiling)
    assert sum(rect.area for rect in rects) == width * height
    assert all(0 < r.area <= MAX_SEGMENT_PIXELS and max(r.width, r.height) <= MAX_SEGMENT_SIDE for r in rects)


def test_a_kodak_sized_image_has_work_for_two_threads():
    assert len(tile(Rect(0, 0, 768, 512), registry.shipped("photo").tiling)) == 2


def test_best_learns_what_the_default_cannot():
    image = astronaut()[:256, :256].copy()
    image[::8] //= 2
    assert len(iflowcli.encode(image, best=True)) < 0.97 * len(iflowcli.encode(image))


@pytest.mark.parametrize("name", AWKWARD)
def test_best_is_never_worse_than_the_default(name):
    data = iflowcli.encode(AWKWARD[name], best=True)
    assert len(data) <= len(iflowcli.encode(AWKWARD[name]))
    assert np.array_equal(iflowcli.decode(data), AWKWARD[name])
