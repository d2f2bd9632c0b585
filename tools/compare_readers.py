"""Compares the C library with the Python reader on many files: both must accept and agree, or both refuse.

python tools/compare_readers.py FOLDER_OF_IFL_FILES
python tools/compare_readers.py --reseal build/fuzz-c/corpus/reader
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))

from resealing import resealed
from two_readers import Disagreement, compare

from iflowcli.limits import MAX_PIXELS

FUZZED_PIXELS = 1 << 16


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, help="files, or folders of them at any depth")
    parser.add_argument("--reseal", action="store_true", help="take every file, and correct its checksums first")
    options = parser.parse_args()
    pattern = "*" if options.reseal else "*.ifl"
    files = [file for path in options.paths for file in (sorted(path.rglob(pattern)) if path.is_dir() else [path])]
    max_pixels = FUZZED_PIXELS if options.reseal else MAX_PIXELS
    verdicts = Counter[str]()
    for file in files:
        data = file.read_bytes()
        try:
            verdict = compare(resealed(data, max_pixels) if options.reseal else data, max_pixels)
        except Disagreement as disagreement:
            print(f"{file}: {disagreement}", flush=True)
            verdict = "they disagree"
        verdicts[verdict] += 1
    for verdict, count in verdicts.most_common():
        print(f"{count:6} {verdict}")
    return int(not files or "they disagree" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
