"""JPEG files beside Lepton and JPEG XL, which restore them too: sizes, speeds on one thread, and memory at 48 Mpx.

Times are processor seconds in one process, so start-up is left out. Each codec takes its turn on each file.
"""

import argparse
import filecmp
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import lepton_jpeg_python
import numpy as np
from files import IFLOW, MEASURE, SAMPLE
from PIL import Image

from iflowcli.archive.pack import pack
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.formats.table import JPEG
from iflowcli.stages import finish

_ONE_THREAD = Settings(threads=1)
_LARGE = (8000, 6000)

Coder = Callable[[bytes], bytes]

# By default Lepton cuts a large file into partitions, whose threads' times are added up here. With one it is smaller.
CODECS: dict[str, tuple[Coder, Coder]] = {
    "iflow": (
        lambda jpeg: b"".join(finish(pack(jpeg, JPEG, _ONE_THREAD)).pieces),
        lambda data: b"".join(unpack(open_record(data), _ONE_THREAD)),
    ),
    "Lepton": (lepton_jpeg_python.compress_bytes, lepton_jpeg_python.decompress_bytes),
    "Lepton, one partition": (
        lambda jpeg: lepton_jpeg_python.compress_bytes(jpeg, {"max_partitions": 1}),
        lepton_jpeg_python.decompress_bytes,
    ),
    "JPEG XL": (
        partial(imagecodecs.jpegxl_encode_jpeg, numthreads=1),
        partial(imagecodecs.jpegxl_decode_jpeg, numthreads=1),
    ),
}


class Measured(NamedTuple):
    size: int
    encoding: float
    decoding: float


def _timed(coder: Coder, data: bytes) -> tuple[bytes, float]:
    started = time.process_time()
    return bytes(coder(data)), time.process_time() - started


def measure(name: str, jpeg: bytes) -> Measured | None:
    """None if a peer refuses the file, or does not give it back."""
    encode, decode = CODECS[name]
    try:
        compressed, encoding = _timed(encode, jpeg)
        restored, decoding = _timed(decode, compressed)
    except Exception:
        if name == "iflow":
            raise
        return None
    assert restored == jpeg or name != "iflow"
    return Measured(len(compressed), encoding, decoding) if restored == jpeg else None


def compare(folder: Path, options: argparse.Namespace) -> None:
    """Only files that every codec restores count. Each time is the least of the turns."""
    rows: dict[Path, dict[str, Measured]] = {}
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in JPEG.suffixes.split())
    for path in paths:
        jpeg = path.read_bytes()
        turns = [{name: measure(name, jpeg) for name in CODECS} for _ in range(options.turns)]
        if refusing := [name for name, measured in turns[0].items() if not measured]:
            print(f"{path.name} is left out, since {' and '.join(refusing)} cannot restore it")
            continue
        rows[path] = {name: Measured(*np.min([turn[name] for turn in turns], axis=0)) for name in CODECS}
    if not rows:
        return
    original = sum(path.stat().st_size for path in rows)
    totals = {name: Measured(*np.sum([row[name] for row in rows.values()], axis=0)) for name in CODECS}
    print(f"\n| {folder}, {len(rows)} files | bytes | over JPEG | over Lepton | encodes, MB/s | decodes, MB/s |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (size, encoding, decoding) in totals.items():
        sizes = f"{size:,.0f} | {size / original:.3f} | {size / totals['Lepton'].size:.3f}"
        print(f"| {name} | {sizes} | {original / encoding / 1e6:.2f} | {original / decoding / 1e6:.2f} |")
    print()
    for peer in ("Lepton", "Lepton, one partition"):
        ratios = {path: row["iflow"].size / row[peer].size for path, row in rows.items()}
        total, mean = totals["iflow"].size / totals[peer].size, np.mean([*ratios.values()])
        worst = max(ratios, key=ratios.__getitem__)
        print(
            f"over {peer}: {total:.3f} in all, {mean:.3f} on average, and at worst {ratios[worst]:.3f} ({worst.name})"
        )
    for path, row in rows.items() if options.each else ():
        print(f"  {path.name}: {path.stat().st_size:,} bytes, {row['iflow'].size / row['Lepton'].size:.3f}")


def memory(subsampling: str, progressive: bool) -> None:
    """The peak of the whole command, with its default threads, and with the verifying that --rm brings."""
    tile = np.asarray(Image.open(SAMPLE).convert("RGB"))
    width, height = _LARGE
    pixels = np.tile(tile, (-(-height // len(tile)), -(-width // tile.shape[1]), 1))[:height, :width]
    with tempfile.TemporaryDirectory() as scratch:
        kept, jpeg, compressed = (Path(scratch, name) for name in ("kept.jpg", "a.jpg", "a.jpg.ifl"))
        Image.fromarray(pixels).save(kept, quality=95, subsampling=subsampling, progressive=progressive)
        jpeg.write_bytes(kept.read_bytes())
        peaks = [
            int(subprocess.check_output([sys.executable, "-c", MEASURE, IFLOW, action, "-q", "--rm", path])) / 1e6
            for action, path in (("compress", jpeg), ("decompress", compressed))
        ]
        assert filecmp.cmp(kept, jpeg, shallow=False)
        kind = f"{'progressive' if progressive else 'baseline'} {subsampling}, {kept.stat().st_size / 1e6:.0f} MB"
    print(f"48 Mpx, {kind}: {peaks[0]:.0f} MB to compress and {peaks[1]:.0f} MB to decompress")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--turns", type=int, default=3, help="how often each file is timed")
    parser.add_argument("--each", action="store_true", help="list every file's size over Lepton's")
    parser.add_argument("--no-memory", action="store_true", help="leave out the JPEGs of 48 Mpx")
    options = parser.parse_args()
    for folder in options.folders:
        compare(folder, options)
    if not options.no_memory:
        memory("4:2:0", progressive=False)
        memory("4:4:4", progressive=True)


if __name__ == "__main__":
    main()
