"""Compresses the sample photograph with the command line, restores it, and compares the pixels."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

SAMPLE = Path(__file__).parent.parent / "samples" / "astronaut.png"


def iflow(*arguments: str | Path) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "iflowcli", *arguments], check=True)
    return time.perf_counter() - started


def main() -> None:
    iflow("--version")
    with tempfile.TemporaryDirectory() as scratch:
        compressed, restored = Path(scratch) / "astronaut.ifl", Path(scratch) / "astronaut.png"
        there = iflow("compress", "-q", SAMPLE, "-o", compressed)
        back = iflow("decompress", "-q", compressed)
        before, after = SAMPLE.stat().st_size, compressed.stat().st_size
        print(f"{SAMPLE.name}: {before:,} bytes as PNG, {after:,} as .ifl ({after / before:.1%})")
        print(f"compressed in {there:.2f} s and restored in {back:.2f} s, start-up included")
        if not np.array_equal(Image.open(SAMPLE), Image.open(restored)):
            raise SystemExit("the pixels differ")
        print("every pixel is the same")


if __name__ == "__main__":
    main()
