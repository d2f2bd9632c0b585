"""Golden files for what the encoder would not choose to write, and for each rule that refuses a file."""

import pytest
from golden_checks import restored
from goldens import GOLDEN, name_of, refused_files

import iflowcli
from iflowcli.native.library import supported_variants

REFUSED = refused_files()


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("branches/*/*.ifl")), ids=name_of)
def test_an_unusual_file_restores_alike_on_every_variant(path, monkeypatch):
    files = set()
    for variant in supported_variants():
        monkeypatch.setenv("IFLOW_SIMD", variant)
        files.add(restored(path))
    assert len(files) == 1


@pytest.mark.parametrize("path", REFUSED, ids=name_of)
def test_a_file_is_refused_for_its_cause(path):
    with pytest.raises(iflowcli.IflowError, match=REFUSED[path]):
        restored(path)
