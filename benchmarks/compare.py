"""Size and speed beside PNG, WebP and JPEG XL on folders of PNGs, in one run, with every result round-tripped."""

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from contenders import CONTENDERS, Array, as_colour, contender, read_array
from plot import Point, draw_plot

from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record


class Measure(NamedTuple):
    image: str
    pixels: int
    samples: int
    size: int
    encode_seconds: float
    decode_seconds: float
    by_photo: int  # pixels that iflow's photo model coded
    flow_bits: float  # what a deep flow's own patches added to their stacks


def images(folder: Path, options: argparse.Namespace) -> Iterator[tuple[str, Array]]:
    for path in (sorted(folder.rglob("*.png")) if folder.is_dir() else [folder])[:: options.every]:
        array = np.atleast_3d(read_array(path))
        if options.grey and array.shape[2] > 2:
            array = (array[..., :3] @ [[0.299], [0.587], [0.114]]).round().astype(array.dtype)
        if options.crop:
            top, left = (max(length - options.crop, 0) // 2 for length in array.shape[:2])
            array = array[top : top + options.crop, left : left + options.crop]
        array, side = array[..., 0] if array.shape[2] == 1 else array, options.tile or max(array.shape)
        for top in range(0, array.shape[0], side):
            for left in range(0, array.shape[1], side):
                yield path.name, np.ascontiguousarray(array[top : top + side, left : left + side])


@contextmanager
def metering_flows(wanted: bool) -> Iterator[list[float]]:
    """Notes the net bits of each batch that a deep flow codes."""
    bits: list[float] = []
    if not wanted:
        yield bits
        return
    from iflowcli.flows import Coder
    from iflowcli.models.flowpp.schedule import PatchEncoder

    def metered(encoder: PatchEncoder, x: Any, batch: Any, coder: Coder) -> None:
        before = sum(stack.bits for stack in coder.stacks)
        plain(encoder, x, batch, coder)
        bits.append(sum(stack.bits for stack in coder.stacks) - before)

    plain = PatchEncoder._push_by_flow
    with patch.object(PatchEncoder, "_push_by_flow", metered):
        yield bits


def measure(name: str, image: str, array: Array, repeats: int) -> Measure:
    encode, decode, *_ = contender(name)
    encoding, decoding = [], []
    while len(encoding) < repeats and sum(encoding) < 2:
        with metering_flows("flowpp" in name and "@" not in name) as flow_bits:
            data, seconds = encode(array)
            encoding.append(seconds)
    while len(decoding) < repeats and sum(decoding) < 2:
        restored, seconds = decode(data)
        decoding.append(seconds)
    if not np.array_equal(restored, as_colour(array) if name == "webp" else array):
        raise SystemExit(f"{name} did not round-trip {image}")
    by_photo = pixels_by_model(read_record(data)).get("photo", 0) if name.startswith("iflow") else 0
    pixels = array.shape[0] * array.shape[1]
    return Measure(image, pixels, array.size, len(data), min(encoding), min(decoding), by_photo, sum(flow_bits))


def summarise(rows: list[Measure]) -> dict[str, float]:
    pixels = sum(row.pixels for row in rows)
    return {
        "bytes": sum(row.size for row in rows),
        "bpd": float(np.mean([8 * row.size / row.samples for row in rows])),
        "encode": pixels / 1e6 / sum(row.encode_seconds for row in rows),
        "decode": pixels / 1e6 / sum(row.decode_seconds for row in rows),
        "by_photo": sum(row.by_photo for row in rows) / pixels,
    }


def report(title: str, results: dict[str, list[Measure]]) -> None:
    totals = {name: summarise(rows) for name, rows in results.items()}
    reference = next((name for name in ("jxl9", "jxl7", "webp") if name in totals), next(iter(totals)))
    relative = f"bytes / {reference} | bpd / {reference}"
    print(f"\n{title}\n\n| codec | bytes | bpd | {relative} | encode Mpx/s | decode Mpx/s | by `photo` |")
    print("|---" + "|--:" * 7 + "|")
    for name, total in totals.items():
        ratios = " | ".join(f"{total[key] / totals[reference][key]:.3f}" for key in ("bytes", "bpd"))
        speeds = f"{total['encode']:.3g} | {total['decode']:.3g}"
        print(f"| {name} | {total['bytes']:,} | {total['bpd']:.3f} | {ratios} | {speeds} | {total['by_photo']:.0%} |")
    for name, rows in results.items():
        if flowed := [row.flow_bits / 3 / (row.pixels - row.by_photo) for row in rows if row.flow_bits]:
            print(f"{name}: {np.mean(flowed):.3f} net bpd on its own patches")
    peers = [results[name] for name in ("webp", "jxl7", "jxl9") if name in results]
    for ours, *theirs in zip(results.get("iflow", []), *peers, strict=False):
        if theirs and ours.size > (least := min(row.size for row in theirs)):
            print(f"larger than a peer: {ours.image}, {ours.size:,} bytes against {least:,}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--codecs", default="png,webp,jxl3,jxl7,jxl9,iflow,iflow-best", help=", ".join(CONTENDERS))
    parser.add_argument("--every", type=int, default=1, help="take every Nth image")
    parser.add_argument("--tile", type=int, help="cut images into tiles of this side, a file each")
    parser.add_argument("--crop", type=int, help="take only the central square of this side")
    parser.add_argument("--grey", action="store_true", help="convert to grey first")
    parser.add_argument("--repeats", type=int, default=3, help="keep the fastest of up to N runs within 2 s")
    parser.add_argument("--plot", type=Path, help="draw size against speed for the last folder")
    parser.add_argument("--json", type=Path, help="keep every image's figures")
    options, kept = parser.parse_args(), {}
    for folder in options.folders:
        results: dict[str, list[Measure]] = {name: [] for name in options.codecs.split(",")}
        found = list(images(folder, options))
        if not found:
            raise SystemExit(f"{folder} holds no PNG")
        if any(array.dtype == np.uint16 for _, array in found):
            results.pop("webp", None)  # it has only 8 bits
        for name in results:
            contender(name).encode(found[0][1][:8, :8].copy())  # loading is not coding
        for image, array in found:
            for name, rows in results.items():
                rows.append(measure(name, image, array, options.repeats))
        title = f"{folder.name}: {len(found)} images, {sum(a.shape[0] * a.shape[1] for _, a in found) / 1e6:.1f} Mpx"
        report(title, results)
        kept[str(folder)] = results
    if options.plot:
        totals = {name: summarise(rows) for name, rows in results.items()}
        points = {name: Point(total["bpd"], total["encode"], total["decode"]) for name, total in totals.items()}
        draw_plot(title, "bits per sample", points, options.plot)
    if options.json:
        options.json.write_text(json.dumps(kept))


if __name__ == "__main__":
    main()
