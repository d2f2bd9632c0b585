"""Files larger than memory: the peak memory and the time of each command, on 16-bit TIFF stacks of given sizes.

The stacks are generated: cells that drift, under sensor noise. Each command is a process of its own, timed by the
processor's clock. Every result is checked.
"""

import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import tifffile

_SIDE = 1024
_CROP_SIDE = 256
_NOISE_MASK = 31  # the noise is the sum of two such numbers


class Cost(NamedTuple):
    """Of one process."""

    seconds: float
    peak_bytes: int


def _pages(count: int) -> Iterator[npt.NDArray[np.uint16]]:
    random = np.random.default_rng(0)
    y, x = np.ogrid[:_SIDE, :_SIDE]
    cells = (np.sin(x / 23 + 2 * np.sin(y / 57)) * np.sin(y / 31 + np.cos(x / 71))).clip(0) ** 2
    scene = (500 + 6000 * cells).astype(np.uint16)
    for number in range(count):
        noise = np.frombuffer(random.bytes(2 * _SIDE * _SIDE), np.uint8).reshape(2, _SIDE, _SIDE) & _NOISE_MASK
        yield np.roll(scene, (number, 2 * number), (0, 1)) + noise[0] + noise[1]


def _run(*arguments: str | Path) -> Cost:
    process = subprocess.Popen([sys.executable, "-m", "iflowcli", *arguments, "--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"iflow {arguments[0]} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def measure(megabytes: int, folder: Path, options: argparse.Namespace) -> None:
    """Prints a row for each command."""
    stack, packed, restored, crop = (folder / name for name in ("a.tif", "a.ifl", "b.tif", "crop.npy"))
    count = max(round(megabytes * 1e6 / (2 * _SIDE * _SIDE)), 1)
    with tifffile.TiffWriter(stack, bigtiff=True) as writer:
        for page in _pages(count):
            writer.write(page, photometric="minisblack", metadata=None)
    threads, window = f"-T{options.threads}", f"{_CROP_SIDE}x{_CROP_SIDE}+100+200"
    costs = {
        "compress": _run("compress", f"-{options.level}", threads, *["--verify"] * options.verify, stack, "-o", packed),
        "decompress": _run("decompress", threads, packed, "-o", restored),
        "crop": _run("decompress", threads, "--page", str(count - 1), "--crop", window, packed, "-o", crop),
    }
    is_cropped = np.array_equal(np.load(crop), page[200 : 200 + _CROP_SIDE, 100 : 100 + _CROP_SIDE])
    if not (is_cropped and filecmp.cmp(stack, restored, shallow=False)):
        raise SystemExit("iflow did not give the stack back")
    size = stack.stat().st_size
    for name, (seconds, peak_bytes) in costs.items():
        note = {
            "compress": f"{packed.stat().st_size / size:.1%} of the size",
            "crop": f"{seconds / costs['decompress'].seconds:.2%} of decompressing",
        }.get(name, "")
        print(f"| {size / 1e6:,.0f} | {name} | {seconds:.2f} | {peak_bytes / (1 << 20):.0f} | {note} |", flush=True)


def main() -> None:
    """Needs room in the temporary folder for two and a half times the largest size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=int, nargs="*", default=[400, 4000])
    parser.add_argument("--level", type=int, default=5)
    parser.add_argument("--threads", type=int, default=0, help="0 is one for each core")
    parser.add_argument("--verify", action="store_true", help="compress with it")
    options = parser.parse_args()
    print("| MB | command | CPU seconds | peak MiB | |\n|--:|---|--:|--:|---|")
    for megabytes in options.megabytes:
        with tempfile.TemporaryDirectory() as folder:
            measure(megabytes, Path(folder), options)


if __name__ == "__main__":
    main()
