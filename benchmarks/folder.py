"""A folder of PNGs as people saved them: the size and speed of iflow's levels beside the peers', in one run.

iflow and oxipng take the file and keep every chunk. The others get only the pixels, which favours them. Each works on
one thread, takes its turn at each file, and is timed by the processor's clock. Every result is checked.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from contenders import CONTENDERS, Array, as_colour, contender, read_array
from plot import Point, draw_plot

from iflowcli.codec.settings import LEVELS

_LEVELS = [f"iflow-{level}" for level in LEVELS]
_USUAL = ",".join(["png", "webp", "jxl3", "jxl7", "jxl9", *_LEVELS])
_SAMPLE = Path(__file__).parent.parent / "samples" / "astronaut.png"
_WARM_UP_SIDE = 128
_WEBP_SIDES = 1 << 14


class Measure(NamedTuple):
    """Of one file or of all. A time is 0 where it was not taken."""

    pixels: int
    size: int
    compress_seconds: float
    decode_seconds: float  # to pixels
    restore_seconds: float  # to the original's bytes


def measure(name: str, png: bytes, array: Array, restores: bool, seen: dict[bytes, Measure]) -> Measure:
    """Where WebP cannot hold the picture, as with 16 bits, it is given PNG's figures.

    Levels often write the same file, which is then decoded only once. `seen` has their earlier measures.
    """
    if name == "webp" and (array.dtype != np.uint8 or max(array.shape) >= _WEBP_SIDES):
        name = "png"
    codec = contender(name)
    data, compressing = codec.compress(png) if codec.compress else codec.encode(array)
    if name in _LEVELS and data in seen:
        return seen[data]._replace(compress_seconds=compressing)
    decoded, decoding = codec.decode(data)
    restored, restoring = codec.restore(data) if codec.restore and restores else (png, 0.0)
    if restored != png or not (name == "oxipng" or np.array_equal(as_colour(decoded), as_colour(array))):
        raise SystemExit(f"{name} did not give a file back")
    size = len(png) if name == "png" else len(data)
    measured = Measure(array.shape[0] * array.shape[1], size, compressing, decoding, restoring)
    return seen.setdefault(data, measured) if name in _LEVELS else measured


@cache
def _warm_up(name: str) -> None:
    """Loading is not coding."""
    codec = contender(name)
    codec.decode(codec.encode(read_array(_SAMPLE)[:_WARM_UP_SIDE, :_WARM_UP_SIDE].copy())[0])


def measure_file(path: Path, names: list[str], restores: bool) -> dict[str, Measure]:
    for name in names:
        _warm_up(name)
    png, array, seen = path.read_bytes(), read_array(path), dict[bytes, Measure]()
    try:
        return {name: measure(name, png, array, restores, seen) for name in names}
    except SystemExit as failure:
        raise SystemExit(f"{path}: {failure}") from None


def _speed(total: Measure, seconds: float) -> float:
    return total.pixels / 1e6 / seconds if seconds else 0


def report(title: str, totals: dict[str, Measure], reference: str) -> None:
    print(f"{title}\n\n| | bytes | over {reference} | compresses, Mpx/s | decodes pixels | restores the file |")
    print("|---" + "|--:" * 5 + "|")
    for name, total in totals.items():
        speeds = " | ".join(f"{_speed(total, seconds):.3g}" if seconds else "" for seconds in total[2:])
        print(f"| {name} | {total.size:,} | {total.size / totals[reference].size:.3f} | {speeds} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--codecs", default=_USUAL, help=", ".join([*CONTENDERS, "iflow@COMMIT", "iflow@PYTHON"]))
    parser.add_argument("--every", type=int, default=1, help="take every Nth file")
    parser.add_argument("--no-restore", action="store_true", help="do not time restoring the original's bytes")
    parser.add_argument("--jobs", type=int, default=1, help="processes; they slow each other through the caches")
    parser.add_argument("--plot", type=Path, help="draw size against speed")
    parser.add_argument("--json", type=Path, help="keep every file's figures")
    options = parser.parse_args()
    names, paths = options.codecs.split(","), sorted(options.folder.rglob("*.png"))[:: options.every]
    if not paths:
        raise SystemExit(f"{options.folder} holds no PNG")
    with ProcessPoolExecutor(options.jobs) as pool:
        files = list(pool.map(partial(measure_file, names=names, restores=not options.no_restore), paths))
    if options.json:
        options.json.write_text(json.dumps(dict(zip(map(str, paths), files, strict=True))))
    totals = {name: Measure(*map(sum, zip(*(file[name] for file in files), strict=True))) for name in names}
    reference = next((name for name in ("jxl9", "jxl7") if name in totals), names[0])
    title = f"{len(paths)} PNGs as people saved them, {totals[reference].pixels / 1e6:.1f} Mpx"
    report(title, totals, reference)
    if options.plot:
        points = {
            name: Point(total.size / 1e6, _speed(total, total.compress_seconds), _speed(total, total.decode_seconds))
            for name, total in totals.items()
        }
        draw_plot(title, "megabytes", points, options.plot)


if __name__ == "__main__":
    main()
