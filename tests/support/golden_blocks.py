"""Makes the golden records for the blocks model's rare branches, valid and refused. It only adds."""

import json
from unittest import mock

import numpy as np
from golden_graphics import FACE, decoded, encoded, file_of, payload_of
from golden_jpeg_files import notes, record_of, written
from images import ROOT, as_jpeg, astronaut
from jpegs import Jpeg

from iflowcli.models import registry
from iflowcli.models.blocks.model import BlocksModel
from iflowcli.native import blocks as kernels
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack

AREA = "blocks"
KNOTS = 1 << 22


def grey(blocks, step=4):
    """A JPEG of these blocks, shaped (row, column, zigzag position)."""
    rows, columns, _ = blocks.shape
    jpeg = Jpeg(width=8 * columns, height=8 * rows, sampling=((1, 1),), steps=(step,) * 64)
    jpeg.planes = [blocks]
    return bytes(jpeg)


def sparse(rng, rows, columns, values, positions=2):
    blocks = np.zeros((rows, columns, 64), int)
    blocks[..., :positions] = rng.choice(values, (rows, columns, positions))
    return blocks


def valid():
    rng = np.random.default_rng(0)
    escapes = sparse(rng, 2, 3, [-3000, -2047, 2047, 3000, 5])
    escapes[0, 0, 63] = 1
    gaps = sparse(rng, 10, 16, [0, 0, 0, 1, 9, -9, 9, 18, -18, 130], positions=3)
    gaps[..., 2] = rng.choice([0, 0, 0, 1, -1, 1, 6, 6], gaps.shape[:2])
    gaps[..., 0] = rng.integers(-99, 100, gaps.shape[:2])
    few = rng.integers(-5, 6, (5, 64)) * (np.arange(64) < 12)
    few[:, 0] = 0
    repeats = np.tile(few[rng.integers(5, size=(3, 4))], (3, 3, 1))
    repeats[5, 7, 3] += 1
    one_plane_repeats = Jpeg(width=96, height=72, sampling=((1, 1),) * 3)
    one_plane_repeats.planes = [repeats * 0, repeats, sparse(np.random.default_rng(1), 9, 12, range(-40, 41))]
    jpegs = {
        "one-plane-repeats": bytes(one_plane_repeats),
        "escapes": grey(escapes),
        "gaps": grey(gaps, step=1),
        "repeats": grey(repeats),
        "two-decks": grey(sparse(rng, 193, 1, range(-9, 10))),
        "two-squads": grey(sparse(rng, 18, 18, range(-9, 10)) * (rng.random((18, 18, 64)) < 0.7)),
    }
    return {name: written(record_of(jpeg)) for name, jpeg in jpegs.items()} | former_jpegs()


def crafted_pixels(shape, stream, planes):
    """A segment of pixels with any stream, over planes that suit the grid and the steps in it."""
    stack = Stack(lending=True)
    kernels.encode(registry.shipped("blocks").experts, planes, stack, Meter())
    for byte in reversed(stream):
        stack.push([byte], 256)
    stack.push([len(stream)], 1 << 26)
    payload = stack.to_bytes()
    return file_of("blocks", decoded("blocks", shape, 255, payload), 255, payload)


def halved_across():
    """Chroma is halved across alone, and the coefficients beyond 2047 partly cancel, so that a limit on them shows."""
    # Plain bits come out inverted: the grid, three qualities of 100, and then no for every cell.
    bits = "0 1 1100 101 11 1".replace(" ", "") + "0" * 21 + "1" * 31
    rng, ones = np.random.default_rng(2), np.ones(64, np.uint16)
    luma, blue, red = (sparse(rng, 2, columns, range(-90, 91), 10).astype(np.int16) for columns in (4, 2, 2))
    luma[1, 1, :2] = 3000, -2900
    planes = [kernels.BlockPlane(*plane, 1, ones) for plane in ((luma, 2), (blue, 1), (red, 1))]
    return crafted_pixels((14, 28, 3), int(bits, 2).to_bytes(8, "big"), planes)


def former_jpegs():
    # In a smaller picture the encoder does not find that chroma is halved.
    captioned = as_jpeg(astronaut()[100:180, 190:270], quality=65, subsampling=2)[0][11:, 13:].copy()
    captioned[20:23, 8:16] = 255, 0, 0
    tables = [[5 + 3 * (k % 5) for k in range(64)], [23 - 4 * (k % 4) for k in range(64)]]
    # An empty stream gives grey a cut of 7 by 7, and the quality 100.
    huge = np.zeros((2, 2, 64), np.int16)
    huge[..., :3] = [[[3000, -2900, 9], [-32768, 32767, 0]], [[40, 5000, -7], [-300, 20, 2500]]]
    return {
        "pixels-cropped": encoded("blocks", captioned),
        "pixels-halved-across": halved_across(),
        "pixels-own-tables": encoded("blocks", as_jpeg(FACE[:40, :40], qtables=tables, subsampling=1)[0]),
        "pixels-grey-repeats": encoded("blocks", as_jpeg(np.tile(FACE[:8, :16, 1], (5, 3)), quality=85)[0]),
        "pixels-empty-stream": crafted_pixels((9, 9, 1), b"", [kernels.BlockPlane(huge, 1, 1, np.ones(64, np.uint16))]),
    }


def with_payload(payload, rows=2, columns=1):
    with mock.patch.object(BlocksModel, "encode_blocks", lambda *_: payload):
        return written(record_of(grey(np.zeros((rows, columns, 64), int))))


def stacked(*symbols_and_ranges):
    """A payload from which these are popped in turn, with plenty under them."""
    stack = Stack(lending=True)
    stack.push([1] * 40, 256)
    for symbol, limit in reversed(symbols_and_ranges):
        stack.push([symbol], limit)
    return stack.to_bytes()


def listing(stream):
    return stacked((1, 2), (len(stream), 1 << 26), *((byte, 256) for byte in stream))


def refused():
    undecodable, unfit = "a segment does not decode", "model does not fit"
    flat = np.zeros((8, 8, 1), np.uint16)
    too_long = b"\1\0\0\0" + payload_of("blocks", flat)
    return {
        "end-at-dc": (with_payload(stacked((0, 2), (KNOTS - 1, KNOTS))), undecodable),
        # The lowest knot gives the symbol -2047, and small bits follow it.
        "small-escape": (with_payload(stacked((0, 2), (0, KNOTS), (0, KNOTS), (0, KNOTS))), undecodable),
        # Zeros say yes to every decision: the plane is listed, and its first block has a far origin.
        "origin-before-the-first": (with_payload(listing(b"")), undecodable),
        # Two fresh blocks, and then the one under the first names the second.
        "origin-on-the-same-diagonal": (with_payload(listing(notes("1 0 00 01 00000")[1:]), columns=2), undecodable),
        "symbols-past-the-end": (with_payload(bytes([32]), rows=193), "a segment ends too early"),
        "list-past-the-end": (with_payload(stacked((1, 2), (1000, 1 << 26))), "a segment ends too early"),
        "pixels-in-two-channels": (file_of("blocks", np.zeros((2, 2, 2)), 255, b" "), unfit),
        "pixels-with-few-levels": (file_of("blocks", flat, 254, b" "), unfit),
        "pixels-stream-past-the-end": (file_of("blocks", flat, 255, stacked((1000, 1 << 26))), "ends too early"),
        "pixels-end-at-dc": (
            file_of("blocks", flat, 255, stacked((0, 1 << 26), (0, 2), (KNOTS - 1, KNOTS))),
            undecodable,
        ),
        "pixels-over-a-spare-word": (file_of("blocks", flat, 255, too_long), "holds more than its pixels"),
    }


def main():
    kept, turned_down = (ROOT / "tests" / "golden" / kind / AREA for kind in ("branches", "refused"))
    refusals = refused()
    for folder, records in ((kept, valid()), (turned_down, {name: data for name, (data, _) in refusals.items()})):
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in records.items():
            if not (path := folder / f"{name}.ifl").exists():
                path.write_bytes(data)
    causes = {name: cause for name, (_, cause) in sorted(refusals.items())}
    (turned_down / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")


if __name__ == "__main__":
    main()
