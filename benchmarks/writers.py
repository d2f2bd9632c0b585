"""What the same bytes cost, over the same samples, for each installed PNG writer at each of its levels."""

import argparse
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import iflowcli
from iflowcli.container.format import write_original
from iflowcli.container.record import DIGEST_BYTES, Original
from iflowcli.formats.base import Work
from iflowcli.formats.table import PNG


def original_bytes(png: bytes) -> int:
    kit = PNG.handler.take_apart(png, Work(exact=True))
    if kit.recipe is None or b"".join(PNG.handler.put_together(kit, Work())) != png:
        raise SystemExit("a file did not come back")
    return sum(map(len, write_original(Original(kit.recipe, bytes(DIGEST_BYTES)))))


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
    from png_writers import WRITERS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", default=list(WRITERS))
    options = parser.parse_args()
    images = [np.asarray(Image.open(path).convert("RGB")) for path in options.images]
    sizes = [len(iflowcli.encode(image)) for image in images]
    print(
        "| writer | levels |",
        *(f"{path.stem}, {size:,} bytes |" for path, size in zip(options.images, sizes, strict=True)),
    )
    print("|---|---" + "|--:" * len(images) + "|")
    for name in options.only:
        write, levels = WRITERS[name]
        costs = [[original_bytes(write(image, level)) for level in levels] for image in images]
        print(
            f"| {name} | {', '.join(map(str, levels))} |",
            *(", ".join(map(str, row)) + " |" for row in costs),
            flush=True,
        )


if __name__ == "__main__":
    main()
