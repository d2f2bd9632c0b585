"""Runs one target under atheris: python fuzz/run.py TARGET CORPUS [libFuzzer options]. `make fuzz` adds sanitizers."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["iflowcli"]):
    import flow_target
    import targets

if __name__ == "__main__":
    name, corpus = sys.argv[1], Path(sys.argv[2])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(flow_target.seeds() if name == "flow" else targets.seeds(name)):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], *sys.argv[2:]], {**targets.TARGETS, "flow": flow_target.round_trip}[name])
    atheris.Fuzz()
