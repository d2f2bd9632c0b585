import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from images import astronaut, deep
from measurements import TYPES, any_bits

import iflowcli

PHOTO = astronaut()[60:220, 140:300]


def size_of(image, **options):
    data = iflowcli.encode(image, **options)
    restored = iflowcli.decode(data)
    assert restored.dtype == image.dtype.newbyteorder("=") and restored.shape == image.shape
    assert np.array_equal(restored, image)
    return len(data)


@given(
    st.sampled_from([np.uint8, np.uint16]),
    array_shapes(min_dims=2, max_dims=2, max_side=9),
    st.integers(0, 4),
    st.data(),
)
def test_any_array_round_trips(dtype, shape, channels, data):
    size_of(
        data.draw(arrays(dtype, (*shape, channels) if channels else shape)),
        model=data.draw(st.sampled_from(["auto", "photo", "graphics"])),
    )


@pytest.mark.parametrize(
    "view", [PHOTO[::-2, ::3], PHOTO.transpose(1, 0, 2), PHOTO[..., ::-1], PHOTO[..., 1], deep(PHOTO).astype(">u2")]
)
def test_memory_layout_does_not_matter(view):
    assert size_of(view) == size_of(np.array(view, view.dtype.newbyteorder("="), order="C"))


TWELVE_BITS = deep(PHOTO) >> 4
REDUNDANT = {
    "grey saved as RGB": (PHOTO[..., [1, 1, 1]], PHOTO[..., 1], 2),
    "constant alpha": (np.dstack([PHOTO, np.full(PHOTO.shape[:2], 200, np.uint8)]), PHOTO, 8),
    "8 bits scaled to 16": (PHOTO.astype(np.uint16) * 257, PHOTO, 8),
    "8 bits shifted to 16": (PHOTO.astype(np.uint16) << 8, PHOTO, 8),
    "12 bits shifted to 16": (TWELVE_BITS << 4, TWELVE_BITS, 40),
    "12 bits repeated to 16": (TWELVE_BITS << 4 | TWELVE_BITS >> 8, TWELVE_BITS, 8),
    "12 bits scaled to 16": ((TWELVE_BITS * (65535 / 4095)).round().astype(np.uint16), TWELVE_BITS, 8),
    "stretched levels": ((PHOTO // 3 * 2.7).astype(np.uint8), PHOTO // 3, 300),
}


@pytest.mark.parametrize("name", REDUNDANT)
def test_redundant_forms_cost_what_their_content_does(name):
    padded, plain, slack = REDUNDANT[name]
    assert size_of(padded) <= size_of(plain) + slack


def test_noisy_low_bits_cost_no_more_than_their_width():
    assert size_of(deep(PHOTO)) < size_of(PHOTO) + 1.03 * PHOTO.size


def test_constant_colour_under_varying_alpha():
    image = np.dstack([np.full((*PHOTO.shape[:2], 3), 30, np.uint8), PHOTO[..., 1]])
    assert size_of(image) <= size_of(PHOTO[..., 1]) + 8


SHAPES = [
    (),
    (1,),
    (70,),
    (0,),
    (3, 0, 2),
    (1, 1),
    (9, 7),
    (9, 7, 1),
    (9, 7, 3),
    (9, 8, 5),
    (2, 9, 30),
    (2, 1, 6, 5, 2),
]


@pytest.mark.parametrize("sample_type", ["?", *TYPES, ">i2", ">u4", ">f2", ">f4", ">f8"])
def test_every_type_and_shape_comes_back(sample_type):
    rng = np.random.default_rng(3)
    for shape in SHAPES:
        patterns = np.array([False, True]) if sample_type == "?" else any_bits(rng, (5,), f"u{sample_type[-1]}")
        array = rng.choice(patterns, (1, *shape)).view(sample_type)[0, ...]
        for view in (array, array.T):
            restored = iflowcli.decode(iflowcli.encode(view, fast=True))
            assert (restored.dtype, restored.shape, restored.tobytes()) == (view.dtype, view.shape, view.tobytes())


def test_the_pages_of_an_array_lie_along_its_leading_axes():
    stack = np.arange(2 * 3 * 20 * 30, dtype="f4").reshape(2, 3, 20, 30)
    assert np.array_equal(list(iflowcli.decode_pages(iflowcli.encode(stack, fast=True))), stack.reshape(6, 20, 30))


def test_the_pixel_limit_counts_every_plane():
    with pytest.raises(iflowcli.LimitError):
        iflowcli.encode(np.zeros((5, 20, 30), "i2"), max_pixels=2999)


@pytest.mark.parametrize("bad", [np.zeros((4, 4), "c8"), np.zeros(4, "M8[s]"), np.zeros(4, "u1,u1"), [None], "text"])
def test_other_arrays_are_refused(bad):
    with pytest.raises(iflowcli.InputError, match="the array"):
        iflowcli.encode(bad)


@pytest.mark.parametrize(
    "options",
    [{"threads": -1}, {"backend": "jax"}, {"device": "tpu"}, {"model": "nothing"}, {"model": "photo", "best": True}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(iflowcli.IflowError):
        iflowcli.encode(PHOTO, **options)
