"""Measurements: the sizes of a folder of real files against their best peer's, and the speed of Zarr's chunks."""

import argparse
import csv
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import tifffile
import zarr

import iflowcli

_SIDE = 1024
_CHUNK_SIDES = (_SIDE, 128)
_TURNS = 3


def sizes(options: argparse.Namespace) -> None:
    """The folder's files.tsv has each file's `kind`, and `best_peer`: the least of xz, JPEG XL, JPEG-LS and zstd."""
    with (options.folder / "files.tsv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["file"].startswith(tuple(options.only))]
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(5))
    ratios = {}
    for row in rows:
        size, there, back = round_trip(options.folder / row["file"], options.level)
        ratios[row["file"]] = size / int(row["best_peer"])
        print(f"{row['file']:14} {row['dtype']:8} {row['shape']:14} {size:9,} {ratios[row['file']]:.3f}", flush=True)
        for group in (row["kind"], "all"):
            totals[group] += size, int(row["best_peer"]), int(row["bytes"]), there, back
    print("\n| kind | best peer | iflow | share | compress, MB/s | restore, MB/s |\n|---|--:|--:|--:|--:|--:|")
    for group in sorted(totals, key="all".__eq__):
        size, peer, original, there, back = totals[group]
        speeds = f"{original / there / 1e6:.1f} | {original / back / 1e6:.1f}"
        print(f"| {group} | {peer:,.0f} | {size:,.0f} | {size / peer:.3f} | {speeds} |")
    print(f"\nworst file: {max(ratios, key=ratios.__getitem__)}, {max(ratios.values()):.3f}")


def round_trip(path: Path, level: int | None) -> tuple[int, float, float]:
    """The size, and the CPU seconds each way on one thread."""
    with tempfile.TemporaryDirectory() as scratch:
        compressed, restored = Path(scratch, "a.ifl"), Path(scratch, path.name)
        started = time.process_time()
        iflowcli.compress_file(path, compressed, level=level, threads=1)
        turned = time.process_time()
        iflowcli.decompress_file(compressed, restored, threads=1)
        ended = time.process_time()
        if restored.read_bytes() != path.read_bytes():
            raise SystemExit(f"{path} did not come back byte for byte")
        return compressed.stat().st_size, turned - started, ended - turned


def chunks(options: argparse.Namespace) -> None:
    """In CPU seconds over all threads, the best of a few turns, with the store in memory."""
    frame = tifffile.imread(options.image)[:_SIDE, :_SIDE]
    print("| type | chunks | bytes | write, MB/s | read, MB/s |\n|---|---|--:|--:|--:|")
    for array in (frame, (frame.astype("i4") - int(frame.mean())).astype("i2"), frame * np.float32(0.37)):
        turns = [[through_zarr(array, side, options.level) for side in _CHUNK_SIDES] for _ in range(_TURNS)]
        for side, (size, there, back) in zip(_CHUNK_SIDES, np.min(turns, axis=0), strict=True):
            speeds = f"{array.nbytes / there / 1e6:.1f} | {array.nbytes / back / 1e6:.1f}"
            print(f"| {array.dtype} | {side}x{side} | {size:,.0f} | {speeds} |")


def through_zarr(array: np.ndarray, side: int, level: int | None) -> tuple[int, float, float]:
    store: dict[str, bytes] = {}
    serializer = {"name": "iflow", "configuration": {"level": level}}
    shape = [min(side, length) for length in array.shape]
    kept = zarr.create_array(
        store, shape=array.shape, dtype=array.dtype, chunks=shape, serializer=serializer, compressors=None
    )
    started = time.process_time()
    kept[:] = array
    turned = time.process_time()
    restored = kept[:]
    ended = time.process_time()
    if restored.tobytes() != array.tobytes():
        raise SystemExit("an array did not come back bit for bit")
    return sum(len(chunk) for key, chunk in store.items() if key.startswith("c/")), turned - started, ended - turned


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--level", type=int)
    commands = parser.add_subparsers(required=True)
    of_sizes, of_chunks = commands.add_parser("sizes"), commands.add_parser("zarr")
    of_sizes.add_argument("folder", type=Path)
    of_sizes.add_argument("--only", nargs="+", default=[""], help="the starts of the files' names")
    of_sizes.set_defaults(run=sizes)
    of_chunks.add_argument("image", type=Path, help="a grey 16-bit TIFF")
    of_chunks.set_defaults(run=chunks)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
