"""The command on files: start-up, many small files, PNG reading and writing, and memory on large images."""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

import iflowcli
from iflowcli.formats.png.image import PixelFormat, Png, PngFrame
from iflowcli.formats.png.read import read_png
from iflowcli.formats.png.write import write_png

IFLOW = str(Path(sys.executable).with_name("iflow"))
SAMPLE = Path(__file__).parent.parent / "samples" / "astronaut.png"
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


def run(*command: str | Path) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True)


def start_up(scratch: Path, options: argparse.Namespace) -> None:
    Image.open(SAMPLE).crop((200, 100, 216, 116)).save(scratch / "tiny.png")
    ours = seconds(run(IFLOW, "compress", "-qf", scratch / "tiny.png"), 20)
    floor = seconds(run(sys.executable, "-c", "import numpy, click"), 20)
    print(f"start-up: {ours * 1e3:.0f} ms, against {floor * 1e3:.0f} ms to import numpy and click: {ours / floor:.2f}x")


def small_files(scratch: Path, options: argparse.Namespace) -> None:
    pixels, count = np.asarray(Image.open(SAMPLE).resize((256, 256), Image.Resampling.LANCZOS)), 10_000
    for number, (y, x) in enumerate(np.random.default_rng(0).integers(224, size=(count, 2))):
        Image.fromarray(pixels[y : y + 32, x : x + 32]).save(scratch / f"{number}.png")
    there = seconds(run(IFLOW, "compress", "-qr", scratch))
    back = seconds(run(IFLOW, "decompress", "-qr", scratch, "--output-dir", scratch / "back"))
    for path in scratch.glob("*.png"):
        assert np.array_equal(Image.open(path), Image.open(scratch / "back" / path.name))
    print(f"{count:,} files of 32x32: {count / there:,.0f} a second to compress, {count / back:,.0f} to restore")


def png_of_one(path: Path) -> tuple[list[float], float]:
    data = path.read_bytes()
    png, pillow = read_png(data), io.BytesIO()
    array = png.frames[0].samples
    coded = iflowcli.encode(array, threads=1)
    Image.open(path).save(pillow, "PNG")
    bare = Png(png.format, [png.frames[0]._replace(lead=b"")])
    ours, theirs = (
        sum(map(len, write_png(bare))),
        len(pillow.getvalue()) - len(read_png(pillow.getvalue()).frames[0].lead),
    )
    steps = [
        lambda: read_png(data),
        lambda: iflowcli.encode(array, 1),
        lambda: iflowcli.decode(coded, 1),
        lambda: list(write_png(png)),
    ]
    return [seconds(step) for step in steps], ours / theirs


def png_handling(scratch: Path, options: argparse.Namespace) -> None:
    for folder in options.images:
        times, ratios = zip(*map(png_of_one, sorted(folder.glob("*.png"))), strict=True)
        read, encode, decode, write = np.sum(times, axis=0)
        print(f"{folder.name}: reading the PNG takes {read / encode:.2f} of encoding's time,", end=" ")
        print(f"writing it {write / decode:.2f} of decoding's;", end=" ")
        print(f"its size is {np.mean(ratios):.3f} of Pillow's, {max(ratios):.3f} at most")


def large_images(scratch: Path, options: argparse.Namespace) -> None:
    """The sample is tiled and given fresh noise, so that nothing repeats."""
    tile, random = np.asarray(Image.open(SAMPLE)).clip(2, 253), np.random.default_rng(0)
    for side in (2048, 6336, 16384):
        pixels = np.ascontiguousarray(np.tile(tile - 1, (-(-side // 512),) * 2 + (1,))[:side, :side])
        for rows in np.array_split(pixels, 64):
            rows += random.integers(3, size=rows.shape, dtype=np.uint8)
        with (scratch / "large.png").open("wb") as file:
            file.writelines(
                write_png(Png(PixelFormat(8, 2, False), [PngFrame(b"", 0, 0, pixels)]), os.cpu_count() or 1, level=3)
            )
        line = f"{side * side / 1e6:.0f} Mpx, limit {2 * pixels.nbytes / 1e6 + 150:.0f} MB:"
        for command, name in (("compress", "large.png"), ("decompress", "large.ifl")):
            started = time.perf_counter()
            peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, IFLOW, command, "-qf", scratch / name]))
            line += f" {command} {peak / 1e6:.0f} MB, {(time.perf_counter() - started) / side**2 * 1e9:.0f} ns/px;"
        assert np.array_equal(read_png((scratch / "large.png").read_bytes()).frames[0].samples, pixels)
        print(line)


def main() -> None:
    parts = {"start-up": start_up, "small": small_files, "png": png_handling, "large": large_images}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--images", nargs="+", type=Path, default=[SAMPLE.parent], help="folders for the PNG timings")
    options = parser.parse_args()
    for name in options.only:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch), options)


if __name__ == "__main__":
    main()
