"""The command on files: start-up, many small files, other formats, threads, large images and tilings."""

import argparse
import compileall
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from earlier import installed
from PIL import Image

import iflowcli
import iflowcli.pillow

IFLOW = str(Path(sys.executable).with_name("iflow"))
SAMPLE = Path(__file__).parent.parent / "samples" / "astronaut.png"
_SMALL_TURNS = 5
_SHORT_TURNS = 15  # of a run so short that a moment's disturbance would show
_SIDE_OF_40_MPX = 6336
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))"""


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def run(*command: str | Path, env: dict[str, str] | None = None) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True, env=env)


def start_up(scratch: Path, options: argparse.Namespace) -> None:
    Image.open(SAMPLE).crop((200, 100, 216, 116)).save(scratch / "tiny.png")
    runs = run(IFLOW, "compress", "-qf", scratch / "tiny.png"), run(sys.executable, "-c", "import numpy, click")
    ours, floor = np.min([[seconds(one) for one in runs] for _ in range(20)], axis=0)  # taking turns
    print(f"start-up: {ours * 1e3:.0f} ms, against {floor * 1e3:.0f} ms to import numpy and click: {ours / floor:.2f}x")


def small_files(scratch: Path, options: argparse.Namespace) -> None:
    """The median and the range of several turns, each a whole run of the command."""
    (originals := scratch / "originals").mkdir()
    pixels, count = np.asarray(Image.open(SAMPLE).resize((256, 256), Image.Resampling.LANCZOS)), 10_000
    for number, (y, x) in enumerate(np.random.default_rng(0).integers(224, size=(count, 2))):
        Image.fromarray(pixels[y : y + 32, x : x + 32]).save(originals / f"{number}.png")
    contenders = {"iflow": None} | {commit: installed(commit) for commit in options.earlier}
    rates: dict[str, list[tuple[float, float]]] = {name: [] for name in contenders}
    for turn in range(_SMALL_TURNS):
        for name, folder in contenders.items():
            environment = {**os.environ, "PYTHONPATH": str(folder)} if folder else None
            compressed, back = scratch / f"{turn}-{name}-compressed", scratch / f"{turn}-{name}-back"
            there = seconds(run(IFLOW, "compress", "-qr", originals, "--output-dir", compressed, env=environment))
            again = seconds(run(IFLOW, "decompress", "-qr", compressed, "--output-dir", back, env=environment))
            rates[name].append((count / there, count / again))
            # Release 1 gives back the pixels, and not the bytes.
            read = (lambda path: Image.open(path).tobytes()) if folder else Path.read_bytes
            assert all(read(path) == read(back / path.name) for path in originals.iterdir())
    for name, turns in rates.items():
        there, again = (f"{np.median(way):,.0f} ({min(way):,.0f}-{max(way):,.0f})" for way in zip(*turns, strict=True))
        print(f"{name}, {count:,} files of 32x32: {there} a second to compress, {again} to restore")


def write_photograph(path: Path, side: int) -> int:
    """The sample is tiled and given fresh noise, so that nothing repeats. Returns the bytes of its samples."""
    tile, random = np.asarray(Image.open(SAMPLE)).clip(2, 253), np.random.default_rng(0)
    pixels = np.ascontiguousarray(np.tile(tile - 1, (-(-side // 512),) * 2 + (1,))[:side, :side])
    for rows in np.array_split(pixels, 64):
        rows += random.integers(3, size=rows.shape, dtype=np.uint8)
    Image.fromarray(pixels).save(path)
    return pixels.nbytes


def both_clocks(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds by the wall's and by the processor's. Cores that slow each other show as more of the second."""
    started = time.process_time()
    return seconds(work), time.process_time() - started


def two_threads(scratch: Path, options: argparse.Namespace) -> None:
    """From file to file within this process, so without start-up. One and two threads take turns."""
    write_photograph(scratch / "large.png", _SIDE_OF_40_MPX)
    compressed, back = scratch / "compressed.ifl", scratch / "back.png"
    for path, repeats in ((options.image, _SHORT_TURNS), (scratch / "large.png", 1)):
        line = f"{path.name}:"
        for work, source, target in (
            (iflowcli.compress_file, path, compressed),
            (iflowcli.decompress_file, compressed, back),
        ):
            runs = [partial(work, source, target, force=True, threads=threads) for threads in (1, 2)]
            turns = [[both_clocks(each) for each in runs] for _ in range(repeats)]
            (one, _), (two, spent) = (min(way) for way in zip(*turns, strict=True))
            line += f" {work.__name__} {one:.3f} s on one thread, {two:.3f} s on two, {one / two:.2f}x"
            line += f" with {spent / two:.2f} cores busy;"
        assert back.read_bytes() == path.read_bytes()
        print(line, flush=True)


def other_formats(scratch: Path, options: argparse.Namespace) -> None:
    image = Image.open(options.image)
    as_array = len(iflowcli.encode(np.asarray(image)))
    for suffix in (".ppm", ".bmp", ".tif"):
        image.save(path := scratch / f"image{suffix}")
        iflowcli.compress_file(path, scratch / "compressed.ifl", force=True, verify=True)
        print(
            f"{suffix}: {(scratch / 'compressed.ifl').stat().st_size - as_array:+} bytes over the array's {as_array:,}"
        )


def pillow_header(scratch: Path, options: argparse.Namespace) -> None:
    iflowcli.compress_file(options.image, path := scratch / "image.ifl")
    size, load = seconds(lambda: Image.open(path).size, 20), seconds(lambda: Image.open(path).load(), 5)
    print(f"Image.open: {size * 1e3:.2f} ms for the size, {load * 1e3:.0f} ms to load: {size / load:.4f}")


def large_images(scratch: Path, options: argparse.Namespace) -> None:
    for side in options.sides:
        raw_bytes = write_photograph(scratch / "large.png", side)
        original = hashlib.sha256((scratch / "large.png").read_bytes()).digest()
        line = f"{side * side / 1e6:.0f} Mpx, limit {2 * raw_bytes / 1e6 + 150:.0f} MB:"
        for command, name in (("compress", "large.png"), ("decompress", "large.ifl")):
            started = time.perf_counter()
            peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, IFLOW, command, "-qf", scratch / name]))
            line += f" {command} {peak / 1e6:.0f} MB, {(time.perf_counter() - started) / side**2 * 1e9:.0f} ns/px;"
        assert hashlib.sha256((scratch / "large.png").read_bytes()).digest() == original
        print(line)


def tilings(scratch: Path, options: argparse.Namespace) -> None:
    """PNGs tiled from one piece, against the PNG of that piece alone."""
    write_photograph(scratch / "source.png", 2040)
    source = np.asarray(Image.open(scratch / "source.png"))
    for width, height, across, down in ((2040, 1356, 4, 4), (700, 500, 5, 3), (256, 256, 8, 8), (16, 16, 100, 60)):
        sizes = []
        for counts in ((1, 1, 1), (down, across, 1)):
            Image.fromarray(np.tile(source[:height, :width], counts)).save(scratch / "tiled.png")
            command = [sys.executable, "-c", MEASURE, IFLOW, "compress", "-qf", str(scratch / "tiled.png")]
            peak = int(subprocess.check_output(command))
            sizes.append((scratch / "tiled.ifl").stat().st_size)
        alone, tiled = sizes
        print(
            f"{width}x{height} tiled {across}x{down}: {tiled:,} bytes, {tiled / alone:.3f}x alone, {peak / 1e6:.0f} MB"
        )


def main() -> None:
    benchmarks = {
        "start-up": start_up,
        "small": small_files,
        "formats": other_formats,
        "pillow": pillow_header,
        "threads": two_threads,
        "large": large_images,
        "tilings": tilings,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=list(benchmarks))
    parser.add_argument("--image", type=Path, default=SAMPLE, help="a PNG for formats, pillow and threads")
    parser.add_argument("--sides", nargs="+", type=int, default=[2048, _SIDE_OF_40_MPX, 16384], help="of large images")
    parser.add_argument("--earlier", nargs="+", default=[], metavar="COMMIT", help="to take turns with on small files")
    options = parser.parse_args()
    compileall.compile_dir(Path(iflowcli.__file__).parent, quiet=1)  # as pip has done for numpy and click
    for name in options.only:
        with tempfile.TemporaryDirectory() as scratch:
            benchmarks[name](Path(scratch), options)


if __name__ == "__main__":
    main()
