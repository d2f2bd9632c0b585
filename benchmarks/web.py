"""The WebAssembly of `make web` in Node, beside the native AVX2 kernels, on one thread and taking turns."""

import argparse
import gzip
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

import iflowcli

DIST = Path(__file__).resolve().parent.parent / "web" / "dist"
_NODE = f"""
import {{ readFileSync }} from "node:fs";
import {{ createInterface }} from "node:readline";
import {{ decode }} from "{(DIST / "iflow.js").as_uri()}";
for await (const path of createInterface({{ input: process.stdin }})) {{
  const bytes = readFileSync(path);
  const before = process.cpuUsage();
  await decode(bytes, {{ workers: 0 }});
  const {{ user, system }} = process.cpuUsage(before);
  console.log((user + system) / 1e6);
}}
"""


def native_seconds(path: Path) -> float:
    data = path.read_bytes()
    started = time.process_time()
    iflowcli.decode(data, threads=1)
    return time.process_time() - started


def node_seconds(node: subprocess.Popen[str], path: Path) -> float:
    assert node.stdin and node.stdout
    print(path, file=node.stdin, flush=True)
    return float(node.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="+", type=Path)
    parser.add_argument("--models", nargs="+", default=["photo"])
    parser.add_argument("--turns", type=int, default=3, help="each file's best time counts")
    options = parser.parse_args()
    os.environ["IFLOW_SIMD"] = "avx2"
    print(f"iflow.wasm: {len(gzip.compress((DIST / 'iflow.wasm').read_bytes())):,} bytes gzipped")

    command = ["node", "--input-type=module", "-e", _NODE]
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as node,
    ):
        path = Path(scratch, "image.ifl")
        for model in options.models:
            seconds, pixels = np.zeros(2), 0
            for name in options.images:
                image = np.asarray(Image.open(name).convert("RGB"))
                path.write_bytes(iflowcli.encode(image, model=model))
                seconds += np.min(
                    [(native_seconds(path), node_seconds(node, path)) for _ in range(options.turns)], axis=0
                )
                pixels += image[..., 0].size
            native, web = pixels / seconds / 1e6
            print(f"{model}: {native:.2f} Mpx/s natively, {web:.2f} in Node, {native / web:.2f} times as long")


if __name__ == "__main__":
    main()
