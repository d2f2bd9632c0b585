"""Every variant, back end and thread count writes the bytes that tests/support/encoder_pins.py noted."""

import json

import pytest
from encoder_pins import CASES, GOLDEN, PINS, pin

from iflowcli.native.library import supported_variants

EXPECTED = json.loads(PINS.read_text())


@pytest.mark.parametrize(("threads", "way"), list(enumerate([*supported_variants(), "torch"], 1)))
@pytest.mark.parametrize("name", CASES)
def test_the_same_bytes_are_written(name, threads, way, monkeypatch):
    monkeypatch.chdir(GOLDEN)
    monkeypatch.setenv("IFLOW_SIMD", "" if way == "torch" else way)
    assert pin(name, threads=threads, backend="torch" if way == "torch" else "native") == EXPECTED[name]
