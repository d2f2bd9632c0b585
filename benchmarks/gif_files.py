"""A folder of GIFs, as iflow keeps them byte for byte, beside libwebp's gif2webp, which keeps only what they show."""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import iflowcli


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    totals = {"GIF": 0, "WebP": 0, "iflow": 0}
    there = back = worst = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        ifl, restored, webp = (Path(scratch, name) for name in ("a.ifl", "a.gif", "a.webp"))
        for path in sorted(parser.parse_args().folder.glob("*.gif")):
            started = time.process_time()
            iflowcli.compress_file(path, ifl, force=True, threads=1)
            halfway = time.process_time()
            iflowcli.decompress_file(ifl, restored, force=True, threads=1)
            there += halfway - started
            back += time.process_time() - halfway
            if restored.read_bytes() != path.read_bytes():
                raise SystemExit(f"{path} did not come back")
            subprocess.run(["gif2webp", "-quiet", path, "-o", webp], check=True)
            sizes = dict(zip(totals, (file.stat().st_size for file in (path, webp, ifl)), strict=True))
            totals = {name: totals[name] + size for name, size in sizes.items()}
            worst = max(worst, sizes["iflow"] / sizes["WebP"])
            print(path.name, *(f"{name} {size:,}" for name, size in sizes.items()), flush=True)
    print(*(f"{name}: {size:,} bytes, {size / totals['GIF']:.3f}" for name, size in totals.items()), sep="\n")
    print(f"the worst file is {worst:.3f} of its WebP; {there:.1f} CPU seconds to compress, {back:.1f} to restore")


if __name__ == "__main__":
    main()
