"""Makes the golden records for the blocks model's rare branches, valid and refused. It only adds."""

import json
from unittest import mock

import numpy as np
from golden_jpeg_files import notes, record_of, written
from images import ROOT
from jpegs import Jpeg

from iflowcli.models.blocks.model import BlocksModel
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
    return {name: written(record_of(jpeg)) for name, jpeg in jpegs.items()}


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
    undecodable = "a segment does not decode"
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
