"""A short, seeded run of the fuzz targets, which CI also makes under sanitizers."""

import random
import re

import numpy as np
import pytest
from images import ROOT
from seeds import seeds
from targets import SEGMENT_MODELS, TARGETS


@pytest.mark.parametrize(
    ("target", "rounds"),
    [
        ("png", 300),
        ("raster", 300),
        ("jpeg", 200),
        ("gif", 200),
        ("measurement", 100),
        ("record", 1000),
        ("parts", 500),
        ("array", 200),
        ("deflate", 400),
        ("segment", 200),
        ("model", 60),
    ],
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


def test_huge_coefficients_do_not_overflow_the_wide_transform():
    """Under the sanitizers, an overflow ends the run."""
    TARGETS["segment"](bytes([SEGMENT_MODELS.index("jpeg")]) + b"\xff\x56\xe2")
    source = (ROOT / "csrc" / "models" / "jpeg" / "waves.h").read_text()
    most = int(re.search(r"JPEG_MAX_FACTOR = (\d+)", source)[1])
    for table in re.findall(r"JPEG_WAVES_\d+\[8\]\[\d+\] = (\{.*?\});", source, re.DOTALL):
        waves = np.array(re.findall(r"-?\d+", table), int).reshape(8, -1)
        assert abs(waves).sum(axis=0).max() * most + 1024 < 1 << 31
