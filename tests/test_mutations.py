"""A short, seeded run of the fuzz targets, which CI also makes under sanitizers."""

import random

import pytest
from targets import TARGETS, seeds


@pytest.mark.parametrize(
    ("target", "rounds"),
    [("png", 300), ("raster", 500), ("strips", 1500), ("ifl", 600), ("deflate", 400), ("segment", 200), ("model", 60)],
)
def test_mutated_input_raises_only_our_errors(target, rounds):
    rng, originals = random.Random(0), [seed for seed in seeds(target) if len(seed) < 9000 or target == "model"]
    assert originals
    for _ in range(rounds):
        data = bytearray(rng.choice(originals))
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(min(len(data), rng.choice([40, 400, len(data)])))] = rng.choice(
                [0, 1, 255, rng.randrange(256)]
            )
        TARGETS[target](bytes(data))
