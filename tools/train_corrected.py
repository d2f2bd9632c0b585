"""Makes a corrected model from a photo model, by finding the weights that its mixer should start from."""

import argparse
from pathlib import Path

import numpy as np

from iflowcli.models import registry
from iflowcli.models.base import Runtime
from iflowcli.models.corrected.model import export_corrected
from iflowcli.models.photo.side_information import worth_fitting
from iflowcli.native.corrected import WEIGHTS_SHAPE
from iflowcli.training.images import load_images
from iflowcli.training.marks import marked_tile
from iflowcli.training.starts import LearntStart

MODELS = {"colours": ("photo", False), "full": ("photo", True), "best-full": ("best", True)}
FIRST_ROWS = 48  # of the three rows that are added up, only the first starts above 0
SURPRISES = {False: 4, True: 23}  # and only for these inputs, by whether the model is full
FIRST_WEIGHT = 1900
MAX_WEIGHT = 10000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("graphics", type=Path)
    parser.add_argument("output", type=Path, help="a folder")
    parser.add_argument("--examples", type=int, default=300)
    options = parser.parse_args()
    photos, graphics = (load_images(folder).train for folder in (options.photos, options.graphics))
    mean = np.zeros(WEIGHTS_SHAPE)
    for name, (flow, is_full) in MODELS.items():
        examples = options.examples
        if name == "best-full":  # it starts from `full`, and so needs fewer
            examples //= 3
        else:
            mean[:] = 0
            mean[:FIRST_ROWS, : SURPRISES[is_full]] = FIRST_WEIGHT
        path = options.output / f"{name}.safetensors"
        rng = np.random.default_rng(0)
        learnt = LearntStart(mean, memory=10, least_share=0.08)
        path.write_bytes(export_corrected(name, registry.shipped(flow), is_full, mean.round().astype(np.int16)))
        model = registry.load(path)
        for _ in range(examples):
            start = learnt.mean.round().astype(np.int16)
            reached = start.copy()
            tile = marked_tile(photos, graphics, rng)
            model.payload_of(tile, Runtime(), worth_fitting(tile.samples), reached)
            learnt.note_run(start, reached)
        mean = learnt.mean
        weights = mean.round().clip(-MAX_WEIGHT, MAX_WEIGHT).astype(np.int16)
        path.write_bytes(export_corrected(name, model.flow, is_full, weights))


if __name__ == "__main__":
    main()
