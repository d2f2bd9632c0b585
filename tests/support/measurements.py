"""Generated arrays of the kinds that instruments and simulations give, and pictures of them."""

from collections.abc import Callable

import numpy as np

import iflowcli
from iflowcli.codec import numbers
from iflowcli.container.format import read_record
from iflowcli.picture import Header, Picture, Rect, number_of

TYPES = ("u1", "i1", "u2", "i2", "f2", "u4", "i4", "f4", "u8", "i8", "f8")


def picture_of(array: np.ndarray) -> Picture:
    """All axes before the last two run along its planes."""
    height, width = array.size // array.shape[-1], array.shape[-1]
    planes = height // array.shape[-2]
    header = Header(width, height, 1, 8 * array.itemsize, number=number_of(array.dtype), planes=planes)
    samples = np.ascontiguousarray(array).view(header.pattern_type).reshape(height, width, 1)
    return Picture(header, [(Rect(0, 0, width, height), samples)], axes=array.shape[:-2])


def terrain(rng: np.random.Generator, side: int, noise: float = 0.01) -> np.ndarray:
    """Hills between about -1 and 1, with Gaussian noise."""
    y, x = np.mgrid[:side, :side] / 40
    waves = (np.sin(x * across + y * down + phase) for across, down, phase in rng.uniform(-2, 2, (4, 3)))
    return sum(waves) / 3 + rng.normal(0, noise, (side, side))


def with_sea(array: np.ndarray, fill: float) -> np.ndarray:
    """A corner of it has no values."""
    y, x = np.indices(array.shape[-2:])
    return np.where(x + 2 * y < array.shape[-1], np.array(fill, array.dtype), array)


def with_strays(rng: np.random.Generator, array: np.ndarray, strays: np.ndarray, share: float) -> np.ndarray:
    """That share of its samples is taken from the other array."""
    return np.where(rng.random(array.shape) < share, strays.astype(array.dtype), array)


def stars(rng: np.random.Generator, side: int) -> np.ndarray:
    """A sky of noise around 0, with peaks up to a million times as high."""
    y, x = np.mgrid[:side, :side]
    peaks = zip(*rng.uniform(0, side, (2, 12)), 10 ** np.linspace(1, 6, 12), strict=True)
    return rng.normal(0, 1, (side, side)) + sum(top * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 3) for a, b, top in peaks)


def any_bits(rng: np.random.Generator, shape: tuple[int, ...], sample_type: str) -> np.ndarray:
    """Noise over every bit pattern."""
    return rng.integers(0, 256, (*shape[:-1], shape[-1] * int(sample_type[1])), np.uint8).view(sample_type)


def table(rng: np.random.Generator, rows: int) -> np.ndarray:
    """A time, a place, a reading and a count."""
    walks = rng.normal(size=(2, rows)).cumsum(axis=1)
    return np.stack([np.arange(rows) / 2, 47 + walks[0] / 1000, np.round(20 + walks[1], 1), rng.poisson(9, rows)], 1)


def _counts(rng: np.random.Generator, side: int) -> np.ndarray:
    return np.rint(1000 * terrain(rng, side) + 1500)


# Each takes a generator and a side.
KINDS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "counts": lambda rng, side: _counts(rng, side).astype("u2"),
    "signed": lambda rng, side: (_counts(rng, side) - 1500).astype("i2"),
    "signed with a fill": lambda rng, side: with_sea(_counts(rng, side).astype("i2"), -32768),
    "stretched": lambda rng, side: np.rint(_counts(rng, side) * 7.37 - 9000).astype("i2"),
    "wide steps": lambda rng, side: _counts(rng, side).astype("i8") * 10**12 - 5 * 10**14,
    "whole floats": lambda rng, side: _counts(rng, side).astype("f4"),
    "whole floats with NaN": lambda rng, side: with_sea(_counts(rng, side).astype("f4"), np.nan),
    "less a sky": lambda rng, side: _counts(rng, side).astype("f4") - np.float32(1234.56),
    "times a gain": lambda rng, side: _counts(rng, side).astype("f4") * np.float32(0.37),
    "gain and offset": lambda rng, side: _counts(rng, side).astype("f4") * np.float32(0.0123) + np.float32(270.15),
    "decimals": lambda rng, side: (_counts(rng, side) - 1500) / 100,
    "logarithms": lambda rng, side: np.log(_counts(rng, side)).astype("f4"),
    "decimals that were floats": lambda rng, side: (_counts(rng, side) / 10).astype("f4").astype("f8"),
    "mostly whole": lambda rng, side: with_strays(
        rng, (a := _counts(rng, side)).astype("f4"), a + rng.random(a.shape), 0.02
    ),
    "wide counts": lambda rng, side: np.rint(300_000 * terrain(rng, side)).astype("i4"),
    "wide decimals": lambda rng, side: np.round(3000 * terrain(rng, side), 2).astype("f4"),
    "floats": lambda rng, side: (500 * terrain(rng, side)).astype("f4"),
    "floats with a fill": lambda rng, side: with_sea((500 * terrain(rng, side)).astype("f4"), -3.4e38),
    "floats that became doubles": lambda rng, side: (500 * terrain(rng, side)).astype("f4").astype("f8"),
    "doubles": lambda rng, side: 280 + 20 * terrain(rng, side),
    "halves": lambda rng, side: terrain(rng, side).astype("f2"),
    "stars": lambda rng, side: stars(rng, side).astype("f4"),
    "masked stars": lambda rng, side: (stars(rng, side) * with_sea(np.ones((side, side)), 0)).astype("f4"),
    "stars less a sky": lambda rng, side: (stars(rng, side) + 900).astype("f4") - np.float32(900),
    "counted stars": lambda rng, side: np.rint(5 * stars(rng, side) + 1000).astype("u4"),
    "many sizes": lambda rng, side: (10 ** (15 * terrain(rng, side, 0.001))).astype("f4"),
    "smooth": lambda rng, side: terrain(rng, side, 0),
    "ramp": lambda rng, side: np.arange(side * side, dtype="u8").reshape(side, side) * 1001 + 2**63,
    "labels": lambda rng, side: rng.integers(0, 2**32, 99, "u4")[(20 * terrain(rng, side, 0)).astype(int)],
    "unlike bands": lambda rng, side: np.stack(
        [_counts(rng, side) / 10**4, 500 * terrain(rng, side), _counts(rng, side) * 7]
    ).astype("f4"),
}


WINDOWED: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "runs": lambda rng: KINDS["unlike bands"](rng, 64),
    "enlarged": lambda rng: KINDS["floats"](rng, 24).repeat(2, axis=0).repeat(3, axis=1),
    "turned": lambda rng: np.stack([table(rng, 4096), table(rng, 4096)], axis=2).astype("f4"),
    "packed": lambda rng: any_bits(rng, (20, 30), "i4"),
}


def windowed(name, monkeypatch):
    """One of those arrays, and its file, which has many slabs."""
    monkeypatch.setattr(numbers, "_SLAB_SAMPLES", 700)
    array = WINDOWED[name](np.random.default_rng(1))
    data = iflowcli.encode(array, level=2)
    record = read_record(data)
    found = len(record.numbers.runs) == 3, record.recast, record.numbers.is_turned, record.numbers.packed
    assert found[list(WINDOWED).index(name)]
    return array, data


def windows(rng, across, down):
    """Each is its left, top, width and height."""
    for _ in range(4):
        left, top = int(rng.integers(across)), int(rng.integers(down))
        yield left, top, int(rng.integers(across - left)) + 1, int(rng.integers(down - top)) + 1
