"""Where the golden files are, and which of them a decoder must take or refuse. It imports nothing from iflowcli."""

import json
from pathlib import Path

GOLDEN = Path(__file__).resolve().parents[1] / "golden"
REFUSED = GOLDEN / "refused"


def name_of(path):
    return path.relative_to(GOLDEN).with_suffix("").as_posix()


def valid_files():
    return [path for path in sorted(GOLDEN.rglob("*.ifl")) if REFUSED not in path.parents]


def refused_files():
    """Each file, and a pattern for the cause that its message must name."""
    causes = {path: path.stem for path in sorted(REFUSED.glob("*.ifl"))}
    for folder in sorted(path for path in REFUSED.iterdir() if path.is_dir()):
        patterns = json.loads((folder / "causes.json").read_text())
        causes |= {path: patterns[path.stem] for path in sorted(folder.glob("*.ifl"))}
    return causes
