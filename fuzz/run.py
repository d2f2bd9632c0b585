"""Runs one target under atheris: python fuzz/run.py TARGET CORPUS [libFuzzer options]. `make fuzz` adds sanitizers."""

import sys
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))


def fuzz(name: str, corpus: Path) -> None:
    if name == "flow":  # only it needs torch
        import flow_target

        target, originals = flow_target.round_trip, flow_target.seeds()
    else:
        from seeds import seeds
        from targets import TARGETS

        target, originals = TARGETS[name], seeds(name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(originals):
        (corpus / f"seed-{number}").write_bytes(seed)
    target(originals[0])  # what it imports must not count against the time that an input may take
    atheris.Setup([sys.argv[0], *sys.argv[2:]], target)
    atheris.Fuzz()


if __name__ == "__main__":
    with atheris.instrument_imports(include=["iflowcli"]):  # to the end, since formats are imported when first met
        fuzz(sys.argv[1], Path(sys.argv[2]))
