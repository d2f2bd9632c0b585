"""Samples of every type, as levels on a ruler."""

import numpy as np
import pytest
from measurements import KINDS, TYPES, any_bits, picture_of, terrain, with_strays

from iflowcli.codec.decode import decode_picture
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record, write_record
from iflowcli.container.record import Source
from iflowcli.progress import no_progress

QUICK = Settings(1, "fast")


def round_trip(array: np.ndarray, settings: Settings = QUICK) -> bytes:
    picture = picture_of(array)
    data = b"".join(write_record(encode_picture(picture, Source.ARRAY, settings, no_progress)))
    decoded = decode_picture(read_record(data), None, settings, no_progress)
    assert decoded.header == picture.header
    assert decoded.frames[0][1].tobytes() == array.tobytes()
    return data


def extremes(sample_type: str) -> np.ndarray:
    """Each end of each sign's range: for floats both zeros, denormals, infinities and NaNs with payloads."""
    bits = 8 * int(sample_type[1])
    exponent = {16: 0x7C00, 32: 0x7F8 << 20, 64: 0x7FF << 52}.get(bits, 0x70)
    sizes = [0, 1, 2, exponent - 1, exponent, exponent + 1, (1 << bits - 1) - 1]
    return np.array([sign | size for sign in (0, 1 << bits - 1) for size in sizes], f"u{bits // 8}").view(sample_type)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_comes_back(kind):
    round_trip(KINDS[kind](np.random.default_rng(1), 70))


@pytest.mark.parametrize("sample_type", TYPES)
def test_every_bit_pattern_comes_back(sample_type):
    rng = np.random.default_rng(2)
    for _ in range(25):
        shape = int(rng.integers(1, 50)), int(rng.integers(1, 50))
        with np.errstate(all="ignore"):
            scale = 2.0 ** rng.integers(*((-1070, 1020) if sample_type == "f8" else (-20, 8 * int(sample_type[1]))))
            hills = terrain(rng, 50, rng.choice([0, 0.01]))[: shape[0], : shape[1]]
            hills = np.round(hills, rng.choice([1, 2, 3, 15])) * scale + rng.choice([0, 0, 3, 1e6]) * scale
            array = np.nan_to_num(hills).astype(sample_type)
        array = with_strays(rng, array, rng.choice(extremes(sample_type), shape), rng.choice([0, 0.01, 0.5, 1]))
        round_trip(with_strays(rng, array, any_bits(rng, shape, sample_type), rng.choice([0, 0, 0.02, 0.6, 1])))
