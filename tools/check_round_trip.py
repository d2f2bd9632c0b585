"""Puts the sample through the installed `iflow` command in each format, and compares the bytes."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image

SAMPLE = Path(__file__).resolve().parent.parent / "samples" / "astronaut.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in (".png", ".tif", ".bmp", ".ppm"):
            path = Path(scratch, f"sample{suffix}")
            Image.open(SAMPLE).save(path)
            original = path.read_bytes()
            subprocess.run(["iflow", "compress", "--rm", path], check=True)
            subprocess.run(["iflow", "decompress", "--rm", "-r", scratch], check=True)
            if path.read_bytes() != original:
                raise SystemExit(f"{path.name} did not come back")


if __name__ == "__main__":
    main()
