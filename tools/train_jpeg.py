"""Finds the state that the JPEG model's coefficient coder starts from, by running it over JPEGs of many qualities."""

import argparse
from pathlib import Path

import numpy as np

from iflowcli.models.jpeg.model import export_jpeg
from iflowcli.native import jpeg
from iflowcli.native.meter import Meter
from iflowcli.training.augment import augment, through_jpeg
from iflowcli.training.images import load_images

SIDE = 192
TRUST = 40  # how many of an image's own decisions a trained counter is worth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--examples", type=int, default=600)
    options = parser.parse_args()
    photos = load_images(options.photos).train
    rng = np.random.default_rng(0)
    state = np.zeros(jpeg.STATE_SHAPE, np.int16)
    mean = np.zeros(state[:, : -jpeg.MIXER_WORDS, 0].shape)
    for example in range(options.examples):
        crop = augment(photos[rng.integers(len(photos))], SIDE, rng)
        saved = through_jpeg(crop, quality=int(rng.triangular(50, 90, 99)), subsampling=int(rng.integers(3)))
        jpeg.encode(saved.astype(np.uint16), state, Meter())
        mean += (state[:, : -jpeg.MIXER_WORDS, 0] - mean) * 3 / (example + 3)  # a busy counter only knows the last few
    counters = state[:, : -jpeg.MIXER_WORDS]
    counters[..., 0] = mean.round()
    counters[..., 1] = np.minimum(counters[..., 1] // 2, TRUST)
    options.output.write_bytes(export_jpeg("jpeg", state))


if __name__ == "__main__":
    main()
