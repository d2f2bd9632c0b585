"""Makes a corrected model from a photo model, by finding the weights that its mixer should start from.

The mixer runs over one example after another, and the start moves a little toward where each ended.
"""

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

MODELS = {"colours": ("photo", False), "full": ("photo", True), "best-full": ("best", True)}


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
            mean[:48, : 23 if is_full else 4] = 1900  # each surprise at about an eighth, or a quarter of four
        path, rng, visits = options.output / f"{name}.safetensors", np.random.default_rng(0), np.zeros(WEIGHTS_SHAPE)
        path.write_bytes(export_corrected(name, registry.shipped(flow), is_full, mean.round().astype(np.int16)))
        model = registry.load(path)
        for _ in range(examples):
            start = mean.round().astype(np.int16)
            reached = start.copy()
            tile = marked_tile(photos, graphics, 160, rng)
            model.payload_of(tile, Runtime(), reached, worth_fitting(tile.samples))
            visits += reached != start
            mean += (reached - start.astype(float)) * np.maximum(10 / (visits + 10), 0.08)
        path.write_bytes(export_corrected(name, model.flow, is_full, mean.round().clip(-10000, 10000).astype(np.int16)))


if __name__ == "__main__":
    main()
