"""Puts a file of each format through the installed `iflow` command, and compares the bytes."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "samples" / "astronaut.png"
# The libraries that write the other formats are not installed, so their files come out of golden ones.
GOLDEN = ROOT / "tests" / "golden" / "branches" / "parts"


def write_samples(folder: Path) -> None:
    image = Image.open(SAMPLE)
    for suffix in ("png", "jpg", "gif", "tif", "bmp", "ppm"):
        image.save(folder / f"sample.{suffix}")
    np.save(folder / "sample.npy", np.asarray(image.convert("L"), np.float32) / 7)
    for suffix in ("fits", "nii", "dcm"):
        restored = folder / f"sample.{suffix}"
        subprocess.run(["iflow", "decompress", "-q", GOLDEN / f"real-{suffix}.ifl", "-o", restored], check=True)
    (folder / "sample.nii.gz").write_bytes(gzip.compress((folder / "sample.nii").read_bytes()))


def check(path: Path) -> None:
    original = path.read_bytes()
    result = json.loads(subprocess.check_output(["iflow", "compress", "--rm", "--json", "-q", path]))
    if path.exists() or "stored" in result["pixels_by_model"]:
        raise SystemExit(f"{path.name} was not modelled and removed")
    subprocess.run(["iflow", "decompress", "--rm", "-q", result["output"]], check=True)
    if path.read_bytes() != original:
        raise SystemExit(f"{path.name} did not come back")
    print(f"{path.name}: {result['input_bytes']:,} bytes to {result['output_bytes']:,} and back")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_samples(Path(scratch))
        for path in sorted(Path(scratch).iterdir()):
            check(path)


if __name__ == "__main__":
    main()
