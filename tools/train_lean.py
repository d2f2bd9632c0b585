"""Makes the lean model from the photo model, by finding the weights that its mixer should start from."""

import argparse
from pathlib import Path

import numpy as np

from iflowcli.models import registry
from iflowcli.models.lean.model import export_lean
from iflowcli.native import lean
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack
from iflowcli.training.images import load_images
from iflowcli.training.marks import marked_tile
from iflowcli.training.starts import LearntStart

HISTOGRAM_PAIRS = 128  # which start each row
FIRST_WEIGHT = 600  # each histogram at about a seventh
GRAIN = 64  # finer weights gain nothing, and make the model file compress worse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("graphics", type=Path)
    parser.add_argument("output", type=Path, help="a model file")
    parser.add_argument("--examples", type=int, default=600)
    options = parser.parse_args()
    photos, graphics = (load_images(folder).train for folder in (options.photos, options.graphics))
    flow = registry.shipped("photo")
    rng = np.random.default_rng(0)
    learnt = LearntStart(np.zeros(lean.MIXER_SHAPE), memory=30, least_share=0.06)
    learnt.mean[:, :HISTOGRAM_PAIRS] = FIRST_WEIGHT
    for _ in range(options.examples):
        tile = marked_tile(photos, graphics, rng)
        if tile.top > lean.MAX_TOP:
            continue
        start = learnt.mean.round().clip(-lean.MAX_WEIGHT, lean.MAX_WEIGHT).astype(np.int16)
        reached = np.empty_like(start)
        lean.encode(flow.network, flow.prepare(tile), start, Stack(lending=True), Meter(), reached)
        learnt.note_run(start, reached)
    mixer = ((learnt.mean / GRAIN).round() * GRAIN).clip(-lean.MAX_WEIGHT, lean.MAX_WEIGHT).astype(np.int16)
    options.output.write_bytes(export_lean("lean", flow, mixer))


if __name__ == "__main__":
    main()
