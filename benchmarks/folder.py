"""A folder of PNGs as people saved them: iflow's whole files beside what the peers make of them, in one run.

iflow and the PNG optimiser keep every chunk, and JPEG XL and WebP get only the pixels, which favours those two.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import oxipng
from contenders import contender, read_array

import iflowcli

WAYS = {"iflow": {}, "--no-exact": {"exact": False}, "--fast": {"fast": True}, "--best": {"best": True}}


def sizes_of(path: Path) -> dict[str, int]:
    """A peer that cannot hold the picture, as WebP with 16 bits or a side over 16,383, is given the PNG's size."""
    data, array = path.read_bytes(), read_array(path)
    sizes = {"PNG": len(data), "oxipng": len(oxipng.optimize_from_memory(data))}
    fits_webp = array.dtype == np.uint8 and max(array.shape) < 1 << 14
    sizes["WebP"] = len(contender("webp").encode(array)[0]) if fits_webp else len(data)
    sizes["JPEG XL 9"] = len(contender("jxl9").encode(array)[0])
    for name, options in WAYS.items():
        compressed = iflowcli.compress_png(data, threads=1, **options)
        if name == "iflow" and iflowcli.decompress_png(compressed, threads=1) != data:
            raise SystemExit(f"{path} did not come back")
        sizes[name] = len(compressed)
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int, help="processes; nothing is timed")
    parser.add_argument("--json", type=Path, help="keep every file's sizes")
    options = parser.parse_args()
    paths = sorted(options.folder.rglob("*.png"))
    with ProcessPoolExecutor(options.jobs) as pool:
        files = dict(zip(map(str, paths), pool.map(sizes_of, paths), strict=True))
    if options.json:
        options.json.write_text(json.dumps(files))
    totals = {name: sum(sizes[name] for sizes in files.values()) for name in files[str(paths[0])]}
    print(f"{len(files)} files\n\n| | bytes | over PNG | over JPEG XL 9 |\n|---|--:|--:|--:|")
    for name, total in totals.items():
        print(f"| {name} | {total:,} | {total / totals['PNG']:.3f} | {total / totals['JPEG XL 9']:.3f} |")


if __name__ == "__main__":
    main()
