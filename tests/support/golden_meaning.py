"""Adds a golden file for each case in meanings.py that has none. Run it with release 1.1 first on PYTHONPATH."""

import tempfile
from pathlib import Path

from meanings import cases

import iflowcli

FOLDER = Path(__file__).parents[1] / "golden" / "branches" / "meaning"

if __name__ == "__main__":
    assert not hasattr(iflowcli, "decode_pages"), "these files stand for what release 1.1 wrote"
    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, case in cases().items():
            if not (golden := FOLDER / f"{name}.ifl").exists():
                (original := Path(scratch, name)).write_bytes(case.data)
                iflowcli.compress_file(original, golden)
